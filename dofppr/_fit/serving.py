"""Warnings of rows that a causal detector is not meant to be given."""

import numpy as np

from .._common import Floats, warn_caller
from .record import FittedSeries

# Rows were skipped after a gap of this times the longest among so many latest ones.
TOO_LONG, LATEST_GAPS, FEWEST_GAPS = 1.5, 200, 4


def warn_if_skipping(fit: FittedSeries, t: Floats) -> None:
    """Warn if the times after the training rows do not follow on from those."""
    times = _training_times(fit)
    times = np.unique(times[~np.isnan(times)])[-LATEST_GAPS:]
    gaps, later = np.diff(times), t[t > times[-1]]
    if len(gaps) < FEWEST_GAPS or not len(later):
        return
    if later.min() - times[-1] > TOO_LONG * gaps.max():
        last, first = fit.axis.format(np.array([times[-1], later.min()]))
        warn_caller(
            f"The fit ends at {last} and these rows begin at {first}, so their "
            "features know nothing of any rows in between. Pass those in the same "
            "call, or add them with partial_fit."
        )


def warn_of_another_series(fit: FittedSeries, t: Floats, y: Floats) -> None:
    """Warn if most rows are at training times, but have other values."""
    times, values = _training_times(fit), fit.rows_for("causal=True").y
    order = times.argsort()
    first, stop = (times[order].searchsorted(t, side) for side in ("left", "right"))
    is_single = (stop == first + 1) & ~np.isnan(t) & ~np.isnan(y).any(axis=1)
    known = values[order[first[is_single]]]
    differs = (np.abs(y[is_single] - known) > 1e-6 * np.abs(known)).any(axis=1)
    if 2 * np.count_nonzero(differs) > len(t):
        warn_caller(
            "These rows are at the times of the fit but have another signal, which is "
            "ignored: their features are those of the training series. For several "
            "series use ByGroup, or fit this one."
        )


def _training_times(fit: FittedSeries) -> Floats:
    return fit.axis.encode(fit.rows_for("causal=True").time)
