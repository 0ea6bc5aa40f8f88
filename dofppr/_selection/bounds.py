"""How the noise bounds cross-validation, for cv_loss="auto".

One-step forecasts cannot tell slow noise from signal, and they say little about a short
series or its last few samples. docs/rules.md has the formulas.
"""

import math
from collections.abc import Callable
from statistics import geometric_mean
from typing import NamedTuple

from .._solvers import Family
from .cross_validation import most_dofs
from .robust import BEYOND_DOUBT, Verdict
from .short import short_gamma
from .trials import RUNG, Trials

# Each pair is the start and the end of a ramp.
# Residuals are part of the curve if the samples before them cut their variance by this
# factor. AR(1) noise with a correlation of 0.7 has 2.
PREDICTABLE = 2.2, 3.5
# A bound gives way as its CV score rises to this times the best. That of true lines in
# the same noise is about 2.
COSTLY = 2.2, 3.6
# With so many samples, a series ceases to be short.
SHORT = 50, 100
# A curve that is followed needs this share of the white penalty.
FOLLOWING = 0.25


class Bounds(NamedTuple):
    floor: float
    ceiling: float


def bounds_of(trials: Trials, verdict: Verdict, *se_factors: float) -> list[Bounds]:
    """For a window of each width."""
    family = trials.family
    floor, base = verdict.prominent, verdict.gamma
    if not family.settings.finds_changes:
        floor, base = _beneath_the_curve(trials, verdict)
    shortness = _shortness(family)
    short = short_gamma(verdict.ladder, most_dofs(family)) if shortness else base
    is_exact = trials(verdict.gamma).cost == 0 and family.samples.replicates is None

    def at(se_factor: float) -> Bounds:
        high = max(base * (1 if is_exact else 1 + se_factor), floor)
        high = _between(high, short * max(se_factor, 1), shortness)
        low = _between(floor, short, shortness)
        # Only the best forecast, in plain noise, may take dofs that noise pays for.
        return Bounds(low - min(verdict.white, low) * max(1 - se_factor, 0), high)

    return list(map(at, se_factors))


def bounded(
    gamma: float, bounds: Bounds, trials: Trials, cost_of: Callable[[float], float]
) -> float:
    """`cost_of` gives a penalty's CV score over the best one."""
    family, (floor, ceiling) = trials.family, bounds
    may_give_way = not family.settings.finds_changes
    if gamma < floor:
        return _between(floor, gamma, may_give_way and _ramp(cost_of(floor), COSTLY))
    while ceiling < gamma and trials(ceiling).dofs > most_dofs(family):
        ceiling *= RUNG
    if ceiling >= gamma or not may_give_way:
        return min(ceiling, gamma)
    cheap = ceiling
    while cheap < gamma and cost_of(cheap) > COSTLY[0]:
        cheap *= RUNG
    return _between(min(cheap, gamma), ceiling, _shortness(family))


def is_firm(bounds: Bounds, verdict: Verdict, trials: Trials) -> bool:
    """Whether they hold whatever the forecasts say. The regressor's do in plain noise,
    where no other model could forecast much better."""
    family, trial = trials.family, trials(bounds.ceiling)
    is_plain = verdict.gamma < RUNG * verdict.white
    holds = family.settings.finds_changes or (is_plain and not _shortness(family))
    return holds and trial.dofs <= most_dofs(family)


def _beneath_the_curve(trials: Trials, verdict: Verdict) -> tuple[float, float]:
    """The noise's least and greatest penalty, without what is in truth the curve."""
    # One model's residuals can mislead, so ask the last third of the climb.
    lowest = _between(verdict.gamma, verdict.white, 1 / 3)
    asked = [trials(one) for one in (*verdict.rungs, verdict.gamma) if one >= lowest]
    predictability = geometric_mean(
        trial.mean([one.predictability for one in trial.noises]) for trial in asked
    )
    following, share = FOLLOWING * verdict.white, _ramp(predictability, PREDICTABLE)
    low, high = (
        _between(min(gamma, BEYOND_DOUBT * verdict.white), following, share)
        for gamma in (verdict.measure(), verdict.gamma)
    )
    return low, high


def _shortness(family: Family) -> float:
    """How far the regressor goes by `short_gamma`."""
    if family.settings.finds_changes:
        return 0.0
    return 1 - _ramp(len(family.samples), SHORT)


def _ramp(value: float, ends: tuple[float, float]) -> float:
    """From 0 to 1 between the ends, on a logarithmic scale."""
    low, high = ends
    return math.log(min(max(value, low), high) / low) / math.log(high / low)


def _between(first: float, second: float, share: float) -> float:
    """Likewise on a logarithmic scale."""
    return first * (second / first) ** share if share < 1 else second
