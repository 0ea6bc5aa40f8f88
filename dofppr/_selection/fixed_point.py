"""The fixed-point search: the least penalty that meets its model's critical value."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._common import median
from .._solvers import Segmentation
from .critical_values import DevianceTest, LikelihoodRatioTest, likelihood_ratio_test
from .overfitting import ROWS_PER_DOF
from .trials import GRID_RATIO, Trial, Trials

# Where the local noise is unknown, start at this share of the series' variance.
BLIND_START = 1e-6
# The search ends once the share of it that goes on is below this.
NEGLIGIBLE = 0.02

# From a model and its penalty to the critical value, and that one's relative error.
CriticalValue = Callable[[Trial, float], tuple[float, float]]


class FixedPoint(NamedTuple):
    gamma: float
    stops: list[tuple[Trial, float]]  # the models it ended at, with shares summing to 1
    visited: list[float]  # the grid's penalties up to the last stop

    def mean(self, measure: Callable[[Trial], float]) -> float:
        return sum(share * measure(trial) for trial, share in self.stops)


class FixedPointSearch:
    """Searches a geometric penalty grid upwards, from below the local noise."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self.test = trials, likelihood_ratio_test(trials.family)
        self._start = _lowest_gamma(trials, self.test)
        self._fails: list[bool] = []  # by grid point
        self._least = 0.0  # a lower bound on the critical values beyond those points

    def run(self, critical_value: CriticalValue) -> FixedPoint:
        """Return where the penalty meets the critical value, averaged over soft stops.

        Each grid point's model stands for the penalties within half a step of it, and
        the search passes those below its critical value. If the others exceed that by z
        errors, only a share exp(-z**2 / 2) of the search goes on, and later points
        count by that share. So a clearly significant model ends the search at its
        critical value, and a marginal one hardly affects it.
        """
        step = math.log(GRID_RATIO)
        log_ratio, going, stops = -step / 2, 1.0, []
        visited: list[float] = []
        while going:
            gamma = self._start * GRID_RATIO ** len(visited)
            if self._fails_in_white_noise(len(visited)):
                log_ratio += going * step
                visited.append(gamma)
                continue
            critical, error = critical_value(trial := self.trials(gamma), gamma)
            shortfall = math.log(critical / gamma) + step / 2 if critical else 0.0
            # The first model also stands for all below it, the simplest for all above.
            low = 0 if visited else -math.inf
            high = step if trial.added_dofs else math.inf
            log_ratio += going * min(max(shortfall, low), high)
            if shortfall < step or not trial.added_dofs:
                may_go_on = error and trial.added_dofs
                clearance = (step - shortfall) / error if may_go_on else math.inf
                left = math.exp(-(clearance**2) / 2)
                left = min(left, going) if left > NEGLIGIBLE else 0
                stops.append((trial, going - left))
                going = left
            visited.append(gamma)
        return FixedPoint(self._start * math.exp(log_ratio), stops, visited)

    def _fails_in_white_noise(self, point: int) -> bool:
        """Whether a grid point's whole range is below the white-noise critical value.

        No other noise has a lower one. So no noise model is fitted at such a point, and
        no segmentation if a bound from a lower point settles it.
        """
        gamma = self._start * GRID_RATIO**point
        top = self._start * GRID_RATIO ** (point + 0.5)
        if point == len(self._fails):
            if self._least <= top:
                self._least = _sketched_bound(self.trials, self.test, gamma)
            fails = self._least > top
            if not fails:
                trial = self.trials(gamma)
                self._least = self.test.lower_bound_from(trial)
                fails = trial.added_dofs > 0 and self.test.critical_value(trial) > top
            self._fails.append(fails)
        return self._fails[point]


def _sketched_bound(trials: Trials, test: LikelihoodRatioTest, gamma: float) -> float:
    """Bound from below the critical values from this penalty on; 0 without a sketch.

    The sketch is taken one step lower, since that of the same penalty could have traded
    many dofs for cost.
    """
    sketch = trials.sketch(gamma / GRID_RATIO)
    return test.lower_bound_from(sketch) if sketch else 0.0


def _lowest_gamma(trials: Trials, test: LikelihoodRatioTest) -> float:
    """Return half the local noise's critical value, at which a model is too fine."""
    if isinstance(test, DevianceTest):
        return test.minimum
    level = _local_level(test) / 2
    level = level or BLIND_START * trials.constant.cost / test.n_samples
    gamma = max(test.per_dof * test.critical_ratio * level, test.minimum)
    gamma = gamma or trials.family.unit
    # On a steep or noiseless signal even short runs overstate the noise.
    for _ in range(3):
        if _sketched_bound(trials, test, gamma) > gamma:
            break
        critical = test.critical_value(trials(gamma))
        if not 0 < critical < gamma / GRID_RATIO:
            break
        gamma = critical
    return gamma


def _local_level(test: LikelihoodRatioTest) -> float:
    """Estimate the cost per sample and channel from runs of `ROWS_PER_DOF` samples.

    Few changes and no slow noise reach into those. The estimate errs low, and is 0 if
    it cannot be told.
    """
    family, levels, run = test.family, [test.replicate_level], ROWS_PER_DOF
    if test.n_samples >= 3 * run - 1:
        starts = np.arange(0, test.n_samples - run + 1, run)
        dofs = min(2, family.max_dofs)
        _, costs = family.fit(Segmentation(starts, np.full_like(starts, dofs)))
        levels.append(float(median(costs) or costs.mean()) / (run - dofs))
    return min(filter(None, levels), default=0.0) / family.samples.n_channels
