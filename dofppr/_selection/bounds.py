"""How the noise bounds cross-validation, for cv_loss="auto".

One-step forecasts cannot tell slow noise from signal, and they say little about a short
series or its last few samples. docs/rules.md has the formulas.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._solvers import Family
from .cross_validation import most_dofs
from .robust import Verdict
from .short import short_gamma
from .trials import Trial, Trials

# To the regressor, noise needs at most this times the white penalty, as AR(1) with a
# correlation of 0.7 does. Anything slower is part of the curve.
MOST_SLOWNESS = 20.0
# So are residuals that foretell each other. From the first to the second ratio of
# their variance to that of their innovations, the penalty falls to half the white one.
PREDICTABLE = 2.0, 4.0
# A bound gives way as its CV score rises from the first to the second times the best.
COSTLY = 1.7, 2.5
# A series counts as short up to the first number of samples, and not from the second.
SHORT = 50, 100


class Bounds(NamedTuple):
    floor: float
    ceiling: float


def bounds_of(trials: Trials, verdict: Verdict, *se_factors: float) -> list[Bounds]:
    """For a window of each width."""
    family, trial = trials.family, trials(verdict.gamma)
    is_exact = trial.cost == 0 and family.samples.replicates is None
    floor, base, short, shortness = verdict.prominent, verdict.gamma, 1.0, 0.0
    if not family.settings.finds_changes:
        predictability = trial.mean([one.predictability for one in trial.noises])
        slow = min(verdict.gamma, MOST_SLOWNESS * verdict.white)
        floor = base = _between(
            slow, verdict.white / 2, _ramp(predictability, PREDICTABLE)
        )
        if shortness := _shortness(family):
            short = short_gamma(trials, most_dofs(family))

    def at(se_factor: float) -> Bounds:
        high = max(base * (1 if is_exact else 1 + se_factor), floor)
        high = _between(high, short * max(se_factor, 1), shortness)
        # Only the best forecast, in plain noise, may take dofs that noise pays for.
        low = _between(floor, short, shortness)
        low -= min(verdict.white, low) * max(1 - se_factor, 0)
        return Bounds(low, high)

    return list(map(at, se_factors))


def bounded(
    gamma: float, bounds: Bounds, trials: Trials, cost_of: Callable[[float], float]
) -> float:
    """`cost_of` gives a penalty's CV score over the best one."""
    family, (floor, ceiling) = trials.family, bounds
    bound = min(max(gamma, floor), ceiling)
    if gamma > ceiling and trials(ceiling).dofs > most_dofs(family):
        return gamma
    if bound == gamma or family.settings.finds_changes:
        return bound
    if gamma > ceiling and adds_only_spikes(trials(ceiling), trials(gamma)):
        return gamma
    trust = 1 - _shortness(family) if gamma > ceiling else 1
    return _between(bound, gamma, trust * _ramp(cost_of(bound), COSTLY))


def adds_only_spikes(fine: Trial, coarse: Trial) -> bool:
    (lasting, fleeting), (kept_lasting, kept_fleeting) = map(
        count_changes, (fine, coarse)
    )
    return lasting <= kept_lasting and fleeting > kept_fleeting


def count_changes(trial: Trial) -> tuple[int, int]:
    """The lasting ones, and the fleeting ones, which border a spike's segment."""
    is_spike = (trial.rows <= 2) & (trial.rows.max() >= 12)
    # A segment that an end of the series cuts off may be the start of a long one.
    is_spike[[0, -1]] &= trial.rows[[0, -1]] == 1
    fleeting = int(np.count_nonzero(is_spike[1:] | is_spike[:-1]))
    return len(is_spike) - 1 - fleeting, fleeting


def _shortness(family: Family) -> float:
    return 1 - _ramp(len(family.samples), SHORT)


def _ramp(value: float, ends: tuple[float, float]) -> float:
    """From 0 to 1 between the ends, on a logarithmic scale."""
    low, high = ends
    return math.log(min(max(value, low), high) / low) / math.log(high / low)


def _between(first: float, second: float, share: float) -> float:
    return first * (second / first) ** share if share < 1 else second
