"""How the noise bounds cross-validation, for cv_loss="auto".

One-step forecasts cannot tell slow noise from signal, and they say little about a short
series or its last few samples. docs/rules.md has the formulas.
"""

import math
from collections.abc import Callable
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from .._noise import estimate_noise
from .cross_validation import loss_cap, most_dofs
from .plain import plainness
from .robust import MAX_PENALTY_RATIO, RobustPenalties
from .short import short_gamma
from .trials import GRID_RATIO, Trials
from .uneven_noise import least_in_uneven_noise

# Each pair is the start and the end of a ramp.
# Residuals are part of the curve at this `Noise.predictability`. AR(1) noise with a
# correlation of 0.7 has 2.
PREDICTABLE = 2.2, 3.5
# A bound gives way as its CV score rises to this times the best. That of true lines in
# the same noise is about 2.
POOR_SCORE = 2.2, 3.6
# Residuals of a lower predictability leave no model much to forecast better.
NEARLY_WHITE = 1.3
# With so many samples, a series ceases to be short.
SHORT = 50, 100
# Where the residuals are part of the curve, the bounds start from this share of the
# white-noise penalty.
FOLLOWING = 0.25


class Bounds(NamedTuple):
    floor: float
    ceiling: float
    least: float = 0.0  # below which the floor does not give way


def bounds_of(
    trials: Trials, robust: RobustPenalties, *se_factors: float
) -> list[Bounds]:
    """Return the bounds for a window of each width, given in standard errors."""
    family = trials.family
    floor, base, least, plain = robust.detector_floor, robust.gamma, 0.0, 0.0
    if trials.goal.finds_changes:
        plain = plainness(trials(base), trials(floor))
        floor = _log_interpolate(floor, base, plain)
    else:
        floor, base = _regressor_penalties(trials, robust)
        test = robust.search.test
        least = least_in_uneven_noise(robust.white, trials(robust.gamma), test)
        floor = max(floor, least)
    shortness = _shortness(trials)
    short = short_gamma(robust.search, most_dofs(family)) if shortness else base
    is_exact = trials(robust.gamma).cost == 0 and family.samples.replicates is None
    headroom = 0 if is_exact or not base else robust.search.test.headroom(base) / base

    def at(se_factor: float) -> Bounds:
        high = max(base * (1 + se_factor * headroom * (1 - plain)), floor)
        high = _log_interpolate(high, short * max(se_factor, 1), shortness)
        low = _log_interpolate(floor, short, shortness)
        # Only a window under one standard error may admit dofs that fit white noise.
        low -= min(robust.white, low) * max(1 - se_factor, 0)
        return Bounds(low, high, min(least, low))

    return list(map(at, se_factors))


def bounded(
    gamma: float,
    bounds: Bounds,
    trials: Trials,
    relative_score: Callable[[float], float],
) -> float:
    """Hold `gamma` between the bounds, except as far as they give way.

    `relative_score` gives a penalty's CV score over the best one.
    """
    family, (floor, ceiling, least) = trials.family, bounds
    may_give_way = not trials.goal.finds_changes
    if gamma < floor:
        share = may_give_way and _ramp(relative_score(floor), POOR_SCORE)
        return max(_log_interpolate(floor, gamma, share), least)
    while ceiling < gamma and trials(ceiling).dofs > most_dofs(family):
        ceiling *= GRID_RATIO
    if ceiling >= gamma or not may_give_way:
        return min(ceiling, gamma)
    relaxed = ceiling
    while relaxed < gamma and relative_score(relaxed) > POOR_SCORE[0]:
        relaxed *= GRID_RATIO
    return _log_interpolate(min(relaxed, gamma), ceiling, _shortness(trials))


def is_firm(bounds: Bounds, trials: Trials) -> bool:
    """Whether the bounds hold whatever the CV scores are. The regressor's do in nearly
    white noise, where no other model could forecast much better."""
    family, trial = trials.family, trials(bounds.ceiling)
    if trial.dofs > most_dofs(family):
        return False
    if trials.goal.finds_changes:
        return True
    # Cut off as the forecasts' errors are, since spikes would hide any correlation.
    starts, dofs, _ = trial.segmentation
    limit = math.sqrt(loss_cap(np.sum(trial.residuals**2, axis=0)))
    return not _shortness(trials) and all(
        estimate_noise(one.clip(-limit, limit), starts, dofs).predictability
        < NEARLY_WHITE
        for one in trial.residuals
    )


def _regressor_penalties(
    trials: Trials, robust: RobustPenalties
) -> tuple[float, float]:
    """Return the measured and the robust penalty, lowered as far as the noise is so
    predictable that it belongs to the curve."""
    # One model's residuals can mislead, so ask the last third of the search.
    lowest = _log_interpolate(robust.gamma, robust.white, 1 / 3)
    asked = [trials(one) for one in robust.visited if one >= lowest]
    # A search that skips penalties may have gone on beyond the first without a change.
    del asked[sum(trial.added_dofs > 0 for trial in asked) + 1 :]
    asked.append(trials(robust.gamma))
    predictability = geometric_mean(
        trial.mean([one.predictability for one in trial.noises]) for trial in asked
    )
    following, share = FOLLOWING * robust.white, _ramp(predictability, PREDICTABLE)
    low, high = (
        _log_interpolate(min(gamma, MAX_PENALTY_RATIO * robust.white), following, share)
        for gamma in (robust.measured(), robust.gamma)
    )
    return low, high


def _shortness(trials: Trials) -> float:
    """Return the weight of `short_gamma` in the bounds; 0 for the detector."""
    if trials.goal.finds_changes:
        return 0.0
    return 1 - _ramp(len(trials.family.samples), SHORT)


def _ramp(value: float, ends: tuple[float, float]) -> float:
    """Map a value to between 0 and 1 at the ends, on a logarithmic scale."""
    low, high = ends
    return math.log(min(max(value, low), high) / low) / math.log(high / low)


def _log_interpolate(first: float, second: float, share: float) -> float:
    """Go this share of the way from `first` to `second`, on a logarithmic scale."""
    return first * (second / first) ** share if share < 1 else second
