"""A family's pieces under the constraint that they never turn, and their search.

The best monotone steps break only where isotonic regression does. So they are exactly
the best steps for its values. For higher degrees, the best free models of those values
and of the samples are refitted under the constraint, and simplified where it binds.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import isotonic_regression

from .._common import Floats, Samples
from .family import Family, Refusal, Solve
from .monotone_fit import MonotoneChain
from .pacing import report_work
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

    def repriced(self, **changes: Any) -> Self:
        settings = replace(self.settings, **changes)
        return type(self)(self.free.repriced(**changes), settings)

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


class Move(NamedTuple):
    """One segment with these dofs, in the place of those from `first` to `last`."""

    first: int
    last: int
    dofs: int


class _Search:
    """Changes a model where the constraint binds, for as long as that gains.

    A move seldom reaches beyond its neighbours. So one fit tries many that lie apart,
    and a move is tried again only after its neighbours have changed.
    """

    def __init__(self, family: Monotone, gamma: float) -> None:
        self._family, self._gamma = family, gamma
        self._costs: dict[bytes, Floats] = {}

    def objective(self, one: Segmentation) -> float:
        breaks = self._family.settings.segment_penalty * len(one.starts)
        price = self._gamma * self._family.size_of(one) + breaks
        return float(self._costs_of(one).sum()) + price

    def improved(self, start: Segmentation) -> Segmentation:
        best, costs, seen = start, self._costs_of(start), set[Hashable]()
        moves = self._moves(best, costs)
        while tried := _apart(move for key, move in moves.items() if key not in seen):
            seen.update(key for key, move in moves.items() if move in tried)
            trial, (firsts, lasts, _) = (
                _after(best, sorted(tried)),
                np.array(sorted(tried)).T,
            )
            # Each move answers for the segments that lie nearest to it.
            borders = best.starts[(lasts[:-1] + firsts[1:] + 1) // 2]
            old, new = (
                borders.searchsorted(one.starts, "right") for one in (best, trial)
            )
            trial_costs = self._family.fit(trial)[1]
            report_work(len(self._family.samples))
            rounding = TIE * self._shares(best, costs, 0).sum()  # ties go to fewer dofs
            gains = np.bincount(old, self._shares(best, costs, rounding))
            gains -= np.bincount(new, self._shares(trial, trial_costs, rounding))
            if taken := list(compress(sorted(tried), is_taken := gains > 0)):
                order = np.r_[best.starts[~is_taken[old]], trial.starts[is_taken[new]]]
                costs = np.r_[costs[~is_taken[old]], trial_costs[is_taken[new]]]
                best, costs = _after(best, taken), costs[order.argsort()]
                moves = self._moves(best, costs)
        margin = TIE * max(start.total_dofs - best.total_dofs, 0)
        return (
            best
            if self.objective(best) < self.objective(start) * (1 + margin)
            else start
        )

    def _shares(self, one: Segmentation, costs: Floats, surcharge: float) -> Floats:
        """Each segment's part of the objective, with a surcharge on its dofs."""
        prices = self._family.prices(self._gamma)
        jumps = 0 if one.knots is None else prices.jump * np.isnan(one.knots)
        return costs + (prices.dof + surcharge) * one.dofs + prices.segment + jumps

    def _costs_of(self, one: Segmentation) -> Floats:
        if (key := one.key) not in self._costs:
            self._costs[key] = self._family.fit(one)[1]
        return self._costs[key]

    def _moves(self, found: Segmentation, costs: Floats) -> dict[Hashable, Move]:
        """The moves in which a segment under the constraint joins a neighbour, or has
        a degree less or more. Each is keyed by its surroundings."""
        family, (starts, dofs, _) = self._family, found
        free = family.free.fit(found)[1]
        bound = np.flatnonzero(np.abs(costs - free) > TIE * costs.sum())
        moves, (fewest, most) = [], family.dofs_allowed(found)
        if not family.settings.n_segments:
            later = np.intersect1d(np.r_[bound, bound + 1], np.arange(1, len(starts)))
            later = later[~np.isin(starts[later], family.known.starts)]
            moves += [(i - 1, i, max(dofs[i - 1], dofs[i])) for i in later.tolist()]
        for i in () if family.settings.has_given_degrees else bound.tolist():
            if dofs[i] > fewest[i]:
                moves.append((i, i, dofs[i] - 1))
            if 2 < dofs[i] < most[i]:  # only a curve waves
                moves.append((i, i, dofs[i] + 1))

        segments = list(zip(starts.tolist(), dofs.tolist(), strict=True))
        return {
            (segments[a], segments[b], new, *segments[max(a - 1, 0) : b + 2]): Move(
                a, b, new
            )
            for a, b, new in moves
        }


def _apart(moves: Iterable[Move]) -> set[Move]:
    """The first of the moves that leave a segment between them."""
    chosen, taken = set[Move](), set[int]()
    for move in moves:
        if taken.isdisjoint(range(move.first - 1, move.last + 2)):
            chosen.add(move)
            taken.update((move.first, move.last))
    return chosen


def _after(found: Segmentation, moves: list[Move]) -> Segmentation:
    (firsts, lasts, new_dofs), dofs = np.array(moves).T, found.dofs.copy()
    dofs[firsts] = new_dofs
    kept = np.delete(np.arange(len(dofs)), lasts[lasts > firsts])
    knots = None if found.knots is None else found.knots[kept]
    return Segmentation(found.starts[kept], dofs[kept], knots)
