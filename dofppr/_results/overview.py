"""A fit in one row: its changes, and where it stands now."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .curve import Curve
from .sizes import furthest_from_0, sizes_of_changes

# The times in a segment that give its mean.
NODES = 8


def overview_of(curve: Curve) -> dict[str, Any]:
    """With several channels, the last three entries come once for each."""
    last, (start, end) = len(curve.breaks), curve.bounds[-2:]
    points, weights = legendre.leggauss(NODES)
    t = np.r_[start, end, start + (end - start) * (points + 1) / 2]
    values = curve.pieces.values(np.full(len(t), last), t)
    by_channel = {
        "last_level": weights @ values[2:] / 2,
        "last_slope": (values[1] - values[0]) / ((end - start) or 1),
        "largest_change": furthest_from_0(
            np.vstack([0 * values[0], sizes_of_changes(curve)])
        ),
    }
    row = {
        "n_changes": last,
        "last_change": curve.axis.decode(curve.breaks[-1:])[0] if last else None,
    }
    for name, entries in by_channel.items():
        for channel, entry in enumerate(entries):
            row[f"{name}_{channel}" if curve.n_channels > 1 else name] = entry
    return row
