"""Batches for `partial_fit` that start again, or that repeat earlier rows."""

import numpy as np

from .._common import warn_caller
from .rows import Rows
from .tables import Table
from .time_axis import TimeAxis
from .time_place import is_row_numbers


def check_batch(past: Rows, added: Rows, axis: TimeAxis, indexed: Table | None) -> None:
    """`indexed` is the batch's table, if its index holds the times."""
    t = axis.encode(added.time)  # refuses times of another kind
    known = np.where(past.weights > 0, axis.encode(past.time), np.nan)
    if not (t <= np.nanmax(np.r_[known, -np.inf])).any() or not added.weights.any():
        return
    is_numbered = indexed is not None and is_row_numbers(indexed.index)
    if is_numbered and t[0] == 0 and 0 in known:
        raise ValueError(
            "The index of X is the time, and it starts again at 0, so this batch would "
            "lie on top of the earlier rows. Let the index count on, or set "
            "time_column. If the times do repeat, give the index a name."
        )
    is_old, is_again = np.isin(known, t), np.isin(t, known)
    old, again = (
        set(map(tuple, np.c_[times, rows.y, rows.covariates][keep].tolist()))
        for times, rows, keep in ((known, past, is_old), (t, added, is_again))
    )
    # Replicates of coarse readings may agree here and there, but not everywhere.
    if len(again & old) >= max(0.9 * len(again), 3):
        warn_caller(
            f"The batches overlap: {np.sum(is_again)} of these {len(t)} rows were "
            "passed before. They count again, as weight, which makes noise look like "
            "changes. Pass only the new rows to partial_fit."
        )
