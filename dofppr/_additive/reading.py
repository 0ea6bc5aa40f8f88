"""Each column of a raw table as one array of floats: numbers, days or levels."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._common import Floats, Mask
from .._inputs import (
    Column,
    Table,
    TimeAxis,
    is_category,
    labels_in,
    name_of_column,
    sorted_levels,
    warn_of_twins,
)

# Text like this must be read as dates, so that a doubt about it is an error.
NUMERIC_DATE = re.compile(r"\s*\d{1,4}([-/.])\d{1,2}\1(\d{4}|\d{1,2})($|[ T])")


class Feature(NamedTuple):
    """How to read one column. A category has `levels`, and any other an `axis`."""

    axis: TimeAxis | None
    levels: tuple[Any, ...] = ()

    def read(self, table: Table, position: int) -> Floats:
        """NaN stands for a missing number, or for a level that is not among these."""
        if self.axis is None:
            places = {level: place for place, level in enumerate(self.levels)}
            labels = labels_in(table, position)
            return np.array([places.get(one, np.nan) for one in labels], float)
        column = _numbers_or_dates(table, position, self.axis.text_format)
        try:
            return self.axis.encode(column)
        except ValueError as error:
            raise ValueError(f"{name_of_column(table, position)}: {error}") from None


def features_in(table: Table, is_used: Mask) -> list[Feature]:
    """What the rows that are in use show of each column."""
    return [_feature(table, position, is_used) for position in range(table.width)]


def _feature(table: Table, position: int, is_used: Mask) -> Feature:
    column = None
    if not (table.is_boolean(position) or is_category(table, position)):
        column = _numbers_or_dates(table, position)
    elif table.may_hold_text(position):
        column = _dates_in_text(table, position)
    if column is not None and (is_present := is_used & ~column.missing).any():
        return Feature(TimeAxis.starting_at(column.at(is_present)))
    labels = labels_in(table, position)
    levels = sorted_levels({labels[row] for row in np.flatnonzero(is_used)})
    warn_of_twins(levels, f"{name_of_column(table, position)} has levels that")
    return Feature(None, tuple(levels))


def _dates_in_text(table: Table, position: int) -> Column | None:
    texts = [one for one in table.values(position) if isinstance(one, str)]
    if 2 * sum(bool(NUMERIC_DATE.match(one)) for one in texts) > len(texts):
        return _numbers_or_dates(table, position)
    with suppress(ValueError):
        column = _numbers_or_dates(table, position)
        return None if isinstance(column.present, np.ndarray) else column
    return None


def _numbers_or_dates(
    table: Table, position: int, text_format: str | None = None
) -> Column:
    return table.times(position, text_format, name_of_column(table, position))
