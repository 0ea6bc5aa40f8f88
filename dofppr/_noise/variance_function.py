"""Noise whose variance rises or falls smoothly with the time, or with the level."""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats

# With a driver u from 0 to 1, the variance is a power of u + c for one of these c. The
# first is nearly proportional noise, and the last nearly an exponential.
OFFSETS = np.array([0.01, 0.1, 10.0])
# The fit reads at most so many samples, and takes so many steps of Fisher scoring.
MOST_SAMPLES, STEPS = 2000, 8
# A square counts up to this times its variance, so that no outlier decides.
MOST_RATIO = 16.0


class VarianceFunction(NamedTuple):
    variances: Floats  # by sample
    gain: float  # the likelihood ratio against one variance, as a deviance
    kurtosis: float  # of the differences over their deviations: 3, if it explains all


def fit_variance_function(residuals: Floats, *drivers: Floats) -> VarianceFunction:
    """The likeliest variance function of one of the drivers, by gamma regression.

    It is fitted to second differences, to which slow noise and misfit add little.
    """
    squares = np.diff(residuals, 2) ** 2 / 6
    spreads = [(one, np.ptp(one)) for one in drivers]
    shares = [(one - one.min()) / spread for one, spread in spreads if spread > 0]
    if not shares or not squares.any():
        return VarianceFunction(np.zeros(len(residuals)), 0.0, 3.0)
    stride = math.ceil(len(squares) / MOST_SAMPLES)
    squares, unit = squares[::stride], squares.mean()
    squares = squares / unit
    options = [(share, offset) for share in shares for offset in OFFSETS]
    columns = np.log([share[1:-1:stride] + offset for share, offset in options])
    centres = columns.mean(axis=1, keepdims=True)
    columns -= centres
    norms = np.maximum(np.sum(columns**2, axis=1, keepdims=True), 1e-300)

    # Harvey's estimate, from the logarithms, is the start.
    logs = np.log(squares + 1e-3 * np.median(squares) + 1e-12)
    powers = columns @ logs[:, np.newaxis] / norms
    levels = np.full_like(powers, logs.mean() + 1.27)
    for _ in range(STEPS):
        scores = np.minimum(squares / np.exp(levels + powers * columns), MOST_RATIO) - 1
        levels += np.log1p(scores.mean(axis=1, keepdims=True).clip(-0.9))
        powers += np.sum(columns * scores, axis=1, keepdims=True) / norms

    def deviances(logs: Floats) -> Floats:
        ratios = squares / np.exp(logs)
        tails = MOST_RATIO * np.log(np.maximum(ratios / MOST_RATIO, 1))
        return np.sum(logs + np.minimum(ratios, MOST_RATIO) + tails, axis=-1)

    found = deviances(levels + powers * columns)
    best = int(found.argmin())
    share, offset = options[best]
    fitted = levels[best] + powers[best] * (np.log(share + offset) - centres[best])
    constant = deviances(np.c_[np.linspace(-8, 0.5, 35)]).min()
    ratios = squares / np.exp(fitted[1:-1:stride])
    kurtosis = float(np.mean(ratios**2) / ratios.mean() ** 2)
    return VarianceFunction(
        unit * np.exp(fitted), float(constant - found[best]), kurtosis
    )
