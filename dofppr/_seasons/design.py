"""The columns of the shared terms on a series' rows, and their least squares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._common import (
    COLLINEAR,
    Cycle,
    Floats,
    Matrix,
    Phases,
    Profile,
    Regression,
    Removed,
    Season,
    SharedTerms,
    SortedRows,
    harmonics,
    side_by_side,
)
from .detrending import Detrender, Residuals
from .folds import Fold, Folding
from .gram import Centring, gram_under, without_offsets
from .levels import best_levels

# Shares of a column's square. The times must show the first of a harmonic, beyond the
# earlier ones, and the trend must leave it the second.
ALIASED, ABSORBED = 2.5e-3, 1e-4
# A part of the cycle is unobserved if the widest gap between phases is this share of
# it, and this many times the typical gap, as on working days or in opening hours.
GAP_SHARE, GAP_RATIO = 0.2, 2.5


@dataclass(frozen=True, eq=False)
class Design:
    """The shared terms' design matrix on all rows, with their current coefficients."""

    observations: SortedRows
    phases: Phases
    has_slope: bool  # the trend may, so a covariate that is a line in time adds nothing
    terms: SharedTerms
    matrix: Matrix
    squares: Floats  # of each centred column
    folds: tuple[Fold, ...] = ()  # the sharp cycles, which have no part in those three
    ridge: Floats | None = None  # a quadratic form, as a penalty on the coefficients

    @classmethod
    def of(
        cls,
        observations: SortedRows,
        phases: Phases,
        has_slope: bool,
        cycles: Sequence[Cycle],
        counts: Sequence[int],
    ) -> Self:
        """A design with `counts` harmonics of the cycles, and coefficients of 0."""
        weights, coding = observations.weights, observations.coding
        blocks = [
            harmonics(phases(cycle), count)
            for cycle, count in zip(cycles, counts, strict=True)
        ]
        line = (observations.t - observations.t[0]) * has_slope
        waves = np.column_stack([*blocks, line / (line[-1] or 1)])
        covariates = coding.columns(observations.covariates)
        everything = side_by_side([waves, covariates])
        means = weights @ everything / weights.sum()
        gram = gram_under(Centring(weights), [everything])
        stops = np.cumsum([0, *counts]) * 2
        rounding = 1e-28 * means**2 * weights.sum()
        floors = COLLINEAR * gram.diagonal() + rounding
        floors[: stops[-1]] = ALIASED * weights.sum() / 2
        kept = Regression(gram, floors).kept
        kept = kept[kept != stops[-1]]

        seasons = []
        for cycle, start, stop in zip(cycles, stops, stops[1:], strict=False):
            if len(own := kept[(start <= kept) & (kept < stop)]):
                centres = means[own] * _has_phase_gap(phases(cycle))
                waves[:, own] -= centres
                seasons.append(Season(cycle, own - start, centres))
        drivers = kept[kept > stops[-1]] - stops[-1] - 1
        zeros = np.zeros((len(kept), observations.y.shape[1]))
        terms = SharedTerms(tuple(seasons), drivers, zeros, coding)
        matrix = side_by_side([waves, covariates])[:, kept]
        return cls(observations, phases, has_slope, terms, matrix, gram[kept, kept])

    @property
    def counts(self) -> list[int]:
        return [int(season.orders[-1]) for season in self.seasons]

    @property
    def seasons(self) -> list[Season]:
        return [one for one in self.terms.seasons if isinstance(one, Season)]

    @property
    def dofs(self) -> int:
        return len(self.terms) + sum(fold.dofs for fold in self.folds)

    @property
    def removed(self) -> Removed:
        period = max((one.length for one in self.cycles), default=0)
        return Removed(self.dofs, period, self.observations.finest_step)

    @property
    def cycles(self) -> list[Cycle]:
        """All the cycles, whether they have harmonics or folds."""
        return sorted({*self.terms.cycles, *(one.folding.cycle for one in self.folds)})

    def folds_of(self, period: float) -> list[Fold]:
        return [fold for fold in self.folds if fold.folding.cycle.length == period]

    def cycle_of(self, period: float) -> tuple[Floats, int]:
        """Return the fitted values and the dofs of the cycle with this period."""
        for season, block in zip(self.seasons, self.terms.blocks, strict=False):
            if season.cycle.length == period:
                values = self.matrix[:, block] @ self.terms.coefficients[block]
                return values, season.dofs
        folds = self.folds_of(period)
        values = np.sum([fold.values for fold in folds], axis=0)
        return values, sum(fold.dofs for fold in folds)

    def finished(self) -> SharedTerms:
        """Return all the terms in a form that can be evaluated at any times."""
        terms = self.terms
        parts: list[tuple[Season | Profile, Floats]] = []
        for season, block in zip(self.seasons, terms.blocks, strict=False):
            folding = Folding.of(
                self.observations, self.phases, season.cycle, season.cycle.clock
            )
            seen = folding.seen if folding.has_phase_gap else None
            parts.append((replace(season, seen=seen), terms.coefficients[block]))
        parts += [fold.as_profile() for fold in self.folds]
        ordered = sorted(parts, key=lambda part: part[0].cycle.length)
        rows = [*(own for _, own in ordered), terms.coefficients[terms.blocks[-1]]]
        seasons = tuple(one for one, _ in ordered)
        return replace(terms, seasons=seasons, coefficients=np.vstack(rows))

    @cached_property
    def values(self) -> Floats:
        sharp = (fold.values for fold in self.folds)
        return sum(sharp, self.matrix @ self.terms.coefficients)

    @cached_property
    def left(self) -> Floats:
        """The partial residuals: the signal less the terms, for the trend to fit."""
        return self.observations.less(self.values)

    @property
    def penalty(self) -> float:
        """What the `ridge` adds to the objective."""
        if self.ridge is None:
            return 0.0
        return float(
            np.vdot(self.terms.coefficients, self.ridge @ self.terms.coefficients)
        )

    def floors(self, detrend: Detrender) -> Floats:
        """Return each column's least square in a `Regression` under `detrend`."""
        shares = np.full(len(self.squares), COLLINEAR)
        if isinstance(detrend, Residuals) and not detrend.correlation:
            shares[: self.terms.blocks[-1].start] = ABSORBED
        return shares * self.squares

    def with_harmonics(self, cycles: Sequence[Cycle], counts: Sequence[int]) -> Self:
        """Return a design with other columns, and values as near to these as can be."""
        if list(cycles) == self.terms.cycles and list(counts) == self.counts:
            return self
        other = self.of(self.observations, self.phases, self.has_slope, cycles, counts)
        other, values = (
            replace(other, folds=self.folds),
            self.matrix @ self.terms.coefficients,
        )
        gram = gram_under(Centring(self.observations.weights), [other.matrix, values])
        return other.moved(Regression(gram, COLLINEAR * other.squares).coefficients)

    def fitted(self, detrend: Detrender) -> Self:
        """Return the design with least-squares coefficients under `detrend`.

        A column that the operator removes keeps its coefficient. The folds' levels move
        only under `Residuals` that do not prewhiten.
        """
        design = self
        if self.folds and isinstance(detrend, Residuals) and not detrend.correlation:
            left = self.observations.y - self.values
            floors = self.floors(detrend)
            folds = best_levels(self.folds, self.matrix, floors, left, detrend)
            design = replace(self, folds=folds)
        if not len(self.terms):
            return design
        left, size = self.observations.y - design.values, len(self.terms)
        gram = gram_under(detrend, [self.matrix, left])
        if self.ridge is not None:
            gram[:size, :size] += self.ridge
            gram[:size, size:] -= self.ridge @ self.terms.coefficients
        return design.moved(Regression(gram, self.floors(detrend)).coefficients)

    def residuals(self, detrend: Detrender, targets: Floats) -> Floats:
        """Return what the columns leave of the targets, both detrended."""
        gram = gram_under(detrend, [self.matrix, targets])
        found = Regression(gram, self.floors(detrend)).coefficients
        return detrend(targets - without_offsets(self.matrix) @ found)

    def moved(self, step: Floats) -> Self:
        terms = replace(self.terms, coefficients=self.terms.coefficients + step)
        return replace(self, terms=terms)


def _has_phase_gap(phases: Floats) -> bool:
    seen = np.flatnonzero(np.bincount((phases * 1000 + 0.5).astype(int) % 1000)) / 1000
    gaps = np.sort(np.diff(seen, append=seen[0] + 1))
    typical = gaps[(len(gaps) - 1) // 2]
    return bool(gaps[-1] > max(GAP_SHARE, GAP_RATIO * typical))
