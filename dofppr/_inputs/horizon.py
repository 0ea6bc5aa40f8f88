"""The parameter `horizon`, and which samples it lets a row see."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common import Floats, Ints, median
from .periods import DAYS_PER_MONTH, is_duration, read_length
from .time_axis import KINDS, TimeAxis

# The capitals are pandas' names.
CALENDAR = re.compile(r"(\d{1,4}) *(?:((?i:month|quarter|year))s?|([MQY])[SE]?)")
MONTHS = {"m": 1, "q": 3, "y": 12}
# A sample is old enough if it lacks only this share of the horizon, by rounding.
ROUNDING = 1e-8


class Horizon(NamedTuple):
    given: Any
    length: float  # in the model's time
    months: int = 0  # if it counts those of the calendar


def read_horizon(given: Any) -> Horizon | None:
    if given is None:
        return None
    length, months = read_length(given), 0
    if isinstance(given, str) and (found := CALENDAR.fullmatch(given.strip())):
        months = int(found[1]) * MONTHS[(found[2] or found[3])[0].lower()]
        length = months * DAYS_PER_MONTH
    if not 0 < length < math.inf:
        raise ValueError(
            "horizon must be None, a positive number in the units of the times, or a "
            f"duration such as '7D', '36h' or '3 months'; got {given!r}."
        )
    return Horizon(given, length, months)


def count_seen(
    times: Floats, t: Floats, horizon: Horizon | None, axis: TimeAxis
) -> Ints:
    """For each `t`, how many of the ascending `times` its features may use."""
    before = times.searchsorted(t)
    if horizon is None:
        return before
    _check_kind(horizon, axis, times)
    if horizon.months and axis.kind != "duration":
        now = _wall_clock(t, axis)
        then = now - pd.DateOffset(months=horizon.months)
        then = then.where(~now.is_month_end, then + pd.offsets.MonthEnd(0))
        return np.minimum(_wall_clock(times, axis).searchsorted(then, "right"), before)
    slack = ROUNDING * horizon.length + 4 * np.spacing(np.abs(t))
    return np.minimum(times.searchsorted(t - horizon.length + slack, "right"), before)


def _wall_clock(t: Floats, axis: TimeAxis) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(axis.decode(t)).tz_localize(None)


def _check_kind(horizon: Horizon, axis: TimeAxis, times: Floats) -> None:
    given = horizon.given
    if axis.kind == "number" and is_duration(given):
        raise ValueError(
            f"horizon={given!r} needs dates, but the times are numbers. Pass dates, or "
            "the horizon as a number in the units of the times."
        )
    if axis.kind == "number" or is_duration(given) or len(times) < 2:
        return
    # Read as a number of rows, it would hide far more.
    if 1 < horizon.length < (gap := median(np.diff(times))):
        raise ValueError(
            f"With {KINDS[axis.kind]}, horizon={given} counts days, but the rows are "
            f"{gap:.4g} days apart. Give its unit: '{given} months' or '{given}D'."
        )
