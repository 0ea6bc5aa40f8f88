"""The noise that a channel's residuals suggest: white, or autoregressive."""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.linalg import solve_toeplitz

from .._common import Floats

MOST_LAGS, SAMPLES_PER_LAG = 10, 10
# On top of Schwarz's price for each lag, so that white noise passes 99 times in 100.
PRICE_OF_DOUBT = 2.0
CORRECTIONS = 4


class Noise(NamedTuple):
    """Variances are those of a row of weight 1."""

    variance: float
    dofs: float  # of Student's t for an interval
    within: float  # among the rows at one time
    lags: Floats = np.empty(0)  # the coefficients; none if it is white
    innovations: float = 0.0

    def covariance_times(self, columns: Floats) -> Floats:
        """Of the weighted samples, in their order."""
        if not len(self.lags):
            return self.variance * columns
        size = next_fast_len(4 * len(columns), real=True)
        spectrum = self.innovations / np.abs(rfft(np.r_[1, -self.lags], size)) ** 2
        transformed = rfft(columns, size, axis=0) * spectrum[:, np.newaxis]
        return irfft(transformed, size, axis=0)[: len(columns)]


def estimate_noise(
    residuals: Floats, scatter: Floats, trend_dofs: int, shared_dofs: int
) -> Noise:
    """From the samples' weighted residuals, and the rows' scatter if times repeat."""
    size, rows = len(residuals), len(scatter) or len(residuals)
    squares, spread = float(residuals @ residuals), float(scatter @ scatter)
    dofs = rows - trend_dofs - shared_dofs
    variance = (squares + spread) / dofs if dofs > 0 else math.nan
    white = Noise(variance, dofs, variance)
    lags = np.arange(min(MOST_LAGS, size // SAMPLES_PER_LAG) + 1)
    if not (squares > 0 and size > 2 * (trend_dofs + shared_dofs)):
        return white
    seen = (
        np.array([residuals[lag:] @ residuals[: size - lag] for lag in lags]) / squares
    )
    # Each dof of the trend has taken a long-run variance out of the short lags.
    share = trend_dofs / size
    taken = share * np.maximum(1 - share * lags, 0)
    prices = (math.log(size) * lags + PRICE_OF_DOUBT) * (lags > 0)
    left = [_autoregress((seen + taken)[: lag + 1])[1] for lag in lags]
    if not (order := int(np.argmin(size * np.log(left) + prices))):
        return white
    long_run = 1.0
    for _ in range(CORRECTIONS):
        covariances = (seen + taken * min(long_run, 1 / share))[: order + 1]
        coefficients, innovations = _autoregress(covariances)
        long_run = innovations / (1 - coefficients.sum()) ** 2
    unit = squares / (size - shared_dofs)
    return Noise(
        variance=(unit * covariances[0] * size + spread) / rows,
        # The long-run variance is that much less certain than a variance.
        dofs=max((size - trend_dofs) / (1 + 2 * long_run / covariances[0]), 2),
        within=spread / max(rows - size, 1),
        lags=coefficients,
        innovations=unit * innovations,
    )


def _autoregress(covariances: Floats) -> tuple[Floats, float]:
    """Yule and Walker's coefficients, and the variance that they leave."""
    if len(covariances) == 1:
        return np.empty(0), covariances[0]
    coefficients = solve_toeplitz(covariances[:-1], covariances[1:])
    return coefficients, float(covariances[0] - coefficients @ covariances[1:])
