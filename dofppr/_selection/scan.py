"""Cross-validation without the path, as near to the exact rule as a few solves come.

Solves at doubling penalties show where the score is low. There it is worked out for
hundreds of penalties in between, since its least value is often a narrow dip.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from .._common import Floats, as_indices
from .._solvers import LossChanges, PenaltySolver
from .bounds import Bounds
from .cross_validation import (
    SCORE_TIE,
    CrossValidation,
    RollingLosses,
    cross_validate,
    loss_cap,
    most_dofs,
)
from .robust import RobustPenalties
from .trials import Trials

# A doubling of the penalty, in points of the rules' grid.
STRIDE = 2
# The scan in one direction ends after so many strides that do not matter.
PATIENCE = 2
# A score this many standard errors above the best does not matter.
FAR = 3.0
# The penalties from one grid point to the next: so many over the number of samples,
# within these limits.
WORK, FEWEST, MOST = 4e6, 8, 256
# Further solves narrow the gaps that decide: so many over the number of samples, down
# to this share of a grid step.
SPARE_WORK, NARROWEST = 80_000, 0.25
# Those may move the best penalty and the choice by the first factor, and the choice up
# by the second.
MARGIN, ABOVE = 1.05, 1.3


class CVScan:
    """The rolling losses at the rules' grid points, on demand."""

    def __init__(
        self,
        solver: PenaltySolver,
        trials: Trials,
        robust: RobustPenalties,
        bounds: Bounds,
    ) -> None:
        self._solver, self._trials, self._gamma = solver, trials, robust.search.gamma_at
        self._first = robust.search.point_below(robust.white)
        # The ceiling's losses will be needed anyway.
        self._bounds, lower = bounds, min(bounds.ceiling, robust.gamma)
        cap_gamma = lower if trials(lower) is trials(robust.gamma) else robust.gamma
        solver.expect(*(self._gamma(self._first - i * STRIDE) for i in (1, 2)))
        self._is_paired, self._cap = trials.family.settings.cv_loss == "auto", math.inf
        if self._is_paired and not trials.family.is_deviance:
            self._cap = loss_cap(solver.forecast_losses(cap_gamma))
        self._most_dofs = most_dofs(trials.family)
        self._losses: dict[float, Floats] = {}  # of the points that may be chosen
        self._scores: dict[float, float] = {}
        self._between = cache(
            lambda *spacing: solver.losses_between(np.geomspace(*spacing))
        )

    def choose(self, se_factor: float) -> float:
        """Return the largest penalty within `se_factor` standard errors of the best,
        or any under the floor where that is all that matters."""
        bounds, far = self._bounds, FAR * max(se_factor, 1)

        def is_near(point: float) -> bool:
            return self._is_within(point, far)

        def may_decide(point: float) -> bool:
            is_beyond = self._gamma(point) >= bounds.ceiling
            is_settled = is_beyond and self._is_within(point, se_factor / FAR)
            return is_near(point) and not is_settled

        self._scan(-STRIDE, is_near)
        self._scan(STRIDE, may_decide, until=bounds.ceiling)
        highest = self._gamma(max(filter(is_near, self._scores)) + STRIDE)
        if highest < bounds.floor:
            return highest
        gaps = [
            low + 1
            for low, high in pairwise(sorted(self._scores))
            if is_near(low) or is_near(high)
        ]
        for point, following in pairwise([*gaps, self._first]):
            self._visit(point, following)
        return self._refined(is_near, se_factor).gamma_ose

    def _refined(
        self, is_near: Callable[[float], bool], se_factor: float
    ) -> CrossValidation:
        """Halve the gaps around the best penalty and the choice, if that counts."""
        floor, ceiling = self._bounds
        spare, width = SPARE_WORK // len(self._trials.family.samples), 1.0
        while True:
            found = cross_validate(self._rolling_losses(is_near), se_factor, 0.0)
            best, chosen = found.gamma_cv, found.gamma_ose
            around = (best / MARGIN, best * MARGIN), (chosen / MARGIN, chosen * ABOVE)
            middles = [
                (low + high) / 2
                for low, high in pairwise(sorted(self._scores))
                if high - low >= width
                and any(
                    self._gamma(low) < b and a < self._gamma(high) for a, b in around
                )
            ][::-1][:spare]
            counts = floor < chosen * ABOVE and chosen < ceiling * MARGIN
            if not (counts and middles and width > NARROWEST):
                return found
            for point, following in pairwise([*middles, self._first]):
                self._visit(point, following)
            spare, width = spare - len(middles), width / 2

    def _scan(
        self, step: int, matters: Callable[[float], bool], until: float = math.inf
    ) -> None:
        """Visit points from the first on, while they matter or are not yet eligible."""
        point, idle = self._first, 0
        while idle < PATIENCE:
            # Beside the last point of a scan, the gap before it is the likeliest need.
            is_last = point != self._first and idle + 1 == PATIENCE
            if not self._visit(point, point - step // 2 if is_last else point + step):
                if step < 0:
                    return
            else:
                trial = self._trials(self._gamma(point))
                if (trial.cost == 0) if step < 0 else not trial.added_dofs:
                    return
                # A score that stays level all the way down has nothing new to show.
                above = self._scores.get(point - step) if step < 0 else None
                is_level = self._scores[point] == above
                is_idle = point != self._first and (is_level or not matters(point))
                idle = idle + 1 if is_idle else 0
                if is_idle and self._gamma(point) >= until:
                    return
            point += step

    def _visit(self, point: float, following: float) -> bool:
        """Score a point. Return whether its model is small enough to be chosen."""
        if point not in self._scores:
            self._solver.expect(self._gamma(following))
            losses = self._losses_at(gamma := self._gamma(point))
            if self._trials(gamma).dofs <= self._most_dofs:
                self._losses[point], self._scores[point] = losses, float(losses.mean())
        return point in self._scores

    def _losses_at(self, gamma: float) -> Floats:
        return np.minimum(self._solver.forecast_losses(gamma), self._cap)

    def _is_within(self, point: float, se_factor: float) -> bool:
        best = min(self._scores, key=self._scores.__getitem__)
        differences = self._losses[best] - self._is_paired * self._losses[point]
        error = differences.std() / math.sqrt(max(len(differences) - 1, 1))
        bound = self._scores[best] + se_factor * error
        return bool(self._scores[point] <= bound * (1 + SCORE_TIE))

    def _rolling_losses(self, is_near: Callable[[float], bool]) -> RollingLosses:
        """The losses at the visited points, and between those that matter."""
        points = sorted(self._scores)
        initial, near = self._losses[points[0]], set(filter(is_near, points))
        count = int(np.clip(WORK / len(initial), FEWEST, MOST))
        penalties, parts = [np.array([self._gamma(points[0])])], []
        for low, high in pairwise(points):
            ends, seen = (self._gamma(low), self._gamma(high)), sum(map(len, penalties))
            gammas = np.geomspace(*ends, count + 1)
            changes = self._between(*ends, count + 1) if {low, high} & near else None
            if changes is None:
                stops = np.flatnonzero(self._losses[low] != self._losses[high]) + 1
                ones, losses = np.ones_like(stops), self._losses[high][stops - 1]
                gammas, changes = np.array(ends), LossChanges(ones, stops, losses)
            parts.append(changes._replace(penalties=changes.penalties + seen - 1))
            penalties.append(gammas[1:])
        nothing = LossChanges(np.empty(0, int), np.empty(0, int), np.empty(0))
        indices, stops, losses = map(np.concatenate, zip(nothing, *parts, strict=True))
        gammas = np.concatenate(penalties)
        return RollingLosses(
            initial=initial,
            prefixes=as_indices(stops - 1),
            changed=np.minimum(losses, self._cap),
            lows=gammas,
            inside=gammas,
            applied=indices.searchsorted(np.arange(len(gammas)), "right"),
            unit=1.0,
            is_capped=self._is_paired,
        )
