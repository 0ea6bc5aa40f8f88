"""The regressor's penalty for a short series, whose few forecasts show no shape."""

import math

from scipy.special import betainc

from .doubts import crowding
from .gauge import Gauge
from .ladder import Ladder
from .trials import RUNG, Trial, Trials

# A kink gains this share of what a step gains from noise, since its places differ less.
KINK = 0.9
# Up to so many rows, the residuals are too few to judge one dof at a time.
TINY = 12
# The chance with which noise may give a tiny series a shape of any one size. Lines and
# single steps are the easiest to tell, so they get a quarter of it.
BY_CHANCE = 0.055


def short_gamma(ladder: Ladder, most_dofs: int) -> float:
    """That of the finest model that holds in white noise, or of a clear shape."""
    trials, gauge = ladder.trials, ladder.gauge

    def in_white_noise(trial: Trial, _: float) -> tuple[float, float]:
        return gauge.threshold(trial, gauge.slowest ** crowding(trial)), 0.0

    gamma = ladder.climb(in_white_noise).gamma
    # Changes that barely hold may vouch for each other, but a lone one goes.
    if len(trials(gamma).rows) - len(trials(RUNG * gamma).rows) <= 1:
        gamma *= RUNG
    if gauge.per_dof < 1:
        gamma *= KINK
    is_squared = (
        trials.family.loss_power == 2 and not trials.family.settings.has_spreads
    )
    if gauge.count <= TINY and is_squared:
        return min(gamma, _clearest_shape(trials, gauge, most_dofs))
    return gamma


def _clearest_shape(trials: Trials, gauge: Gauge, most_dofs: int) -> float:
    """A penalty that selects it; infinite if noise could have given them all."""
    gamma, total = trials.constant.cost, gauge.cost(trials.simplest)
    found: dict[Trial, float] = {}
    while gamma > gauge.floor and (trial := trials(gamma)).dofs <= most_dofs:
        if trial.found and trial.dofs < gauge.count:
            found.setdefault(trial, gamma)
        if trial.cost == 0:
            break
        gamma /= RUNG
    best = math.inf, math.inf
    for trial, gamma in found.items():
        # The F-test against the simplest model, times the ways to place further dofs.
        further, size = trial.found, round(gauge.count)
        chance = betainc(
            (size - trial.dofs) / 2, further / 2, gauge.cost(trial) / total
        )
        chance *= math.comb(size, further) * gauge.per_dof**further
        if chance < BY_CHANCE / (4 if further == 1 else 1):
            best = min(best, (float(chance), gamma))
    return best[1]
