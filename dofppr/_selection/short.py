"""The regressor's penalty for a short series, whose few forecasts show no shape."""

import math

import numpy as np
from scipy.special import betainc

from .._common import Floats
from .critical_values import LikelihoodRatioTest
from .fixed_point import FixedPointSearch
from .overfitting import short_segment_share
from .trials import GRID_RATIO, Trial, Trials

# A kink gains this share of what a step gains from noise, since its places differ less.
KINK = 0.9
# Up to so many rows, the residuals are too few to judge one dof at a time.
TINY = 12
# The level of the F-test in a tiny series, for models of any one size. Lines and single
# steps are the easiest to tell, so they get a quarter of it.
SIGNIFICANCE = 0.055
# A spike of up to so many rows may be a part of the noise, which the residuals then
# lack. It takes about so many variances to buy its segment.
SPIKE_ROWS, SPIKE_VARIANCES = 2, 40.0


def short_gamma(search: FixedPointSearch, most_dofs: int) -> float:
    """Return the penalty of the finest model that is significant in white noise, or in
    a tiny series by an F-test."""
    trials, test = search.trials, search.test

    def in_white_noise(trial: Trial) -> tuple[float, float]:
        spikes = _count_spikes(trial, trials.family.samples.y)
        inflation = max(
            test.max_inflation ** short_segment_share(trial),
            min(1 + SPIKE_VARIANCES * spikes / test.count, test.max_inflation),
        )
        return test.critical_value(trial, inflation), 0.0

    gamma = search.run(in_white_noise).gamma
    # Several marginal changes support each other, but a lone one goes.
    if len(trials(gamma).rows) - len(trials(GRID_RATIO * gamma).rows) <= 1:
        gamma *= GRID_RATIO
    if trials.family.settings.continuity != "none":
        gamma *= KINK
    is_squared = trials.family.loss_power == 2 and not trials.family.is_deviance
    if test.count <= TINY and is_squared:
        return min(gamma, _most_significant(trials, test, most_dofs))
    return gamma


def _count_spikes(trial: Trial, y: Floats) -> int:
    """The brief segments that lie above both their neighbouring samples, or below."""
    starts = trial.segmentation.starts
    brief = 1 + np.flatnonzero(trial.rows[1:-1] <= SPIKE_ROWS)
    firsts, stops = starts[brief], starts[brief + 1]
    levels = (y[firsts] + y[stops - 1]) / 2
    products = np.sign(levels - y[firsts - 1]) * np.sign(levels - y[stops])
    return int(np.count_nonzero(products.sum(axis=1) > 0))


def _most_significant(
    trials: Trials, test: LikelihoodRatioTest, most_dofs: int
) -> float:
    """Return a penalty that selects the model with the least p-value in an F-test.

    It is infinite if no model is significant.
    """
    gamma, total = trials.constant.cost, test.cost(trials.simplest)
    found: dict[Trial, float] = {}
    while gamma > test.minimum and (trial := trials(gamma)).dofs <= most_dofs:
        if trial.added_dofs and trial.dofs < test.count:
            found.setdefault(trial, gamma)
        if trial.cost == 0:
            break
        gamma /= GRID_RATIO
    best = math.inf, math.inf
    for trial, gamma in found.items():
        # The F-test against the simplest model, with Bonferroni's factor for places.
        further, size = trial.dofs - trials.simplest.dofs, round(test.count)
        p_value = betainc(
            (size - trial.dofs) / 2, further / 2, test.cost(trial) / total
        )
        p_value *= math.comb(size, further) * test.per_dof**further
        if p_value < SIGNIFICANCE / (4 if further == 1 else 1):
            best = min(best, (float(p_value), gamma))
    return best[1]
