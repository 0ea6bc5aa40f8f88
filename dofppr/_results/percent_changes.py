"""The slopes of a log rate as percent changes, as the Joinpoint program gives them."""

from collections.abc import Mapping

import numpy as np

from .._common import Floats
from .._noise import LARGEST_LOG
from .curve import Curve

DAYS_PER_YEAR = 365.25


def percent_changes(
    curve: Curve, table: Mapping[str, Floats]
) -> tuple[dict[str, Floats], tuple[float, ...]]:
    """Return the columns for a table's slopes, and the average with its interval.

    That is the slopes' mean by span. Their errors count as independent, so the squares
    of their margins add up.
    """
    unit = 1.0 if curve.axis.kind in ("number", "duration") else DAYS_PER_YEAR

    def as_percent(slopes: Floats) -> Floats:
        return 100 * np.expm1(np.minimum(unit * slopes, LARGEST_LOG))

    ends = "", "_low", "_high"
    slopes, lows, highs = (np.asarray(table[f"slope{end}"]) for end in ends)
    columns = {f"percent_change{end}": as_percent(table[f"slope{end}"]) for end in ends}
    spans = np.diff(curve.bounds)
    shares = spans / (spans.sum() or 1)
    mean, centre = shares @ slopes, np.nansum(shares * (lows + highs) / 2)
    margin = np.sqrt(np.nansum((shares * (highs - lows) / 2) ** 2)) or np.nan
    interval = np.minimum(centre - margin, mean), np.maximum(centre + margin, mean)
    return columns, tuple(as_percent(np.array([mean, *interval])).tolist())
