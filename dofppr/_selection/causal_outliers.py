"""Outliers as an observer would tell them, who has not seen the later samples."""

from collections.abc import Sequence

import numpy as np

from .._common import Floats, Ints, Mask, Samples
from .._kernels import moving_median
from .._noise import OUTLIER_SIGMAS, moving_scale
from .outliers import FEWEST_SAMPLES

# The noise is estimated from so many of the latest first differences.
MEMORY = 31
# A sample far from the three before it waits for so many more: it is an outlier if the
# median of all five leaves it behind, and otherwise the first of a new level.
WAIT = 2


def screen_in_order(
    samples: Samples, known_times: Sequence[float] = ()
) -> tuple[Mask, Ints]:
    """Flag the samples to keep, and give for each of those the sample that settles it
    and all before it. One still waiting at the end has `len(samples)` for that."""
    size = len(samples)
    suspect, outlier = np.zeros((2, size), bool)
    roots = np.sqrt(samples.weights / samples.weights[0])
    for y in samples.y.T if size > FEWEST_SAMPLES else ():
        limit = OUTLIER_SIGMAS * _past_noise(y, roots) / roots
        recent = np.r_[y[0], moving_median(y, 3, mode="nearest", origin=1)[:-1]]
        far = np.abs(y - recent) > limit
        suspect |= far
        outlier |= far & (
            np.abs(y - moving_median(y, 2 * WAIT + 1, mode="nearest")) > limit
        )
    # A new level is expected at a known break, of which earlier samples say nothing.
    for start in samples.t.searchsorted(known_times):
        suspect[start : start + WAIT] = outlier[start : start + WAIT] = False
    settled = np.minimum(np.arange(size) + WAIT * suspect, size)
    kept = ~outlier | (settled == size)
    return kept, np.maximum.accumulate(settled)[kept]


def _past_noise(y: Floats, roots: Floats) -> Floats:
    """Estimate each sample's deviation from the first differences before it. It is
    infinite while there are too few."""
    steps = np.abs(np.diff(y)) / np.hypot(1 / roots[1:], 1 / roots[:-1])
    # Unknown steps lie on either side of the median in turn, and so leave it alone.
    unknown = np.resize([0, np.inf], MEMORY + 1)
    scales = moving_scale(np.r_[unknown, steps], MEMORY, origin=MEMORY // 2)
    sigma = scales[MEMORY : MEMORY + len(y)]
    # Coarse readings have mostly steps of 0, so take their mean square instead.
    squares = np.convolve(np.r_[0, 0, steps[:-1] ** 2], np.ones(MEMORY) / MEMORY)
    sigma = np.where(sigma > 0, sigma, np.sqrt(squares[: len(y)]))
    sigma[:FEWEST_SAMPLES] = np.inf
    return sigma + 4 * np.finfo(float).eps * np.abs(y)
