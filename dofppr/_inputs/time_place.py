"""Where a table keeps its times: in a column, in its index, or nowhere."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._common import warn_caller
from .columns import Column
from .dates import Dates
from .tables import Table, read_times


class TimePlace(NamedTuple):
    """Estimators store these three plain values."""

    kind: str  # "column", "index" (the level `label`, or its only times) or "order"
    position: int = 0
    label: str | int | None = None

    @property
    def column(self) -> int | None:
        return self.position if self.kind == "column" else None


def named_place(table: Table, time_column: Any) -> TimePlace:
    """The column, or else the level of the index, that `time_column` names."""
    is_name = isinstance(time_column, str)
    if (
        is_name
        and time_column in table.levels
        and time_column not in (table.labels or ())
    ):
        return TimePlace("index", label=time_column)
    if len(table.shape) == 1:
        raise ValueError(
            f"time_column={time_column!r} needs a 2-D {table.name}, but it is 1-D. "
            "Reshape your data with reshape(-1, 1), or set time_column=None."
        )
    position = table.position(time_column, "time_column")
    label = table.labels[position] if table.labels else None
    return TimePlace(
        "column", position, label if isinstance(label, str | int) else None
    )


def implied_place(table: Table, mend: str) -> TimePlace:
    """The index if it tells the time, or else the row order."""
    index = table.index
    if index is None:
        return TimePlace("order")
    if is_row_numbers(index) and not index.is_unique:
        warn_caller(
            f"The integer index of {table.name} repeats, as after concat, so the rows "
            "are taken in their order. If the index is the time, give it a name or "
            f"{mend}."
        )
        return TimePlace("order")
    if is_row_numbers(index) and not index.is_monotonic_increasing:
        raise ValueError(
            f"The integer index of {table.name} is out of order, so either it or the "
            "order of the rows may be the time. If it is the index, as after "
            f"train_test_split, use sort_index(), give it a name or {mend}. If it is "
            "the order, as after sort_values, use reset_index(drop=True)."
        )
    return TimePlace("index")


def ordering_column(
    table: Table, positions: list[int], text_format: str | None
) -> TimePlace:
    """The one of these columns that can only be the time: of dates, or ascending."""
    if len(positions) == 1:
        with suppress(TypeError, ValueError):
            times = table.times(positions[0], text_format).present
            if isinstance(times, Dates) or (times[1:] >= times[:-1]).all():
                return named_place(table, positions[0])
    raise ValueError(
        "Both the row numbers and another column of X may be the time. Set time_column "
        "to the one that is, or leave the other columns out."
    )


def is_row_numbers(index: Any) -> bool:
    """Unnamed integers are what pandas gives a frame that has no index of its own."""
    return index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"


def read_place(
    table: Table, place: TimePlace, text_format: str | None = None
) -> Column:
    if place.kind == "order":
        return Column(np.arange(table.shape[0]), np.zeros(table.shape[0], bool))
    if place.kind == "column":
        _check_label(table, place)
        return table.times(place.position, text_format)
    if place.label is not None and place.label in (table.labels or ()):
        return table.times(table.position(place.label, "time_column"), text_format)
    if table.index is None or place.label not in (None, *table.levels):
        raise ValueError(
            f"The times of the fit were in a pandas index that {table.name} lacks. "
            "Keep the index, or move the times into a column and set time_column."
        )
    name = f"The index of {table.name}"
    if place.label is not None:
        return read_times(table.level(place.label), name, text_format)
    try:
        return _times_of_index(table.index, name, text_format)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{error} Or give the times another way: as time_column, or to "
            "detect_changepoints as t, such as t=range(len(y))."
        ) from error


def _check_label(table: Table, place: TimePlace) -> None:
    """scikit-learn compares only some kinds of names, from some kinds of frames."""
    labels, label = table.labels, place.label
    if labels is None or label is None or labels[place.position] == label:
        return
    if label in labels or (isinstance(label, str) and table.width > 1):
        raise ValueError(
            f"At fit the time was column {place.position}, {label!r}, but the columns "
            f"are now {labels}. Feature names must be in the same order as they were "
            "in fit."
        )


def _times_of_index(index: Any, name: str, text_format: str | None) -> Column:
    if index.nlevels == 1:
        return read_times(index, name, text_format)
    readable = []
    for level in range(index.nlevels):
        try:
            readable.append(
                read_times(index.get_level_values(level), name, text_format)
            )
        except (TypeError, ValueError):
            continue  # labels, such as a site's name
    dated = [one for one in readable if isinstance(one.present, Dates)]
    varying = [one for one in readable if _is_varying_number(one.present)]
    if len(candidates := dated or varying) != 1:
        raise ValueError(
            f"{name} has {len(candidates)} levels that could be the time, among "
            f"{list(index.names)}. Keep one, with droplevel."
        )
    return candidates[0]


def _is_varying_number(values: Any) -> bool:
    return not isinstance(values, Dates) and bool((values[1:] != values[:-1]).any())
