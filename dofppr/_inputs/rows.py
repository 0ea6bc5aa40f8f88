"""The caller's rows: joining their columns, and sorting the rows that are in use."""

from collections.abc import Callable, Iterable
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._common import (
    ONLY_NUMBERS,
    Coding,
    Data,
    Floats,
    Ints,
    Mask,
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
    coding: Coding = ONLY_NUMBERS  # of the covariates

    def take(self, positions: Ints) -> Self:
        times, missing = self.time
        places = positions
        if missing.any():
            places = (np.cumsum(~missing) - 1)[positions[~missing[positions]]]
        times = times.at(places) if isinstance(times, Dates) else times[places]
        columns = self.y[positions], self.weights[positions], self.covariates[positions]
        return type(self)(Column(times, missing[positions]), *columns, self.coding)

    @property
    def sums(self) -> Floats:
        """Over the rows with a signal: the weights, and each weighted channel."""
        has_signal = ~np.isnan(self.y).any(axis=1)
        weights = self.weights[has_signal]
        return np.r_[weights.sum(), weights @ self.y[has_signal]]


def join_rows(
    time: Column,
    y: Floats,
    sample_weight: Data = None,
    covariates: Floats | None = None,
    coding: Coding = ONLY_NUMBERS,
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
        read_weights(sample_weight, len(y)),
        np.empty((len(y), 0)) if covariates is None else covariates,
        coding,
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


def row_keys(*columns: Floats) -> NDArray[np.void]:
    """Each row of these columns as one value, so that rows can be looked up."""
    table = np.ascontiguousarray(np.column_stack(columns))
    return table.view(f"V{table.itemsize * table.shape[1]}")[:, 0]


def mean_of(sums: Iterable[Floats]) -> Floats:
    """By channel, the mean signal of several sets of rows, from their `sums`."""
    weight, *totals = np.sum(list(sums), axis=0)
    return np.array(totals) / weight


def complete_rows(rows: Rows) -> Mask:
    """The rows that have a weight, and lack nothing."""
    lacks = np.isnan(rows.y).any(axis=1) | np.isnan(rows.covariates).any(axis=1)
    return (rows.weights > 0) & ~rows.time.missing & ~lacks


def rows_in_use(rows: Rows, omit_missing: bool) -> Mask:
    if not (has_weight := rows.weights > 0).any():
        raise TooFewSamples("sample_weight is all zero. Some weight must be positive.")
    used = complete_rows(rows)
    if not omit_missing and (used != has_weight).any():
        refuse_missing("time", rows.time.missing & has_weight)
        for name, values in (
            ("signal", rows.y),
            ("value of a covariate", rows.covariates),
        ):
            refuse_missing(name, np.isnan(values).any(axis=1) & has_weight)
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
    return SortedRows(t, *columns, positions, (float(t[0]), float(t[-1])), rows.coding)


def read_weights(sample_weight: Data, n_rows: int) -> Floats:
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
