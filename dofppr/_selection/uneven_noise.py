"""The regressor's floor in noise that grows with the time or with the level.

One penalty serves the whole series, so it must withstand the noise where that is
largest. docs/rules.md has the formulas.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from .._common import Floats
from .._noise import estimate_noise, fit_variance_function
from .critical_values import BASE, PER_PLACE, LikelihoodRatioTest
from .trials import Trial

# A variance function counts from a likelihood ratio of this times ln n on.
PRICE = 4.0
# It ceases to count as the residuals' `Noise.predictability` rises through this range:
# they then hold a curve, whose size may well grow with the level.
PREDICTABLE = 1.2, 1.8
# Likewise with the kurtosis that it leaves, as it does of spikes and bursts.
HEAVY = 6.0, 12.0


def least_in_uneven_noise(
    white: float, trial: Trial, test: LikelihoodRatioTest
) -> float:
    """Return the critical value under the variance function of a trial's residuals.

    As that function gets doubtful, the result falls to the `white` penalty. It is 0 if
    there is no such function.
    """
    family, samples = test.family, test.family.samples
    is_even = all(one.tail_inflation == 1 for one in trial.noises)
    if is_even or family.loss_power != 2 or family.is_deviance or not white:
        return 0.0
    price, least = PRICE * math.log(len(samples)), 0.0
    starts, dofs = trial.segmentation.starts, trial.segmentation.dofs
    for y, residuals, noise in zip(
        samples.y.T, trial.residuals, trial.noises, strict=True
    ):
        level = y - residuals / np.sqrt(samples.weights)
        variances, gain, kurtosis = fit_variance_function(residuals, samples.t, level)
        if gain <= price:
            continue
        # A few loud samples look correlated by chance, and quiet ones by any misfit.
        even = estimate_noise(residuals / np.sqrt(variances), starts, dofs)
        predictability = min(noise.predictability, even.predictability)
        share = float(
            np.interp(predictability, PREDICTABLE, [1 - (price / gain) ** 2, 0])
        )
        share *= float(np.interp(kurtosis, HEAVY, [1, 0]))
        if share:
            least = max(least, white * (critical_gain(variances) / white) ** share)
    return least


def critical_gain(variances: Floats) -> float:
    """The gain that noise of these variances reaches at one place or another.

    Each place's chance falls exponentially with the gain over its variance. Where all
    are equal, this is the critical value of `LikelihoodRatioTest`.
    """
    largest = float(variances.max())
    precisions = largest / np.maximum(variances, 1e-9 * largest)

    def log_chance(gain: float) -> float:
        return float(logsumexp((BASE - gain * precisions) / PER_PLACE))

    most = BASE + PER_PLACE * math.log(len(variances)) + 1
    return largest * float(brentq(log_chance, BASE - 1, most, rtol=1e-9))
