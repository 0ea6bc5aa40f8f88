"""Where a jump lies between two samples."""

import numpy as np

from .._common import Floats, Ints
from .._kernels import closest_points
from .pieces import Pieces

# Distances that differ by this share of the functions' size count as equal.
ROUNDING = 64 * np.finfo(float).eps


def place_breaks(
    pieces: Pieces,
    before: Ints,
    after: Ints,
    lows: Floats,
    highs: Floats,
    rule: str,
    scale: Floats | float = 1.0,
) -> Floats:
    """A break in each gap, between the pieces before and after it. Their distance is
    that of the channels over `scale`."""
    radii = (highs - lows) / 2
    middles = lows + radii
    # Constants are equally close everywhere.
    if rule == "midpoint" or len(middles) == 0 or pieces.is_constant:
        return middles
    with np.errstate(over="ignore", invalid="ignore"):
        both = np.concatenate((before, after))
        powers = pieces.powers(both, np.tile(middles, 2), np.tile(radii, 2)) / scale
        left, right = powers.reshape(2, len(before), -1, pieces.n_channels)
        sizes = (np.abs(left) + np.abs(right)).sum(axis=(1, 2))
        differences = (left - right) / sizes[:, np.newaxis, np.newaxis]
    # Functions that vanish or overflow in the gap leave the midpoint.
    differences[~np.isfinite(differences).all(axis=(1, 2))] = 0
    where = closest_points(
        np.ascontiguousarray(differences.transpose(0, 2, 1)), ROUNDING
    )
    breaks = np.where(
        where == 1, highs, np.where(where == -1, lows, middles + where * radii)
    )
    return breaks.clip(lows, highs)
