"""A series phase-folded by one cycle, and a level for each phase.

The levels are free, or they lie on pieces that our own solver finds in the folded
series. Either way they have few nonzero columns, so they are never a dense design.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.ndimage import median_filter

from .._common import (
    SAME_PHASE,
    Cycle,
    Floats,
    Ints,
    Phases,
    Profile,
    Samples,
    Seen,
    SortedRows,
    median,
    robust_scale,
)
from .._noise import OUTLIER_SIGMAS
from .._solvers import Segmentation, Settings, family_for, solve_one

CUBICS = Settings(0.0, max_degree=3, compute_path=False)
# The fewest phases of a piece, where the times are on no grid.
FEWEST_PHASES = 3
# Phases closer than this differ by rounding.
PHASE_ROUNDING = 1e-9
# The least noise, as a share of the values' range.
LEAST_NOISE = 1e-9
# In variances, what a fit loses on new rows by each dof, as in Mallows' criterion. The
# place of a break counts as so many more.
PER_DOF, PER_PLACE = 2, 2
# As a share of its month or year, a day has no phase of its own. So levels count the
# days from the month's start, from its end, or both.
BY_DAYS = "day", "day back"


@dataclass(frozen=True, eq=False)
class Folding:
    """The rows of a series, grouped by their phase in one cycle."""

    cycle: Cycle
    clock: str  # its own, or one that serves levels better
    seen: Seen
    owners: Ints  # each row's place among the seen phases
    weights: Floats  # of the rows

    @classmethod
    def each_of(cls, rows: SortedRows, phases: Phases, cycle: Cycle) -> list[Self]:
        """Return a folding for each clock by which the cycle may have levels."""
        clocks = BY_DAYS if cycle.clock in ("months", "year") else [cycle.clock]
        return [cls.of(rows, phases, cycle, clock) for clock in clocks]

    @classmethod
    def of(cls, rows: SortedRows, phases: Phases, cycle: Cycle, clock: str) -> Self:
        own = phases(cycle._replace(clock=clock))
        order = own.argsort(kind="stable")
        gaps = np.diff(own[order], append=own[order[0]] + 1)
        # Start after the widest gap, which no piece should span; the last of equals.
        shift = -1 - np.flatnonzero(gaps >= 0.9 * gaps.max())[-1]
        order, gaps = np.roll(order, shift), np.roll(gaps, shift)[:-1]
        ascending = own[order[0]] + np.r_[0, np.cumsum(gaps)]

        # Clocks jitter, so phases that bunch within a sliver of a step are one.
        step = (rows.spacing or 0) / cycle.length
        firsts = np.flatnonzero(
            np.r_[True, gaps > SAME_PHASE * step / 2 + PHASE_ROUNDING]
        )
        widths = np.maximum.reduceat(ascending, firsts) - ascending[firsts]
        if widths.max() > SAME_PHASE * step:
            firsts = np.flatnonzero(np.r_[True, gaps > PHASE_ROUNDING])
        owners = np.empty(len(rows), np.intp)
        owners[order] = firsts.searchsorted(np.arange(len(rows)), "right") - 1

        seen = ascending[firsts]
        usual = np.sort(np.diff(seen, append=seen[0] + 1))[(len(seen) - 1) // 2]
        if 2 * len(seen) > len(rows.first):  # chance leaves wider gaps off a grid
            usual *= 1 + math.log(len(seen))
        return cls(
            cycle, clock, Seen(seen, max(usual, min(step, 1))), owners, rows.weights
        )

    def __len__(self) -> int:
        return len(self.seen.phases)

    @property
    def has_phase_gap(self) -> bool:
        phases = self.seen.phases
        return bool(np.diff(phases, append=phases[0] + 1).max() > 1.5 * self.seen.step)

    @property
    def is_on_a_grid(self) -> bool:
        """Whether most phases come again."""
        return 2 * len(self) <= len(self.owners)

    @cached_property
    def totals(self) -> Floats:
        return self.sums(np.c_[self.weights])[:, 0]

    def sums(self, columns: Floats) -> Floats:
        """Sum each column over the rows of each phase."""
        return np.column_stack([np.bincount(self.owners, one) for one in columns.T])

    def means(self, values: Floats) -> Floats:
        return self.sums(values * np.c_[self.weights]) / np.c_[self.totals]

    def noise(self, values: Floats) -> Floats:
        """Each channel's deviation in a row of weight 1, whatever the cycle's shape."""
        if self.is_on_a_grid:
            left = values - self.means(values)[self.owners]
            noise = np.sqrt(self.weights @ left**2 / (len(left) - len(self)))
        else:
            order = self.owners.argsort(kind="stable")
            roots = np.sqrt(1 / self.weights[order[1:]] + 1 / self.weights[order[:-1]])
            steps = np.abs(np.diff(values[order].T)) / roots
            noise = np.array(list(map(robust_scale, steps)))
        rounding = (
            LEAST_NOISE * np.ptp(values, axis=0) * math.sqrt(median(self.weights))
        )
        return np.maximum(noise, rounding + 1e-150)


@dataclass(frozen=True, eq=False)
class Fold:
    """A sharp cycle's fit: a level for each phase of a folding."""

    folding: Folding
    segmentation: Segmentation  # of the phases
    levels: Floats  # by phase and channel, with a mean of 0

    @classmethod
    def fitted_to(
        cls, values: Floats, folding: Folding, gamma: float, noise: Floats | None = None
    ) -> Self:
        """Fit the pieces, or the free levels, that should best predict new rows.

        `gamma` is the trend's penalty, and `noise` by default that of these values.
        """
        means, size = folding.means(values), len(folding)
        noise = folding.noise(values) if noise is None else noise
        penalty, shortest = 2 * math.log(size) + PER_DOF * values.shape[1], 1
        if not folding.is_on_a_grid:
            # No other turn repeats a phase. So a spike must not become a piece, nor
            # may a piece be cheaper here than in the trend.
            near = median_filter(means, (2 * FEWEST_PHASES - 1, 1), mode="wrap")
            reach = OUTLIER_SIGMAS * noise / np.sqrt(np.c_[folding.totals])
            means = means.clip(near - reach, near + reach)
            penalty = max(
                penalty, gamma / max(np.sum(noise**2), LEAST_NOISE**3 * gamma)
            )
            shortest = min(FEWEST_PHASES, size)
        scaled = (means - means.mean(axis=0)) / noise
        settings = replace(CUBICS, min_segment_length=shortest)
        family = family_for(
            Samples(folding.seen.phases, scaled, folding.totals), settings
        )
        fold = cls(folding, solve_one(family, penalty), means)
        singles = Segmentation(np.arange(size), np.ones(size, np.intp))
        free = cls(folding, singles, means)
        risk = family.fit(fold.segmentation)[1].sum()
        if folding.is_on_a_grid and free.price < risk + fold.price:
            fold = free
        basis = fold.basis
        return fold.with_levels(basis @ (basis.T @ (means * np.c_[folding.totals])))

    @property
    def dofs(self) -> int:
        """The levels' dofs without their mean, which belongs to the trend."""
        return self.segmentation.total_dofs - 1

    @property
    def places(self) -> int:
        """The number of breaks that were searched for; free levels have none."""
        count = len(self.segmentation.starts)
        return 0 if count == len(self.folding) else count - 1

    @property
    def price(self) -> float:
        """The penalty in Mallows' criterion, in variances."""
        return PER_DOF * (self.dofs * self.levels.shape[1] + PER_PLACE * self.places)

    @property
    def values(self) -> Floats:
        return self.levels[self.folding.owners]

    @cached_property
    def basis(self) -> sparse.csr_matrix:
        """The levels' basis: a row for each phase, orthonormal under their weights."""
        starts, dofs = self.segmentation.starts, self.segmentation.dofs
        phases, totals = self.folding.seen.phases, self.folding.totals
        labels, firsts = self.segmentation.labels(len(phases)), np.cumsum(dofs) - dofs

        def by_piece(values: Floats) -> Floats:
            return np.add.reduceat(totals * values, starts)[labels]

        x = phases - by_piece(phases) / by_piece(np.ones(len(phases)))
        columns: list[Floats] = []
        places = []
        for degree in range(dofs.max()):
            is_own = dofs[labels] > degree
            column = x * columns[-1] * is_own if degree else np.ones(len(phases))
            for lower in columns:
                column -= by_piece(column * lower) * lower
            columns.append(column / np.sqrt(by_piece(column**2) + np.finfo(float).tiny))
            places.append(firsts[labels] + degree * is_own)
        rows = np.tile(np.arange(len(phases)), len(columns))
        return sparse.csr_matrix((np.ravel(columns), (rows, np.ravel(places))))

    def with_levels(self, levels: Floats) -> Self:
        moved = replace(self, levels=levels - levels.mean(axis=0))
        vars(moved)["basis"] = self.basis
        return moved

    def as_profile(self) -> tuple[Profile, Floats]:
        """Return the fold as a shared term, with its coefficients."""
        folding, sizes = self.folding, np.abs(self.levels).max(axis=0)
        shape = self.levels / np.where(sizes > 0, sizes, 1)
        variances = np.ravel(self.basis.power(2).sum(axis=1)) * median(folding.weights)
        cycle = folding.cycle._replace(clock=folding.clock)
        return Profile(cycle, folding.seen, shape, variances, self.dofs), np.diag(sizes)
