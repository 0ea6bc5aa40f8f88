"""The least penalty that its own model bears out, without an edge at the verdict."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._common import median
from .._solvers import Segmentation
from .doubts import ROWS_PER_DOF
from .gauge import Gauge, SpreadGauge, gauge_for
from .trials import RUNG, Trial, Trials

# Where the local noise is unknown, start at this share of the series' variance.
BLIND_START = 1e-6
# The climb ends once less than this share of it goes on.
NEGLIGIBLE = 0.02

# For a model and its penalty: the penalty that it needs, and that one's relative error.
Judge = Callable[[Trial, float], tuple[float, float]]


class Climb(NamedTuple):
    gamma: float
    stops: list[tuple[Trial, float]]  # where it ended, with shares that sum to 1
    rungs: list[float]

    def mean(self, measure: Callable[[Trial], float]) -> float:
        return sum(share * measure(trial) for trial, share in self.stops)


class Ladder:
    """The penalties from below the local noise upwards, `RUNG` apart."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self.gauge = trials, gauge_for(trials.family)
        self._start = _lowest_rung(trials, self.gauge)
        self._is_passed: list[bool] = []  # by rung
        self._least = 0.0  # what all models above those rungs need

    def climb(self, judge: Judge) -> Climb:
        """Each rung's model stands for the penalties within half a rung of it.

        Those below what it needs are climbed. If the others clear that by z errors,
        only a share exp(-z**2 / 2) of the climb goes on, and later rungs count by that
        share. So a clear model ends the climb at just its need, and a narrow one hardly
        slows it.
        """
        step = math.log(RUNG)
        height, going, stops = -step / 2, 1.0, []
        rungs: list[float] = []
        while going:
            gamma = self._start * RUNG ** len(rungs)
            if self._is_climbed_by_all(len(rungs)):
                height += going * step
                rungs.append(gamma)
                continue
            need, error = judge(trial := self.trials(gamma), gamma)
            rise = math.log(need / gamma) + step / 2 if need else 0.0
            # The first model also stands for all below it, the simplest for all above.
            low = 0 if rungs else -math.inf
            high = step if trial.found else math.inf
            height += going * min(max(rise, low), high)
            if rise < step or not trial.found:
                may_go_on = error and trial.found
                clearance = (step - rise) / error if may_go_on else math.inf
                left = math.exp(-(clearance**2) / 2)
                left = min(left, going) if left > NEGLIGIBLE else 0
                stops.append((trial, going - left))
                going = left
            rungs.append(gamma)
        return Climb(self._start * math.exp(height), stops, rungs)

    def _is_climbed_by_all(self, rung: int) -> bool:
        """Whether even white noise needs more than all that the rung stands for. No
        judge asks for less, so its noise is not looked at, nor its model if one below
        tells as much."""
        gamma, top = self._start * RUNG**rung, self._start * RUNG ** (rung + 0.5)
        if rung == len(self._is_passed):
            if self._least <= top:
                self._least = _sketched_need(self.trials, self.gauge, gamma)
            is_passed = self._least > top
            if not is_passed:
                trial = self.trials(gamma)
                self._least = self.gauge.least_from(trial)
                is_passed = trial.found > 0 and self.gauge.threshold(trial) > top
            self._is_passed.append(is_passed)
        return self._is_passed[rung]


def _sketched_need(trials: Trials, gauge: Gauge, gamma: float) -> float:
    """The least that the models from this penalty on need, if a sketch tells. That of
    the same penalty could have traded many dofs for cost, so it is a rung lower."""
    sketch = trials.sketch(gamma / RUNG)
    return gauge.least_from(sketch) if sketch else 0.0


def _lowest_rung(trials: Trials, gauge: Gauge) -> float:
    """Half the penalty of the local noise, so that the first model is too fine."""
    if isinstance(gauge, SpreadGauge):
        return gauge.floor
    level = _local_level(gauge) / 2 or BLIND_START * trials.constant.cost / gauge.size
    gamma = max(gauge.per_dof * gauge.evidence * level, gauge.floor)
    gamma = gamma or trials.family.unit
    # On a steep or noiseless signal even short runs overstate the noise.
    for _ in range(3):
        if _sketched_need(trials, gauge, gamma) > gamma:
            break
        threshold = gauge.threshold(trials(gamma))
        if not 0 < threshold < gamma / RUNG:
            break
        gamma = threshold
    return gamma


def _local_level(gauge: Gauge) -> float:
    """The cost per sample and channel within the shortest uncrowded runs, which few
    changes and no slow noise can reach. It errs low, and is 0 if it cannot be told."""
    family, levels, run = gauge.family, [gauge.replicate_level], ROWS_PER_DOF
    if gauge.size >= 3 * run - 1:
        starts = np.arange(0, gauge.size - run + 1, run)
        dofs = min(2, family.max_dofs)
        _, costs = family.fit(Segmentation(starts, np.full_like(starts, dofs)))
        levels.append(float(median(costs) or costs.mean()) / (run - dofs))
    return min(filter(None, levels), default=0.0) / family.samples.n_channels
