"""The robust rule: the least penalty at which the series' own noise gains no dof.

docs/rules.md has the formulas, and says how the constants were tuned.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from .fixed_point import FixedPointSearch
from .overfitting import AutoregressiveNull, short_segment_share
from .trials import Trial, Trials

# Heavy tails and bursts break the assumptions of the test, so the conservative search
# raises the tail inflation to this power.
TAIL_POWER = 3
# So many changes are a pattern and no accident.
MANY = 12
# The relative error of a critical value is this share of the variance's, plus ...
ERROR_OF_VARIANCE = 0.35
# ... this times the logarithm of the inflation.
ERROR_OF_INFLATION = 0.08
# A dof that gains this times its critical value is real, whatever else the series has.
MAX_PENALTY_RATIO = 30.0


class RobustPenalties(NamedTuple):
    gamma: float  # the rule's choice, from the conservative search
    white: float  # the penalty if the noise were white and Gaussian
    detector_floor: float  # the one that also asks a change to be large
    search: FixedPointSearch
    # The penalty for the noise as the residuals show it. It costs another search, which
    # only the regressor's default needs.
    measured: Callable[[], float]
    null_share: float  # the probability that the changes of `white` are only noise


def robust_penalties(trials: Trials) -> RobustPenalties:
    search = FixedPointSearch(trials)
    test = search.test
    large = test.large_change(trials.constant)
    cap = math.inf if large is None else large

    def in_white_noise(trial: Trial) -> tuple[float, float]:
        return test.critical_value(trial), ERROR_OF_VARIANCE * test.error(trial)

    white = search.run(in_white_noise)
    # Residuals do not show the noise that their model has fitted, so allow for it.
    null = AutoregressiveNull(test, trials, white.gamma)
    null_inflation = test.max_inflation ** (null_share := white.mean(null))
    least = max(null_inflation, test.max_inflation ** white.mean(short_segment_share))

    @cache
    def conservative(trial: Trial) -> float:
        return test.inflation(trial, least, tail_power=TAIL_POWER)

    def in_measured_noise(trial: Trial) -> tuple[float, float]:
        critical = test.critical_value(trial, test.inflation(trial, null_inflation))
        return critical, ERROR_OF_VARIANCE * test.error(trial)

    def conservatively(trial: Trial) -> tuple[float, float]:
        critical, error = in_measured_noise(trial)
        critical = max(
            critical, min(test.critical_value(trial, conservative(trial)), cap)
        )
        return critical, error + ERROR_OF_INFLATION * math.log(conservative(trial))

    def share_of_rise(trial: Trial) -> float:
        """Return how far the detector's floor rises above `gamma`, from 0 to 1: not for
        an exact fit, nor for many changes in nearly white noise."""
        if test.cost(trial) == 0:
            return 0.0
        inflation = conservative(trial) * math.exp(3 * test.error(trial))
        plain = 1 - test.severity(inflation) ** 2
        many = 1 - 1 / (1 + (test.per_dof * (trial.added_dofs + 1) / MANY) ** 4)
        return 1 - plain * many

    found = search.run(
        conservatively, lambda x: max(x * null_inflation, min(x * least, cap))
    )
    gamma = found.gamma
    rise = min(math.sqrt(max((large or 0) / gamma, 1)), MAX_PENALTY_RATIO)
    floor = gamma * rise ** found.mean(share_of_rise)

    def measured() -> float:
        return min(
            search.run(in_measured_noise, lambda x: x * null_inflation).gamma, gamma
        )

    in_white = min(white.gamma, gamma)
    return RobustPenalties(gamma, in_white, floor, search, measured, null_share)
