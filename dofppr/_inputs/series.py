"""From the caller's rows to sorted, distinct, weighted samples."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._common import (
    Data,
    Floats,
    Frozen,
    Ints,
    Mask,
    Observations,
    Samples,
    TooFewSamples,
    merge_ties,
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

    def take(self, positions: Ints) -> Self:
        """Some rows, if no time at all is missing."""
        times = self.time.present
        times = times.at(positions) if isinstance(times, Dates) else times[positions]
        time = Column(times, self.time.missing[positions])
        return type(self)(time, *(column[positions] for column in self[1:]))

    def at(self, keep: Mask) -> Self:
        """Some rows, none of which lacks its time."""
        time = Column(self.time.at(keep), self.time.missing[keep])
        return type(self)(time, self.y[keep], self.weights[keep], self.covariates[keep])


@dataclass(frozen=True, eq=False)
class Series(Frozen):
    """Samples, and the way back to the caller's rows and times."""

    samples: Samples
    rows: Ints  # the caller's first row at each time
    axis: TimeAxis
    span: tuple[float, float]  # the first and the last time, be they an outlier's

    def without(self, flags: Mask) -> Self:
        """Leave out some of `samples.distinct_rows`."""
        rows = self.samples.distinct_rows
        owners = rows.owners[~flags]
        first = np.flatnonzero(np.diff(owners, prepend=-1))
        samples = merge_ties(
            self.samples.t[owners], rows.y[~flags], rows.weights[~flags], first
        )
        return self.with_samples(samples)

    def with_samples(self, samples: Samples) -> Self:
        """Other values, at some of the same times."""
        places = self.samples.t.searchsorted(samples.t)
        return replace(self, samples=samples, rows=self.rows[places])

    def positions(self, flags: Mask, given: Rows) -> Ints:
        """The caller's rows behind some of `samples.distinct_rows`."""
        rows = self.samples.distinct_rows
        flagged = np.column_stack([self.samples.t[rows.owners], rows.y])[flags]
        table = np.column_stack([self.axis.encode(given.time), given.y])
        near = np.flatnonzero(np.isin(table[:, 0], flagged[:, 0]) & (given.weights > 0))
        wanted = set(map(tuple, flagged.tolist()))
        return near[
            np.array([tuple(row) in wanted for row in table[near].tolist()], bool)
        ]


def join_rows(
    time: Column,
    y: Floats,
    sample_weight: Data = None,
    covariates: Floats | None = None,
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
    )


def concatenate_rows(first: Rows, second: Rows) -> Rows:
    """Their times must be of one kind, which `TimeAxis.encode` checks."""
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
    return Rows(time, *map(np.concatenate, zip(first[1:], second[1:], strict=True)))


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


def prepare_series(
    given: Rows, omit_missing: bool, check_size: Callable[[int, int], None]
) -> Series:
    """Leave out absent rows, sort by time, and merge equal times.

    `check_size` gets the numbers of samples and channels before the slow part.
    """
    time, y, weights, _ = given
    used = rows_in_use(given, omit_missing)
    times = time.at(used)
    axis = TimeAxis.starting_at(times)
    t = axis.encode_present(times)
    in_order = (t[1:] > t[:-1]).all()
    # Counting is far quicker than ordering the rows, so a refusal comes at once.
    size = len(t) if in_order else 1 + int(np.count_nonzero(np.diff(np.sort(t))))
    check_size(size, y.shape[1])
    rows = np.flatnonzero(used)
    if len(rows) < len(used):
        y, weights = y[used], weights[used]
    span = float(t.min()), float(t.max())
    if in_order:
        return Series(Samples(t, y, weights), rows, axis, span)

    order = np.argsort(t, kind="stable")
    repeated = t[order[1:]] == t[order[:-1]]
    if not repeated.any():
        return Series(
            Samples(t[order], y[order], weights[order]), rows[order], axis, span
        )
    _refuse_blurred_times(times, order, repeated)
    # A fixed order within each tie makes its sums independent of the row order.
    order = np.lexsort((weights, *y.T, t))
    first = np.flatnonzero(np.r_[True, ~repeated])
    samples = merge_ties(t[order], y[order], weights[order], first)
    return Series(samples, np.minimum.reduceat(rows[order], first), axis, span)


def observe(given: Rows, axis: TimeAxis) -> tuple[Observations, Ints]:
    """The rows in use, in an order that their values decide, and their positions."""
    t = axis.encode(given.time)
    rows = np.flatnonzero(rows_in_use(given, omit_missing=True))
    if not (np.diff(t[rows]) > 0).all():
        keys = np.column_stack([given.weights, given.covariates, given.y, t])
        rows = rows[np.lexsort(keys[rows].T)]
    return Observations(t[rows], *(values[rows] for values in given[1:])), rows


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
