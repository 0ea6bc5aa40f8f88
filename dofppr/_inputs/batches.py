"""Batches for `partial_fit` that start again, or that repeat earlier rows."""

import numpy as np

from .._common import warn_caller
from .rows import Rows, row_keys
from .tables import Table
from .time_axis import TimeAxis
from .time_place import is_row_numbers


def new_in_batch(
    past: Rows, added: Rows, axis: TimeAxis, indexed: Table | None
) -> Rows:
    """The batch, without a weight on rows that an overlap repeats. `indexed` is the
    batch's table, if its index holds the times."""
    t = axis.encode(added.time)  # refuses times of another kind
    known = np.where(past.weights > 0, axis.encode(past.time), np.nan)
    if not (t <= np.nanmax(np.r_[known, -np.inf])).any() or not added.weights.any():
        return added
    is_numbered = indexed is not None and is_row_numbers(indexed.index)
    if is_numbered and t[0] == 0 and 0 in known:
        raise ValueError(
            "The index of X is the time, and it starts again at 0, so this batch would "
            "lie on top of the earlier rows. Let the index count on, or set "
            "time_column. If the times do repeat, give the index a name."
        )
    is_old = np.isin(known, t)
    old = row_keys(known[is_old], past.y[is_old], past.covariates[is_old])
    keys, is_again = row_keys(t, added.y, added.covariates), np.isin(t, known)
    is_repeated = np.isin(keys, old)
    # Replicates of coarse readings may agree here and there, but not everywhere.
    repeated, again = (len(np.unique(keys[one])) for one in (is_repeated, is_again))
    if repeated < max(0.9 * again, 3):
        return added
    warn_caller(
        f"The batches overlap: {is_repeated.sum()} of these {len(t)} rows were passed "
        "before, and are left out. Pass only the new rows to partial_fit."
    )
    return added._replace(weights=added.weights * ~is_repeated)
