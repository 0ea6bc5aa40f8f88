"""Bounds for the link of a mean of counts, whose errors the exponential magnifies."""

import math

import numpy as np

from .._common import Floats, SortedRows, median
from .._results import Curve

# On the link's scale: how far a value may lie outside those that the fit suggests.
MARGIN = math.log(2)
# A rate levels off at this times the highest, and grows exponentially up to half that.
MOST_GROWTH = 10


def within_reach(
    values: Floats, t: Floats, tangents: Curve, rows: SortedRows
) -> Floats:
    """Return the trend at times `t`, held near what the fit says of its working `rows`.

    In a gap those are the two neighbouring samples. Beyond the data they are the end,
    its tangent and the usual level, to which a series may return. A stretch without
    events has no weight in a forecast, and here keeps it from doing so.
    """
    times = rows.t[rows.first]
    fitted = tangents.values(times)[:, 0]
    before = fitted[(times.searchsorted(t, "right") - 1).clip(0)]
    after = fitted[times.searchsorted(t).clip(max=len(times) - 1)]
    lows, highs = np.minimum(before, after), np.maximum(before, after)
    information = np.add.reduceat(rows.totals, tangents.segmentation.starts)
    for end, is_beyond in (0, t < times[0]), (-1, t > times[-1]):
        usual = median(fitted) if information[end] > 0.1 else fitted[end]
        along = tangents.values(t[is_beyond])[:, 0]
        lows[is_beyond] = np.minimum(along, min(usual, fitted[end]))
        highs[is_beyond] = np.maximum(along, max(usual, fitted[end]))
    bounded = values[:, 0].clip(lows - MARGIN, highs + MARGIN)
    knee = fitted.max() + math.log(MOST_GROWTH) - MARGIN
    excess = np.maximum(bounded - knee, 0)
    return np.c_[np.minimum(bounded, knee) + MARGIN * np.tanh(excess / MARGIN)]
