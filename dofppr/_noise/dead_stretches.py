"""Stretches in which a channel is switched off or stuck, and shows no noise."""

import math

import numpy as np

from .._common import Floats, Mask

# Fewer live samples than these say nothing of the noise.
FEWEST_LIVE = 10


def is_live(y: Floats) -> Mask:
    """Flag the samples outside any run of equal values that is too long for chance.

    Coarse readings repeat by chance, as often as they do in the short runs. A channel
    that would have next to nothing left is live throughout.
    """
    starts = np.flatnonzero(np.r_[True, y[1:] != y[:-1]])
    lengths = np.diff(starts, append=len(y))
    is_short = lengths <= max(math.isqrt(len(y)), FEWEST_LIVE)
    if lengths[is_short].sum() < FEWEST_LIVE:
        return np.ones(len(y), bool)
    repeats = 1 - is_short.sum() / (lengths[is_short].sum() + 1)
    is_dead = ~is_short & (-lengths * math.log(repeats) > 3 * math.log(len(y)))
    return np.repeat(~is_dead, lengths)
