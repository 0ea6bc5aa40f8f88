"""From a caller's containers, dates and rows to sorted, distinct samples."""

from .batches import check_batch
from .clock import Clock
from .columns import Column, describe_rows, is_absent
from .date_layouts import ORDERS
from .dates import SECONDS_PER_DAY, Dates, zone_from_name
from .panels import Panel, take_rows, warn_if_pooled
from .periods import Periods, name_period, read_periods, seasonality_on
from .series import (
    Rows,
    Series,
    concatenate_rows,
    join_rows,
    observe,
    prepare_series,
    refuse_missing,
    rows_in_use,
)
from .suspicions import check_orientation, warn_if_spelling_dates, warn_if_swapped
from .tables import Table, as_known_container, is_single_value, read_times
from .time_axis import KINDS, TimeAxis
from .time_place import (
    TimePlace,
    implied_place,
    is_row_numbers,
    named_place,
    read_place,
)

__all__ = [
    "KINDS",
    "ORDERS",
    "SECONDS_PER_DAY",
    "Clock",
    "Column",
    "Dates",
    "Panel",
    "Periods",
    "Rows",
    "Series",
    "Table",
    "TimeAxis",
    "TimePlace",
    "as_known_container",
    "check_batch",
    "check_orientation",
    "concatenate_rows",
    "describe_rows",
    "implied_place",
    "is_absent",
    "is_row_numbers",
    "is_single_value",
    "join_rows",
    "name_period",
    "named_place",
    "observe",
    "prepare_series",
    "read_periods",
    "read_place",
    "read_times",
    "refuse_missing",
    "rows_in_use",
    "seasonality_on",
    "take_rows",
    "warn_if_pooled",
    "warn_if_spelling_dates",
    "warn_if_swapped",
    "zone_from_name",
]
