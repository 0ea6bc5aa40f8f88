"""A soft bound for a segment model's functions, whose errors cannot be worked out."""

import numpy as np

from .._common import Floats, SortedRows
from .track import LEAST_NOISE

# Values may leave the data's range by this share of it, and by the whole range for each
# span of distance from the data. They then level off within half as much again.
MARGIN = 0.3


def within_envelope(
    values: Floats, t: Floats, rows: SortedRows, fitted: Floats
) -> Floats:
    """The values at `t`, bent back towards the range of the rows and of their `fitted`
    values. A channel that is fitted exactly stays as it is."""
    both, (first, last) = np.vstack([rows.y, fitted]), rows.t[[0, -1]]
    lows, highs = both.min(axis=0), both.max(axis=0)
    is_exact = np.abs(rows.y - fitted).max(axis=0) <= LEAST_NOISE * (highs - lows)
    with np.errstate(all="ignore"):  # a range may be 0, and a value infinite
        spans = np.abs(t - t.clip(first, last)) / (last - first or np.inf)
        margins = (highs - lows) * (MARGIN + spans[:, np.newaxis])
        bounded = values.clip(lows - margins, highs + margins)
        excess = margins / 2 * np.tanh(2 * (values - bounded) / margins)
    return np.where(is_exact, values, bounded + np.nan_to_num(excess))
