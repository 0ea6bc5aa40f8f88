"""A family's pieces under the constraint that they never turn, and their search.

The best monotone steps break only where isotonic regression does. So they are exactly
the best steps for its values. For higher degrees, the best free models of those values
and of the samples are refitted under the constraint, and simplified where it binds.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from .._common import Floats, Ints, Samples
from .family import Family, Refusal, Solve
from .monotone_fit import MonotoneChain
from .pieces import Pieces
from .resampling import Resampler
from .segmentation import Segmentation
from .settings import Settings

# A share of the objective that is no gain.
TIE = 1e-9
# A free model with so many dofs beyond twice those for the isotonic values has spent
# them on turns, and is not worth refitting.
FEW_MORE = 12
LOW_DEGREES = 3, 2, 1
# So many of the starts are improved.
MOST_STARTS = 2


class Monotone(Family):
    """`free` is the same family without the constraint."""

    refusal = Refusal(
        (
            "several channels",
            "nu_total",
            "variance='per_segment'",
            "segment_model",
            "min_change",
            "extrapolation='forecast'",
            "residuals='follow'",
        ),
        "it holds one series of polynomials to one direction. sensitivity, n_segments "
        "and degrees can still shape the model",
    )

    def __init__(self, free: Family, settings: Settings) -> None:
        super().__init__(free.samples, settings)
        self.free, self.unit, self.is_deviance = free, free.unit, free.is_deviance

    @property
    def loss_power(self) -> int | None:
        return self.free.loss_power

    @cached_property
    def isotonic(self) -> Family:
        """The free family on the values of isotonic regression."""
        levels, rises = self.free.levels, self.settings.direction > 0
        found = isotonic_regression(
            levels.y[:, 0], weights=levels.weights, increasing=rises
        )
        samples = Samples(levels.t, np.c_[found.x].copy(), levels.weights)
        return type(self.free)(samples, self.free.settings)

    def fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        t, found = self.samples.t, self.free.fit(segmentation)
        first, last = self.samples.ends
        bounds = np.r_[first, self.free.breaks(segmentation, found[0]), last]
        chain = MonotoneChain(t, segmentation, bounds, self.settings.direction)
        if chain.holds_for(found[0]):
            return found
        return self.free.fit_by(chain.fit, segmentation)

    def search(self, gamma: float, solve: Solve) -> Segmentation:
        return _best_at(self, gamma, solve)

    def repriced(self, **changes: Any) -> Family:
        settings = replace(self.settings, **changes)
        return Monotone(self.free.repriced(**changes), settings)

    def penalty_by(self, rule: Callable[[Family], float]) -> float:
        """A constraint leaves the noise as it is."""
        return self.free.penalty_by(rule)

    def breaks(self, segmentation: Segmentation, pieces: Pieces) -> Floats:
        """The breaks of the free pieces, at which the constraints were set."""
        return self.free.breaks(segmentation, self.free.fit(segmentation)[0])

    def resampler(self, segmentation: Segmentation, fitted: Floats) -> Resampler:
        return self.free.resampler(segmentation, fitted)


def _best_at(family: Monotone, gamma: float, solve: Solve) -> Segmentation:
    search, free = _Search(family, gamma), family.free
    first = solve(family.isotonic, gamma)
    starts = [first, solve(free, gamma)]
    # High degrees often wave, and then lose under the constraint what they had gained.
    if not family.settings.has_given_degrees:
        for degree in LOW_DEGREES:
            if max(one.dofs.max() for one in starts) > degree + 1:
                low = replace(free.settings, max_degree=degree)
                starts.append(solve(type(free)(family.isotonic.samples, low), gamma))
    most = 2 * first.total_dofs + FEW_MORE
    distinct = {one.key: one for one in starts if one.total_dofs <= most}
    best, *others = sorted(distinct.values(), key=search.objective)[:MOST_STARTS]
    best = search.improved(best)
    for other in map(search.improved, others):
        if search.objective(other) < search.objective(best) * (1 - TIE):
            best = other
    return best


class _Search:
    def __init__(self, family: Monotone, gamma: float) -> None:
        self._family, self._gamma = family, gamma
        self._costs: dict[bytes, Floats] = {}

    def objective(self, one: Segmentation) -> float:
        breaks = self._family.settings.segment_penalty * len(one.starts)
        price = self._gamma * self._family.size_of(one) + breaks
        return float(self._costs_of(one).sum()) + price

    def improved(self, best: Segmentation) -> Segmentation:
        """Change the model where the constraint binds, for as long as that gains."""
        while True:
            costs, free = self._costs_of(best), self._family.free.fit(best)[1]
            is_bound = np.abs(costs - free) > TIE * costs.sum()
            own = self.objective(best)
            for one in self._neighbours(best, np.flatnonzero(is_bound)):
                # Ties go to fewer dofs.
                margin = TIE * (best.total_dofs - one.total_dofs)
                if self.objective(one) < own * (1 + margin):
                    best = one
                    break
            else:
                return best

    def _costs_of(self, one: Segmentation) -> Floats:
        if one.key not in self._costs:
            self._costs[one.key] = self._family.fit(one)[1]
        return self._costs[one.key]

    def _neighbours(
        self, found: Segmentation, segments: Ints
    ) -> Iterator[Segmentation]:
        """Yield the models in which one of these has joined a neighbour, or has a
        degree less or more."""
        family, (starts, dofs, knots) = self._family, found
        size, settings = len(family.samples), family.settings
        is_known = np.isin(np.append(starts, size), family.known.starts)
        joinable = np.union1d(segments, segments + 1)
        for later in () if settings.n_segments else joinable[~is_known[joinable]]:
            if 0 < later < len(starts):
                kept = np.delete(np.arange(len(starts)), later)
                rest = None if knots is None else knots[kept]
                yield Segmentation(starts[kept], np.maximum.reduceat(dofs, kept), rest)
        fewest, most = family.dofs_allowed(found)
        for segment in () if settings.has_given_degrees else segments:
            own = np.arange(len(dofs)) == segment
            if dofs[segment] > fewest[segment]:
                yield found._replace(dofs=dofs - own)
            if 2 < dofs[segment] < most[segment]:  # only a curve waves
                yield found._replace(dofs=dofs + own)
