"""gamma="robust": the least penalty that the series' own noise would not pay.

It asks only for the models of single penalties, so the path changes nothing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._common import Samples
from .bursts import above_bursts
from .noise import NoiseGauge
from .trials import RUNG, Trial, Trials

# The search rises, so it starts low: at this share of what the local noise suggests or,
# where that is unknown, of the whole series' cost per sample.
LOW_START, BLIND_START = 0.5, 1e-6
# A penalty keeps this clear of its threshold.
HEADROOM = 1.02
# In standard errors: beyond this, residuals are correlated or heavy-tailed.
SIGNIFICANT = 3.0
# A model is too dense to vouch for its noise if this share of the rows lies in segments
# with fewer rows per dof than this; or under a season, whose trend is slow, than this.
DENSE_SHARE, ROWS_PER_DOF, ROWS_PER_SEASONAL_DOF = 0.2, 3, 6
# Steps also fit AR(1) noise better than its own law does: per dof, by up to the first
# plus the second times rho squared. The correlation that they leave, in standard
# errors, adds to the second, and its square counts against them by the third.
PRICE_OF_DOF, PRICE_OF_SLOWNESS, PRICE_OF_CORRELATION = 6.0, 2.5, 2.0
# At this gain per dof, correlated residuals only show more detail of the signal.
DECISIVE = 15.0
# In rough noise a dof must gain this times the model's cost per dof, which a step of
# under two deviations does not, or else this times ln n times the series' variance.
VISIBLE, LARGE = 1.5, 2.0


class Verdict(NamedTuple):
    gamma: float
    is_plain: bool  # the noise looks white and Gaussian
    white: float  # the penalty if it were


def robust_gamma(trials: Trials) -> Verdict:
    gauge = NoiseGauge(trials.family)
    white = _least_supported(
        trials, gauge, _start(trials, gauge), gauge.white_threshold
    )
    finest = trials(white)
    if gauge.cost(finest) == 0:
        return Verdict(white, True, white)
    gamma = above_bursts(trials, white)
    slow = _least_supported(trials, gauge, white, gauge.correlated_threshold)
    is_correlated = _is_dense(finest, trials.family.samples) or _is_correlated(
        trials, gauge, trials(gamma), trials(max(gamma, slow))
    )
    if is_correlated:
        gamma = max(gamma, slow)
    if is_correlated or gauge.tail_score(finest) > SIGNIFICANT:
        visible = VISIBLE * finest.cost / finest.dofs
        variance = trials.constant.cost / gauge.size
        large = gauge.per_dof * LARGE * math.log(gauge.size) * variance
        gamma = max(gamma, min(visible, large) * gauge.share_of_one_channel(finest))
    gamma = max(gamma, white * gauge.unevenness(finest))
    return Verdict(gamma, gamma == white and not is_correlated, white)


def _start(trials: Trials, gauge: NoiseGauge) -> float:
    level = (
        LOW_START * gauge.local_level()
        or BLIND_START * trials.constant.cost / gauge.size
    )
    gamma = (
        max(gauge.per_dof * gauge.evidence * level, gauge.floor) or trials.family.unit
    )
    # On a steep or noiseless signal even runs of three overstate the noise.
    for _ in range(3):
        trial = trials(gamma)
        threshold = gauge.white_threshold(trial)
        if trial.dofs > gauge.most_dofs or not 0 < threshold < gamma / RUNG:
            break
        gamma = threshold
    return gamma


def _least_supported(
    trials: Trials,
    gauge: NoiseGauge,
    gamma: float,
    threshold_of: Callable[[Trial], float],
) -> float:
    """Raise the penalty until its own model bears it out."""
    while (trial := trials(gamma)).dofs > 1:
        threshold = math.inf if trial.dofs > gauge.most_dofs else threshold_of(trial)
        if threshold <= gamma:
            return gamma
        # By rungs, so as not to pass over a model that would hold.
        gamma = min(HEADROOM * threshold, RUNG * gamma)
    # A constant holds at any higher penalty, but later rows need the right one.
    return max(gamma, threshold_of(trial))


def _is_dense(trial: Trial, samples: Samples) -> bool:
    """A shredded curve or cycle leaves residuals that look white, too."""
    least = ROWS_PER_SEASONAL_DOF if samples.removed.period else ROWS_PER_DOF
    crowded = trial.rows < least * trial.segmentation.dofs
    return bool(trial.rows[crowded].sum() > DENSE_SHARE * trial.rows.sum())


def _is_correlated(
    trials: Trials, gauge: NoiseGauge, fine: Trial, coarse: Trial
) -> bool:
    """Whether the coarse model in slow noise is likelier than the fine one in white."""
    score = gauge.correlation_score(fine)
    if fine.dofs == coarse.dofs or fine.cost == 0:
        return score > SIGNIFICANT
    # Around the coarse model, or around the mean: a random walk has no level to keep.
    whitened = min(one.innovations(coarse) for one in (coarse, trials.constant))
    scatter = (gauge.cost(fine) / fine.cost - 1) * fine.squares
    quotient = (whitened + scatter) / (fine.squares + scatter)
    ratio = gauge.size * math.log(quotient) if quotient > 0 else -math.inf
    ratio /= gauge.share_of_one_channel(fine)
    steps = gauge.per_dof * (fine.dofs - coarse.dofs)
    samples = trials.family.samples
    # No real cycle repeats exactly, and a dof for every turn follows its changes.
    follows_a_cycle = fine.dofs * samples.removed.period > samples.t[-1] - samples.t[0]
    if score > SIGNIFICANT or follows_a_cycle:
        return ratio < DECISIVE * steps
    excess, slowness = max(score, 0), max(trials.constant.correlation, 0) ** 2
    price = PRICE_OF_DOF + (PRICE_OF_SLOWNESS + excess) * slowness
    return ratio - PRICE_OF_CORRELATION * excess**2 < price * steps
