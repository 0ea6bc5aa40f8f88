"""The robust rule: the least penalty that the series' own noise would not pay.

docs/rules.md has the formulas.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from .doubts import Wandering, crowded_dofs, crowding
from .ladder import Ladder
from .trials import Trial, Trials

# Rough noise breaks the assumptions of the test, so its roughness counts to this power.
TAIL_POWER = 3
# So many changes, or crowded dofs, are a pattern and no accident.
MANY = 12
# The relative error of a need is this share of the variance's, plus ...
ERROR_OF_VARIANCE = 0.35
# ... this times the logarithm of the noise's factor.
ERROR_OF_FACTOR = 0.08
# A dof that gains this times its due is real, whatever else the series holds.
BEYOND_DOUBT = 30.0


class Verdict(NamedTuple):
    gamma: float
    white: float  # the penalty if the noise were white and Gaussian
    prominent: float  # the one that also asks a change to be large beside the series
    rungs: list[float]  # those from `white` to `gamma`, whose models are known
    ladder: Ladder
    # The penalty for the noise as the residuals show it, without fears. It costs a
    # climb, which only the regressor's default needs.
    measure: Callable[[], float]


def robust_gamma(trials: Trials) -> Verdict:
    ladder = Ladder(trials)
    gauge = ladder.gauge
    large = gauge.large(trials.constant)
    most_feared = math.inf if large is None else large

    def in_white_noise(trial: Trial, _: float) -> tuple[float, float]:
        return gauge.threshold(trial), ERROR_OF_VARIANCE * gauge.error(trial)

    white = ladder.climb(in_white_noise)
    # Residuals hide the noise that their model has swallowed, but it is still there.
    wandering = gauge.slowest ** white.mean(Wandering(gauge, trials, white.gamma))
    hidden = max(wandering, gauge.slowest ** white.mean(crowding))

    @cache
    def feared(trial: Trial) -> float:
        return gauge.factor(trial, hidden, tail_power=TAIL_POWER)

    def in_measured_noise(trial: Trial, _: float) -> tuple[float, float]:
        need = gauge.threshold(trial, gauge.factor(trial, wandering))
        return need, ERROR_OF_VARIANCE * gauge.error(trial)

    def in_feared_noise(trial: Trial, gamma: float) -> tuple[float, float]:
        measured, error = in_measured_noise(trial, gamma)
        need = max(
            measured,
            min(gauge.threshold(trial, feared(trial)), most_feared),
            # Many crowded dofs do not hold even if they leave no residual at all.
            gamma * crowding(trial) * crowded_dofs(trial) / MANY,
        )
        return need, error + ERROR_OF_FACTOR * math.log(feared(trial))

    def share_of_rise(trial: Trial) -> float:
        """An exact fit is left alone, and so are many changes in plain noise."""
        if gauge.cost(trial) == 0:
            return 0.0
        plain = 1 - gauge.grade(feared(trial) * math.exp(3 * gauge.error(trial))) ** 2
        many = 1 - 1 / (1 + (gauge.per_dof * (trial.found + 1) / MANY) ** 4)
        return 1 - plain * many

    found = ladder.climb(in_feared_noise)
    gamma = found.gamma
    rise = min(math.sqrt(max((large or 0) / gamma, 1)), BEYOND_DOUBT)
    prominent = gamma * rise ** found.mean(share_of_rise)
    rungs = [one for one in found.rungs if white.gamma < one < gamma]

    def measure() -> float:
        return min(ladder.climb(in_measured_noise).gamma, gamma)

    return Verdict(gamma, min(white.gamma, gamma), prominent, rungs, ladder, measure)
