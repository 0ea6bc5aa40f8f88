"""The fixed-point search: the least penalty that meets its model's critical value."""

import math
from collections.abc import Callable
from itertools import count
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

# From a model to the critical value, and that one's relative error.
CriticalValue = Callable[[Trial], tuple[float, float]]


class FixedPoint(NamedTuple):
    gamma: float
    stops: list[tuple[Trial, float]]  # the models it ended at, with shares summing to 1

    def mean(self, measure: Callable[[Trial], float]) -> float:
        return sum(share * measure(trial) for trial, share in self.stops)


class FixedPointSearch:
    """Searches a geometric penalty grid upwards, from below the local noise."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self.test = trials, likelihood_ratio_test(trials)
        self._start = _lowest_gamma(trials, self.test)
        self._fails: list[bool] = []  # by grid point
        self._least = 0.0  # a lower bound on the critical values beyond those points
        self._most = math.inf  # what a further sketch could raise that to

    def gamma_at(self, point: float) -> float:
        return self._start * GRID_RATIO**point

    def point_below(self, gamma: float) -> int:
        """The highest grid point whose penalty is at most this one."""
        return math.floor(math.log(gamma / self._start, GRID_RATIO))

    def run(
        self, critical_value: CriticalValue, at_least: Callable[[float], float] = float
    ) -> FixedPoint:
        """Return where the penalty meets the critical value, averaged over soft stops.

        Each grid point's model stands for the penalties within half a step of it, and
        the search passes those below its critical value. If the others exceed that by z
        errors, only a share exp(-z**2 / 2) of the search goes on, and later points
        count by that share. So a clearly significant model ends the search at its
        critical value, and a marginal one hardly affects it.

        `at_least` turns a lower bound on the critical value in white noise into one on
        this critical value. That spares solves.
        """
        step = math.log(GRID_RATIO)
        log_ratio, going, stops = -step / 2, 1.0, []
        least, points = 0.0, count()
        while going:
            gamma = self.gamma_at(point := next(points))
            is_passed = least > gamma * math.sqrt(GRID_RATIO)
            if is_passed or self._fails_in_white_noise(point):
                log_ratio += going * step
                continue
            self.trials.expect(self.gamma_at(point + 1))
            critical, error = critical_value(trial := self.trials(gamma))
            if self.trials.solver is not None:
                least = at_least(
                    self.test.lower_bound_from(trial.cost, trial.added_dofs)
                )
            shortfall = math.log(critical / gamma) + step / 2 if critical else 0.0
            # The first model also stands for all below it, the simplest for all above.
            low = 0 if point else -math.inf
            high = step if trial.added_dofs else math.inf
            log_ratio += going * min(max(shortfall, low), high)
            if shortfall < step or not trial.added_dofs:
                may_go_on = error and trial.added_dofs
                clearance = (step - shortfall) / error if may_go_on else math.inf
                left = math.exp(-(clearance**2) / 2)
                left = min(left, going) if left > NEGLIGIBLE else 0
                stops.append((trial, going - left))
                going = left
        return FixedPoint(self._start * math.exp(log_ratio), stops)

    def _fails_in_white_noise(self, point: int) -> bool:
        """Whether a grid point's whole range is below the white-noise critical value.

        No other noise has a lower one. So no noise model is fitted at such a point, and
        no segmentation if a bound from a lower point settles it.
        """
        gamma = self.gamma_at(point)
        top = self._start * GRID_RATIO ** (point + 0.5)
        if point == len(self._fails):
            if self._least <= top < self._most and all(self._fails):
                self.trials.expect(self.gamma_at(point + 1))
                self._least, self._most = _sketched(self.trials, self.test, gamma)
            fails = self._least > top
            if not fails:
                self.trials.expect(self.gamma_at(point + 1))
                trial = self.trials(gamma)
                self._least = self.test.lower_bound_from(trial.cost, trial.added_dofs)
                fails = trial.added_dofs > 0 and self.test.critical_value(trial) > top
            self._fails.append(fails)
        return point < len(self._fails) and self._fails[point]


def _sketched(
    trials: Trials, test: LikelihoodRatioTest, gamma: float
) -> tuple[float, float]:
    """Return a lower bound on the critical values from this penalty on, and about the
    most that the next grid point's sketch could raise it to. Both are 0 without one."""
    if (sketch := trials.sketch(gamma)) is None:
        return 0.0, 0.0
    added_dofs = max(sketch.size - trials.simplest.size, 0)
    most = test.lower_bound_from(sketch.cost + 3 * gamma * sketch.size, 0)
    return test.lower_bound_from(sketch.cost, added_dofs), most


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
        trials.expect(gamma * GRID_RATIO)
        if _sketched(trials, test, gamma)[0] > gamma:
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
