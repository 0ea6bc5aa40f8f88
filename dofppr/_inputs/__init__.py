"""From a caller's containers, dates and rows to sorted, distinct samples."""

from .columns import Column, Table, describe_rows, read_times
from .dates import zone_from_name
from .series import Rows, Series, join_rows, prepare_series, refuse_missing
from .time_axis import KINDS, SECONDS_PER_DAY, TimeAxis

__all__ = [
    "KINDS",
    "SECONDS_PER_DAY",
    "Column",
    "Rows",
    "Series",
    "Table",
    "TimeAxis",
    "describe_rows",
    "join_rows",
    "prepare_series",
    "read_times",
    "refuse_missing",
    "zone_from_name",
]
