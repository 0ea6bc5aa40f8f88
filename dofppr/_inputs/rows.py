"""The caller's rows: joining their columns, and sorting the rows that are in use."""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._common import (
    Data,
    Floats,
    Ints,
    Mask,
    Ranges,
    SortedRows,
    TooFewSamples,
)
from .columns import Column, describe_rows
from .dates import Dates, joined_offsets
from .tables import Table
from .time_axis import TimeAxis


class Rows(NamedTuple):
    """A caller's rows, in the caller's order. Build them with `join_rows`."""

    time: Column
    y: Floats  # (rows, channels), NaN where missing
    weights: Floats
    covariates: Floats  # (rows, covariates), likewise
    categories: Ranges = ()  # the start and stop of each among the covariates

    def take(self, positions: Ints) -> Self:
        """Some rows, if no time at all is missing."""
        times = self.time.present
        times = times.at(positions) if isinstance(times, Dates) else times[positions]
        time = Column(times, self.time.missing[positions])
        return self._at(time, positions)

    def at(self, keep: Mask) -> Self:
        """Some rows, none of which lacks its time."""
        time = Column(self.time.at(keep), self.time.missing[keep])
        return self._at(time, keep)

    def _at(self, time: Column, rows: Ints | Mask) -> Self:
        columns = self.y[rows], self.weights[rows], self.covariates[rows]
        return type(self)(time, *columns, self.categories)


def join_rows(
    time: Column,
    y: Floats,
    sample_weight: Data = None,
    covariates: Floats | None = None,
    categories: Ranges = (),
) -> Rows:
    if len(time.missing) != len(y):
        raise ValueError(
            f"Found inconsistent numbers of samples: {len(time.missing)} times and "
            f"{len(y)} values. Pass one value per time."
        )
    if len(y) == 0:
        raise ValueError("Found 0 sample(s) while a minimum of 1 is required.")
    # Of all that is read, only numeric times can still be the caller's own array.
    return Rows(
        time._replace(present=copy(time.present)),
        y,
        _read_weights(sample_weight, len(y)),
        np.empty((len(y), 0)) if covariates is None else covariates,
        categories,
    )


def concatenate_rows(first: Rows, second: Rows) -> Rows:
    """Both sets of rows, whose times `TimeAxis.encode` has found to be of one kind."""
    if first.y.shape[1] != second.y.shape[1]:
        raise ValueError(
            f"The signal has {second.y.shape[1]} channel(s), but had "
            f"{first.y.shape[1]} so far. Pass the same channels, or call fit."
        )
    present, added = first.time.present, second.time.present
    if isinstance(present, Dates) and isinstance(added, Dates):
        present = present._replace(
            seconds=np.r_[present.seconds, added.seconds],
            nanoseconds=np.r_[present.nanoseconds, added.nanoseconds],
            resolution="ns" if "ns" in (present.resolution, added.resolution) else "us",
            order=present.order or added.order,
            offsets=joined_offsets([present, added]),
        )
    elif not second.time.missing.all():
        present = np.r_[present, added]
    time = Column(present, np.r_[first.time.missing, second.time.missing])
    return first._replace(
        time=time,
        y=np.r_[first.y, second.y],
        weights=np.r_[first.weights, second.weights],
        covariates=np.r_[first.covariates, second.covariates],
    )


def rows_in_use(rows: Rows, omit_missing: bool) -> Mask:
    if not (used := rows.weights > 0).any():
        raise TooFewSamples("sample_weight is all zero. Some weight must be positive.")
    gaps: dict[str, Any] = {
        "time": rows.time.missing,
        "signal": np.isnan(rows.y).any(axis=1),
        "value of a covariate": np.isnan(rows.covariates).any(axis=1),
    }
    for name, missing in gaps.items():
        if not omit_missing:
            refuse_missing(name, missing & used)
        used &= ~missing
    if not used.any():
        raise TooFewSamples(
            "Every row has a missing value or zero weight; at least 1 sample is needed."
        )
    return used


def axis_of(rows: Rows, omit_missing: bool) -> TimeAxis:
    """The time axis that starts at the first row in use."""
    return TimeAxis.starting_at(rows.time.at(rows_in_use(rows, omit_missing)))


def sort_rows(
    rows: Rows, axis: TimeAxis, check_size: Callable[[int, int], None] | None = None
) -> SortedRows:
    """The rows in use, in an order that their values alone decide.

    `check_size` gets the numbers of samples and channels before the slow part.
    """
    used = rows_in_use(rows, omit_missing=True)
    times, positions = rows.time.at(used), np.flatnonzero(used)
    t = axis.encode_present(times)
    in_order = (t[1:] > t[:-1]).all()
    # Counting is far quicker than ordering the rows, so a refusal comes at once.
    size = len(t) if in_order else 1 + int(np.count_nonzero(np.diff(np.sort(t))))
    if check_size is not None:
        check_size(size, rows.y.shape[1])
    if not in_order:
        # A fixed order within each tie makes its sums independent of the row order.
        values = np.column_stack([rows.weights, rows.covariates, rows.y])[used]
        order = np.lexsort((*values.T, t)) if size < len(t) else np.argsort(t)
        t, positions = t[order], positions[order]
        _refuse_blurred_times(times, order, t[1:] == t[:-1])
    taken = slice(None) if in_order and used.all() else positions
    columns = rows.y[taken], rows.weights[taken], rows.covariates[taken]
    return SortedRows(t, *columns, positions, (float(t[0]), float(t[-1])))


def _read_weights(sample_weight: Data, n_rows: int) -> Floats:
    if sample_weight is None:
        return np.ones(n_rows)
    if np.isscalar(sample_weight):
        sample_weight = np.full(n_rows, sample_weight)
    table = Table(sample_weight, "sample_weight")
    if table.shape[0] != n_rows or table.width != 1:
        raise ValueError(
            f"sample_weight must have one entry per row, shape ({n_rows},); got shape "
            f"{table.shape}."
        )
    weights = table.numbers()[:, 0]
    for fault, rows in ("missing", np.isnan(weights)), ("negative", weights < 0):
        if rows.any():
            raise ValueError(
                f"sample_weight is {fault} {describe_rows(rows)}. Use 0 to leave a "
                "row out."
            )
    if weights.max() > 1e300 / n_rows:
        raise ValueError("sample_weight is too large to sum. Rescale it.")
    return weights


def refuse_missing(name: str, missing: Mask) -> None:
    if missing.any():
        raise ValueError(
            f"The {name} is missing (NaN, NaT, null or masked) "
            f"{describe_rows(missing)}. Fill it in, or set nan_policy='omit' to leave "
            "those rows out."
        )


def _refuse_blurred_times(
    times: NDArray[Any] | Dates, order: Ints, repeated: Mask
) -> None:
    for exact in times[:2] if isinstance(times, Dates) else [times]:
        if (exact[order[1:]] != exact[order[:-1]])[repeated].any():
            raise ValueError(
                "Some times differ by less than 1e-16 of the series' span, which a "
                "float cannot resolve. Round the times, or fit shorter stretches."
            )
