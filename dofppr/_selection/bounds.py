"""How the noise bounds cross-validation, for cv_loss="auto".

One-step forecasts cannot tell slow noise from signal, and they say little about a short
series or its last few samples. docs/rules.md has the formulas.
"""

import math
from typing import NamedTuple

from .cross_validation import most_dofs
from .plain import plainness
from .robust import MAX_PENALTY_RATIO, RobustPenalties
from .short import short_gamma
from .trials import GRID_RATIO, Trials

# Each pair is the start and the end of a ramp.
# Residuals are part of the curve at this `Noise.predictability`. AR(1) noise with a
# correlation of 0.7 has 2.
PREDICTABLE = 2.2, 3.5
# With so many samples, a series ceases to be short.
SHORT = 100, 200
# Where the residuals are part of the curve, the bounds start from this share of the
# white-noise penalty.
FOLLOWING = 0.25


class Bounds(NamedTuple):
    floor: float
    ceiling: float

    def hold(self, gamma: float) -> float:
        return min(max(gamma, self.floor), self.ceiling)


def bounds_of(
    trials: Trials, robust: RobustPenalties, *se_factors: float
) -> list[Bounds]:
    """Return the bounds for a window of each width, given in standard errors."""
    family = trials.family
    floor, base, plain = robust.detector_floor, robust.gamma, 0.0
    if trials.goal.finds_changes:
        plain = plainness(trials(base), trials(floor))
        floor = _log_interpolate(floor, base, plain)
    else:
        floor, base = _regressor_penalties(trials, robust)
        # No forecast can show that rounding is signal.
        floor = max(floor, robust.search.test.minimum)
    shortness = _shortness(trials)
    most = most_dofs(family)
    short = short_gamma(robust.search, most) if shortness else base
    is_exact = trials(robust.gamma).cost == 0 and family.samples.replicates is None
    headroom = 0 if is_exact or not base else robust.search.test.headroom(base) / base

    def at(se_factor: float) -> Bounds:
        high = max(base * (1 + se_factor * headroom * (1 - plain)), floor)
        high = _log_interpolate(high, short * max(se_factor, 1), shortness)
        low = _log_interpolate(floor, short, shortness)
        # Only a window under one standard error may admit dofs that fit white noise.
        low -= min(robust.white, low) * max(1 - se_factor, 0)
        if high and trials(min(high, robust.gamma)).dofs > most:
            while trials(high).added_dofs and trials(high).dofs > most:
                high *= GRID_RATIO
        return Bounds(low, high)

    return list(map(at, se_factors))


def _regressor_penalties(
    trials: Trials, robust: RobustPenalties
) -> tuple[float, float]:
    """Return the measured and the robust penalty, lowered as far as the noise is so
    predictable that it belongs to the curve."""
    trial = trials(robust.gamma)
    predictability = trial.mean([one.predictability for one in trial.noises])
    following, share = FOLLOWING * robust.white, _log_ramp(predictability, PREDICTABLE)
    low, high = (
        _log_interpolate(min(gamma, MAX_PENALTY_RATIO * robust.white), following, share)
        for gamma in (robust.measured(), robust.gamma)
    )
    return low, high


def _shortness(trials: Trials) -> float:
    """Return the weight of `short_gamma` in the bounds. It is for curves, and so 0 for
    the detector and for changes in spread."""
    if trials.goal.finds_changes or trials.family.noise_dofs:
        return 0.0
    return 1 - _log_ramp(len(trials.family.samples), SHORT)


def _log_ramp(value: float, ends: tuple[float, float]) -> float:
    """Map a value to between 0 and 1 at the ends, on a logarithmic scale."""
    low, high = ends
    return math.log(min(max(value, low), high) / low) / math.log(high / low)


def _log_interpolate(first: float, second: float, share: float) -> float:
    """Go this share of the way from `first` to `second`, on a logarithmic scale."""
    return first * (second / first) ** share if share < 1 else second
