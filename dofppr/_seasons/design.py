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
    Observations,
    Phases,
    Profile,
    Regression,
    Removed,
    Season,
    SharedTerms,
    harmonics,
)
from .folds import Fold, Folding
from .levels import best_levels
from .views import Residuals, View

# Shares of a column's square. The times must show the first of a harmonic, beyond the
# earlier ones, and the trend must leave it the second.
ALIASED, ABSORBED = 2.5e-3, 1e-4
# Phases leave a blind spot if their widest gap is this share of the cycle, and this
# many times the typical gap, as on working days or in opening hours.
BLIND_SHARE, BLIND_RATIO = 0.2, 2.5


@dataclass(frozen=True, eq=False)
class Design:
    observations: Observations
    phases: Phases
    has_slope: bool  # the trend may, so a covariate that is a line in time adds nothing
    terms: SharedTerms
    matrix: Floats
    squares: Floats  # of each centred column
    folds: tuple[Fold, ...] = ()  # the sharp cycles, which have no part in those three

    @classmethod
    def of(
        cls,
        observations: Observations,
        phases: Phases,
        has_slope: bool,
        cycles: Sequence[Cycle],
        counts: Sequence[int],
    ) -> Self:
        """With so many harmonics of each cycle, and coefficients of 0."""
        weights, covariates = observations.weights, observations.covariates
        blocks = [
            harmonics(phases(cycle), count)
            for cycle, count in zip(cycles, counts, strict=True)
        ]
        line = (observations.t - observations.t[0]) * has_slope
        everything = np.column_stack([*blocks, line / (line[-1] or 1), covariates])
        means = weights @ everything / weights.sum()
        centred = (everything - means) * np.sqrt(weights)[:, np.newaxis]
        gram, stops = centred.T @ centred, np.cumsum([0, *counts]) * 2
        rounding = 1e-28 * means**2 * weights.sum()
        floors = COLLINEAR * gram.diagonal() + rounding
        floors[: stops[-1]] = ALIASED * weights.sum() / 2
        kept = Regression(gram, floors).kept
        kept = kept[kept != stops[-1]]

        seasons = []
        for cycle, start, stop in zip(cycles, stops, stops[1:], strict=False):
            if len(own := kept[(start <= kept) & (kept < stop)]):
                centres = means[own] * _has_blind_spot(phases(cycle))
                everything[:, own] -= centres
                seasons.append(Season(cycle, own - start, centres))
        drivers = kept[kept > stops[-1]] - stops[-1] - 1
        zeros = np.zeros((len(kept), observations.y.shape[1]))
        terms = SharedTerms(tuple(seasons), drivers, zeros)
        matrix = everything[:, kept]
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
        return Removed(self.dofs, max((one.length for one in self.cycles), default=0))

    @property
    def cycles(self) -> list[Cycle]:
        """The smooth and the sharp."""
        return sorted({*self.terms.cycles, *(one.folding.cycle for one in self.folds)})

    def folds_of(self, period: float) -> list[Fold]:
        return [fold for fold in self.folds if fold.folding.cycle.length == period]

    def cycle_of(self, period: float) -> tuple[Floats, int]:
        """Its values and its dofs."""
        for season, block in zip(self.seasons, self.terms.blocks, strict=False):
            if season.cycle.length == period:
                values = self.matrix[:, block] @ self.terms.coefficients[block]
                return values, season.dofs
        folds = self.folds_of(period)
        values = np.sum([fold.values for fold in folds], axis=0)
        return values, sum(fold.dofs for fold in folds)

    def finished(self) -> SharedTerms:
        """All the terms, for any times."""
        terms = self.terms
        parts: list[tuple[Season | Profile, Floats]] = []
        for season, block in zip(self.seasons, terms.blocks, strict=False):
            folding = Folding.of(
                self.observations, self.phases, season.cycle, season.cycle.clock
            )
            seen = folding.seen if folding.has_blind_spot else None
            parts.append((replace(season, seen=seen), terms.coefficients[block]))
        parts += [fold.as_profile() for fold in self.folds]
        ordered = sorted(parts, key=lambda part: part[0].cycle.length)
        rows = [*(own for _, own in ordered), terms.coefficients[terms.blocks[-1]]]
        return SharedTerms(
            tuple(one for one, _ in ordered), terms.drivers, np.vstack(rows)
        )

    @cached_property
    def values(self) -> Floats:
        sharp = (fold.values for fold in self.folds)
        return sum(sharp, self.matrix @ self.terms.coefficients)

    @cached_property
    def left(self) -> Floats:
        """Of the signal, for the trend to fit."""
        return self.observations.less(self.values)

    def floors(self, view: View) -> Floats:
        """For a `Regression` on these columns in that view."""
        shares = np.full(len(self.squares), COLLINEAR)
        if isinstance(view, Residuals) and not view.correlation:
            shares[: self.terms.blocks[-1].start] = ABSORBED
        return shares * self.squares

    def with_harmonics(self, cycles: Sequence[Cycle], counts: Sequence[int]) -> Self:
        """Other columns, which start as near to these values as they can."""
        if list(cycles) == self.terms.cycles and list(counts) == self.counts:
            return self
        other = self.of(self.observations, self.phases, self.has_slope, cycles, counts)
        weights = self.observations.weights
        other = replace(other, folds=self.folds)
        columns = np.hstack([other.matrix, self.matrix @ self.terms.coefficients])
        columns -= weights @ columns / weights.sum()
        gram = (columns.T * weights) @ columns
        return other.moved(Regression(gram, COLLINEAR * other.squares).coefficients)

    def fitted(self, view: View) -> Self:
        """A column that the view hides keeps its coefficient. The folds' levels move
        only in plain residuals."""
        design = self
        if self.folds and isinstance(view, Residuals) and not view.correlation:
            left = self.observations.y - self.values
            folds = best_levels(self.folds, self.matrix, self.floors(view), left, view)
            design = replace(self, folds=folds)
        if not len(self.terms):
            return design
        return design.moved(
            design.regress(view, self.observations.y - design.values)[0]
        )

    def regress(self, view: View, targets: Floats) -> tuple[Floats, Floats]:
        """The targets' coefficients, and their residuals in the view."""
        seen, size = view(np.hstack([self.matrix, targets])), len(self.terms)
        found = Regression(seen.T @ seen, self.floors(view)).coefficients
        return found, seen[:, size:] - seen[:, :size] @ found

    def moved(self, step: Floats) -> Self:
        terms = replace(self.terms, coefficients=self.terms.coefficients + step)
        return replace(self, terms=terms)


def _has_blind_spot(phases: Floats) -> bool:
    seen = np.flatnonzero(np.bincount((phases * 1000 + 0.5).astype(int) % 1000)) / 1000
    gaps = np.sort(np.diff(seen, append=seen[0] + 1))
    typical = gaps[(len(gaps) - 1) // 2]
    return bool(gaps[-1] > max(BLIND_SHARE, BLIND_RATIO * typical))
