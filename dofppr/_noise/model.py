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

from .._common import MAD_TO_SIGMA, Floats, Ints, Mask, as_indices
from .._kernels import partial_correlations, residual_moments, steps_without_jumps
from .levels import OUTLIER_SIGMAS

# Enough for a year of months on top of a trend.
MOST_LAGS = 13
SAMPLES_PER_LAG = 10
# Bursts are sought in windows of so many samples. In homoscedastic noise, the highest
# variance of a window is up to PEAK_BY_CHANCE times the lower quartile of them all.
WINDOW = 25
PEAK_BY_CHANCE = 3.3


class Noise(NamedTuple):
    """A model of weighted residuals, whose variances are those of a row of weight 1."""

    size: int
    squares: float
    partials: list[float]  # the partial autocorrelations, up to the last that counts
    first: float  # the lag-1 autocorrelation before it is shrunk
    score: float  # the z-score of `first`
    deviance: float  # minus twice the log-likelihood, plus a price for each lag
    tail_inflation: float  # from 1 up: the factor for heavy tails or a burst

    @property
    def correlation(self) -> float:
        """The lag-1 autocorrelation."""
        return self.partials[0] if self.partials else 0.0

    @property
    def long_run(self) -> float:
        """The long-run variance ratio: a long mean's variance over white noise's."""
        return math.prod(map(long_run_of, self.partials))

    @property
    def peak_long_run(self) -> float:
        """The highest long-run variance ratio among the orders from 0 to the model's.

        A cycle cancels in a long mean, but not in that of half a turn.
        """
        return max(accumulate(map(long_run_of, self.partials), mul, initial=1.0))

    @property
    def predictability(self) -> float:
        """The variance over the innovation variance."""
        return 1 / math.prod(1 - one**2 for one in self.partials)

    def correlation_times(self, values: Floats) -> Floats:
        """Multiply a vector by the samples' correlation matrix."""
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
    """Return the long-run variance ratio of AR(1) noise."""
    return (1 + correlation) / (1 - correlation)


def estimate_noise(residuals: Floats, starts: Ints, dofs: Ints) -> Noise:
    """Fit the model to one channel's residuals from segments with these dofs."""
    size, residuals = len(residuals), np.ascontiguousarray(residuals)
    squares, kurtosis, windows = residual_moments(residuals, WINDOW)
    if squares == 0:
        return Noise(size, 0.0, [], 0.0, 0.0, -math.inf, 1.0)
    lags = min(MOST_LAGS, max(size // SAMPLES_PER_LAG, 2))
    correlations, gains, pairs = partial_correlations(
        residuals, as_indices(starts), as_indices(dofs), lags
    )
    shares, gain = _shrink_lags(gains, math.log(size))
    tails = (kurtosis - 2 * math.sqrt(24 / size)) / 3  # less two standard errors
    return Noise(
        size=size,
        squares=squares,
        partials=list(map(mul, shares, correlations)),
        first=correlations[0],
        score=correlations[0] * math.sqrt(pairs),
        deviance=size * math.log(squares) - gain,
        tail_inflation=max(tails, _burst_inflation(*windows), 1.0),
    )


def noise_of_steps(y: Floats, weights: Floats) -> tuple[Noise, Mask]:
    """Fit the model to a channel's first differences, and flag the jumps left out."""
    steps, is_jump = steps_without_jumps(y, weights, OUTLIER_SIGMAS * MAD_TO_SIGMA)
    return estimate_noise(steps, np.zeros(1, np.intp), np.ones(1, np.intp)), is_jump


def _burst_inflation(peak: float, mean: float, quartile: float) -> float:
    """Return the peak deviation over the mean one, as far as it exceeds chance.

    The arguments summarize the windows' variances. Those come from first differences,
    of which a model that overfits a burst removes little.
    """
    if not peak:
        return 1.0
    usual = math.sqrt(peak) * math.sqrt(mean)
    return peak / max(usual, PEAK_BY_CHANCE * quartile)


def _shrink_lags(gains: list[float], price: float) -> tuple[list[float], float]:
    """Return each lag's shrinkage factor, up to the last nonzero, and the net gain.

    A lag needs all before it, so the gains are first made to fall by pooling adjacent
    violators. The factor is then 1 - (price / gain)**2, or 0 up to the price.
    """
    if max(gains) <= price:
        return [], 0.0
    pools: list[tuple[float, int]] = []  # their gains and lags, with falling means
    for gain in gains:
        lags = 1
        while pools and pools[-1][0] * lags <= gain * pools[-1][1]:
            gain_before, lags_before = pools.pop()
            gain, lags = gain + gain_before, lags + lags_before
        pools.append((gain, lags))
    means = [gain / lags for gain, lags in pools for _ in range(lags)]
    means = [mean for mean in means if mean > price]
    return [1 - (price / mean) ** 2 for mean in means], sum(means) - price * len(means)
