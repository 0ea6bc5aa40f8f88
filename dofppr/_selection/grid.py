"""Cross-validation without the path, on a geometric grid of penalties.

One solve knows the best model of every prefix, and so its penalty's rolling errors.
The grid is searched coarsely from a likely penalty outwards, and then refined.
"""

import math

import numpy as np

from .._common import Floats
from .._solvers import PenaltySolver
from .cross_validation import SCORE_TIE, loss_cap, most_dofs
from .trials import Trials

# Grid points in a doubling of the penalty, which is one coarse step.
FINE = 16
# The search in one direction ends after so many coarse steps that do not matter.
PATIENCE = 2
# On the way up, a score this many windows above the best does not matter.
FAR_WINDOWS = 3


class CVGrid:
    """The CV scores at `origin * 2**(point / FINE)`, found on demand.

    `cap_gamma` sets the cap on the losses, as in `rolling_losses`.
    """

    def __init__(
        self,
        solver: PenaltySolver,
        trials: Trials,
        origin: float,
        cap_gamma: float | None,
    ) -> None:
        self._solver, self._trials, self._origin = solver, trials, origin
        self._losses: dict[int, Floats] = {}
        self._eligible: dict[int, float] = {}
        self._is_paired, self._cap = cap_gamma is not None, math.inf
        if cap_gamma is not None and not trials.family.is_deviance:
            self._cap = loss_cap(self._losses_at(cap_gamma))

    def choose(self, se_factor: float, highest: float = math.inf) -> float:
        """Return the largest penalty within `se_factor` standard errors of the best.

        All penalties from `highest` up count as one.
        """
        self._descend()
        self._ascend(se_factor, highest)
        for step in FINE // 2, FINE // 4, FINE // 8:
            best = self._best()
            self._visit(best - step)
            self._visit(best + step)
        for step in FINE // 2, FINE // 4, FINE // 8, FINE // 16:
            if self._gamma(edge := self._edge(se_factor)) < highest:
                self._visit(edge + step)
        return self._gamma(self._edge(se_factor))

    def _descend(self) -> None:
        point = idle = 0
        while idle < PATIENCE:
            self._visit(point)
            if point not in self._eligible:
                break
            idle = 0 if self._best() == point else idle + 1
            point -= FINE

    def _ascend(self, se_factor: float, highest: float) -> None:
        point = idle = 0
        while not self._eligible or (
            idle < PATIENCE
            and self._gamma(point) < highest
            and self._trials(self._gamma(point)).added_dofs
        ):
            point += FINE
            self._visit(point)
            matters = point not in self._eligible or self._is_within(
                point, FAR_WINDOWS * max(se_factor, 1)
            )
            idle = 0 if matters else idle + 1

    def _gamma(self, point: int) -> float:
        return float(self._origin * 2 ** (point / FINE))

    def _losses_at(self, gamma: float) -> Floats:
        return np.minimum(self._solver.forecast_losses(gamma), self._cap)

    def _visit(self, point: int) -> None:
        if point not in self._losses:
            gamma = self._gamma(point)
            self._losses[point] = self._losses_at(gamma)
            if self._trials(gamma).dofs <= most_dofs(self._trials.family):
                self._eligible[point] = float(self._losses[point].mean())

    def _best(self) -> int:
        bound = min(self._eligible.values()) * (1 + SCORE_TIE)
        return max(point for point, score in self._eligible.items() if score <= bound)

    def _is_within(self, point: int, se_factor: float) -> bool:
        best = self._best()
        losses = self._losses[best] - (self._losses[point] if self._is_paired else 0)
        error = losses.std() / math.sqrt(max(len(losses) - 1, 1))
        bound = self._eligible[best] + se_factor * error
        return bool(self._eligible[point] <= bound * (1 + SCORE_TIE))

    def _edge(self, se_factor: float) -> int:
        """Return the highest visited point within the window."""
        return max(
            point for point in self._eligible if self._is_within(point, se_factor)
        )
