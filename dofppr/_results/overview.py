"""A fit in one row: its changes, and where it stands now."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .._common import Floats
from .curve import Curve

# The times in a segment at which its change is sought, and those that give its mean.
PLACES, NODES = 65, 8


def overview_of(curve: Curve) -> dict[str, Any]:
    """With several channels, the last three entries come once for each."""
    last, (start, end) = len(curve.breaks), curve.bounds[-2:]
    points, weights = legendre.leggauss(NODES)
    t = np.r_[start, end, start + (end - start) * (points + 1) / 2]
    values = curve.pieces.values(np.full(len(t), last), t)
    by_channel = {
        "last_level": weights @ values[2:] / 2,
        "last_slope": (values[1] - values[0]) / ((end - start) or 1),
        "largest_change": _largest(np.vstack([0 * values[0], sizes_of_changes(curve)])),
    }
    row = {
        "n_changes": last,
        "last_change": curve.axis.decode(curve.breaks[-1:])[0] if last else None,
    }
    for name, entries in by_channel.items():
        for channel, entry in enumerate(entries):
            row[f"{name}_{channel}" if curve.n_channels > 1 else name] = entry
    return row


def sizes_of_changes(curve: Curve) -> Floats:
    """By break and channel: how far the segment after it gets, within its span, from
    the tangent at the end of the one before."""
    before, breaks, pieces = np.arange(len(curve.breaks)), curve.breaks, curve.pieces
    t = np.linspace(breaks, curve.bounds[2:], PLACES)
    values = pieces.values(np.tile(before + 1, PLACES), t.ravel())
    ahead = (t - breaks)[..., np.newaxis]
    tangents = pieces.values(before, breaks) + pieces.slopes(before, breaks) * ahead
    return _largest(values.reshape(tangents.shape) - tangents)


def _largest(values: Floats) -> Floats:
    """Along the first axis, the entry that is furthest from 0."""
    return np.take_along_axis(values, np.abs(values).argmax(axis=0)[np.newaxis], 0)[0]
