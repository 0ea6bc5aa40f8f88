"""From a caller's containers, dates and rows to sorted rows of numbers."""

from .batches import new_in_batch
from .columns import Column, describe_rows, is_absent
from .date_text import ORDERS
from .dates import SECONDS_PER_DAY, Dates, zone_from_name
from .horizon import Horizon, count_seen, read_horizon
from .layout import (
    Covariates,
    Layout,
    check_covariates,
    covariate_positions,
    is_category,
    is_selector,
    labels_in,
    name_of_column,
    sorted_levels,
)
from .names import warn_of_twins
from .panels import Panel, take_rows, warn_if_pooled
from .periods import (
    Clock,
    Periods,
    name_period,
    periods_found,
    read_periods,
    seasonality_on,
)
from .rows import (
    Rows,
    axis_of,
    complete_rows,
    concatenate_rows,
    join_rows,
    mean_of,
    read_weights,
    refuse_missing,
    row_keys,
    rows_in_use,
    sort_rows,
)
from .suspicions import check_orientation, warn_if_spelling_dates, warn_if_swapped
from .tables import Table, as_known_container, is_single_value, read_times
from .time_axis import KINDS, TimeAxis
from .time_place import (
    TimePlace,
    implied_place,
    is_row_numbers,
    named_place,
    ordering_column,
    read_place,
)
