"""One channel's noise as an autoregression, perhaps with heavy tails or bursts.

Each departure from white Gaussian noise counts only as far as it exceeds what chance
would give. So the model is continuous in the data, and mostly exact for such noise.
"""

import math
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from .._common import Floats, Ints, Mask, as_indices
from .._kernels import partial_correlations, residual_moments, steps_without_jumps
from .levels import FAR_OFF, MAD_TO_SIGMA

# Enough for a year of months on top of a trend.
MOST_LAGS = 13
SAMPLES_PER_LAG = 10
WINDOW = 25
# In even noise, the loudest window has up to this times the lower quartile's variance.
LOUDEST_BY_CHANCE = 3.3


class Noise(NamedTuple):
    """Of weighted residuals, so variances are those of a row of weight 1."""

    size: int
    squares: float
    partials: list[float]  # the partial autocorrelations, up to the last that counts
    first: float  # the first one before it is shrunk
    score: float  # that in standard errors
    deviance: float  # minus twice the log-likelihood, plus a price for each lag
    roughness: float  # from 1 up: what tails or a loud stretch add to the variance

    @property
    def correlation(self) -> float:
        """That of neighbouring samples."""
        return self.partials[0] if self.partials else 0.0

    @property
    def long_run(self) -> float:
        """The variance of a long mean, over that in white noise."""
        return math.prod(map(long_run_of, self.partials))

    @property
    def slowness(self) -> float:
        """Like `long_run`, at the length where that is highest. A cycle cancels in a
        long mean, but not in that of half a turn."""
        return max(accumulate(map(long_run_of, self.partials), mul, initial=1.0))

    @property
    def predictability(self) -> float:
        """The variance, over what is left of it once the samples before are known."""
        return 1 / math.prod(1 - one**2 for one in self.partials)

    def correlation_times(self, values: Floats) -> Floats:
        """The samples' correlation matrix times a vector."""
        if not self.partials:
            return values
        weights, correlations = np.ones(1), np.ones(1)
        for lag, partial in enumerate(self.partials):  # Levinson's recursion
            unforeseen = math.prod(1 - one**2 for one in self.partials[:lag])
            following = partial * unforeseen - weights[1:] @ correlations[:0:-1]
            correlations = np.append(correlations, following)
            weights = np.r_[weights, 0] - partial * np.r_[0, weights[::-1]]
        # The correlations from lag 0 up are the impulse response of this filter.
        taps = np.convolve(weights, correlations)[: len(self.partials)]
        behind = lfilter(taps, weights, values)
        return behind + lfilter(taps, weights, values[::-1])[::-1] - values


def long_run_of(correlation: float) -> float:
    """`Noise.long_run` for a single lag."""
    return (1 + correlation) / (1 - correlation)


def estimate_noise(residuals: Floats, starts: Ints, dofs: Ints) -> Noise:
    """From what segments with these starts and dofs leave of one channel."""
    size, residuals = len(residuals), np.ascontiguousarray(residuals)
    squares, kurtosis, windows = residual_moments(residuals, WINDOW)
    if squares == 0:
        return Noise(size, 0.0, [], 0.0, 0.0, -math.inf, 1.0)
    lags = min(MOST_LAGS, max(size // SAMPLES_PER_LAG, 2))
    correlations, gains, pairs = partial_correlations(
        residuals, as_indices(starts), as_indices(dofs), lags
    )
    shares, gain = _worth(gains, math.log(size))
    tails = (kurtosis - 2 * math.sqrt(24 / size)) / 3  # less two standard errors
    return Noise(
        size=size,
        squares=squares,
        partials=list(map(mul, shares, correlations)),
        first=correlations[0],
        score=correlations[0] * math.sqrt(pairs),
        deviance=size * math.log(squares) - gain,
        roughness=max(tails, _unevenness(*windows), 1.0),
    )


def noise_of_steps(y: Floats, weights: Floats) -> tuple[Noise, Mask]:
    """That of a channel which keeps no level, and the jumps that it leaves out."""
    steps, is_jump = steps_without_jumps(y, weights, FAR_OFF * MAD_TO_SIGMA)
    return estimate_noise(steps, np.zeros(1, np.intp), np.ones(1, np.intp)), is_jump


def _unevenness(loudest: float, mean: float, quartile: float) -> float:
    """The loudest window's deviation over the mean's, as far as it exceeds chance. It
    comes from the steps, of which a model that chases the noise there takes little."""
    if not loudest:
        return 1.0
    usual = math.sqrt(loudest) * math.sqrt(mean)
    return loudest / max(usual, LOUDEST_BY_CHANCE * quartile)


def _worth(gains: list[float], price: float) -> tuple[list[float], float]:
    """How much each lag counts, up to the last that does, and their net gain.

    A lag needs all before it, so weak ones share the gain of a strong one after them.
    Up to the price it counts for nothing, and then by 1 - (price / gain)**2.
    """
    runs: list[tuple[float, int]] = []  # their gains and lags, with falling means
    for gain in gains:
        lags = 1
        while runs and runs[-1][0] * lags <= gain * runs[-1][1]:
            gain_before, lags_before = runs.pop()
            gain, lags = gain + gain_before, lags + lags_before
        runs.append((gain, lags))
    means = [gain / lags for gain, lags in runs for _ in range(lags)]
    means = [mean for mean in means if mean > price]
    return [1 - (price / mean) ** 2 for mean in means], sum(means) - price * len(means)
