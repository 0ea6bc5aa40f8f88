"""The parameter `seasonality`, as cycles on a model's time axis."""

import datetime as dt
import math
import re
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

from .._common import Cycle, Floats, Seasonality, median
from .clock import DAYS_PER_MONTH, DAYS_PER_YEAR, Clock
from .columns import Column
from .dates import Dates
from .time_axis import KINDS, TimeAxis
from .zones import zone_behind

WORDS = {
    "hour": Cycle(1 / 24, "local"),
    "day": Cycle(1.0, "local"),
    "week": Cycle(7.0, "local"),
    "month": Cycle(DAYS_PER_MONTH, "months"),
    "quarter": Cycle(3 * DAYS_PER_MONTH, "months"),
    "year": Cycle(DAYS_PER_YEAR, "year"),
}
ADJECTIVES = {f"{word}ly".replace("yly", "ily"): word for word in WORDS}
UNITS_PER_DAY = {
    "ms": 86_400_000,
    **dict.fromkeys(["s", "sec", "second"], 86_400),
    **dict.fromkeys(["min", "minute"], 1440),
    **dict.fromkeys(["h", "hr", "hour"], 24),
    **dict.fromkeys(["d", "day"], 1),
    **dict.fromkeys(["w", "week"], 1 / 7),
    "year": 1 / DAYS_PER_YEAR,
}
DURATION = re.compile(r"(\d+(?:\.\d+)?) *([a-z]+)")
# The shortest month, in days.
MONTHLY = 28


class Period(NamedTuple):
    given: Any
    cycle: Cycle
    is_number: bool = False


# As given: None if the caller has not thought of cycles, and empty to go without.
Periods = list[Period] | Literal["auto"] | None


def read_periods(seasonality: Any) -> Periods:
    """This needs no data, so it can fail before any is read."""
    if seasonality is None:
        return None
    if isinstance(seasonality, str) and seasonality == "auto":
        return "auto"
    is_list = isinstance(seasonality, list | tuple) or np.ndim(seasonality) == 1
    return [_read_period(one) for one in (seasonality if is_list else [seasonality])]


def seasonality_on(
    periods: Periods, axis: TimeAxis, t: Floats, written: Column
) -> Seasonality:
    """`t` holds the distinct times, and `written` all rows' as they were given."""
    zone = None
    if periods and isinstance(written.present, Dates):
        zone = zone_behind(written.present)
    on_the_axis = partial(_on, axis=axis, t=t, zone=zone)
    if periods == "auto":
        natural = () if axis.kind == "number" else WORDS.values()
        return Seasonality(tuple(map(on_the_axis, natural)), True)
    for period in periods or ():
        _check_kind(period, axis, t)
    # Of two with the same length, the word wins.
    given = (on_the_axis(period.cycle) for period in periods or ())
    cycles = sorted(given, key=lambda cycle: (cycle.length, cycle.clock != "elapsed"))
    return Seasonality(tuple({cycle.length: cycle for cycle in cycles}.values()))


def name_period(length: float, axis: TimeAxis) -> str:
    """As a value for `seasonality`, from a length that may be a little off."""
    if axis.kind == "number":
        return f"{length:.4g}"
    near = (w for w, cycle in WORDS.items() if abs(length / cycle.length - 1) < 0.01)
    unit = next((u for u in ("d", "h", "s") if length * UNITS_PER_DAY[u] >= 1), "ms")
    return repr(next(near, f"{length * UNITS_PER_DAY[unit]:.4g}{unit}"))


def _read_period(given: Any) -> Period:
    length = math.nan
    if isinstance(given, str):
        text = given.strip().lower()
        if (word := ADJECTIVES.get(text, text)) in WORDS:
            return Period(given, WORDS[word])
        if found := DURATION.fullmatch(text):
            unit = found[2] if len(found[2]) < 3 else found[2].removesuffix("s")
            # To pandas, "MS" is the start of a month.
            if not given.endswith("MS"):
                length = float(found[1]) / UNITS_PER_DAY.get(unit, math.nan)
    elif isinstance(given, dt.timedelta):
        length = given / dt.timedelta(days=1)
    elif isinstance(given, np.timedelta64):
        if np.datetime_data(given.dtype)[0] not in ("Y", "M", "generic"):
            length = float(given / np.timedelta64(1, "D"))
    elif isinstance(given, Real) and not isinstance(given, bool):
        with suppress(OverflowError):
            length = float(given)
    if not 0 < length < math.inf:
        raise ValueError(
            "seasonality must be None, 'auto', a period or a list of periods. A period "
            "is a positive number, a duration such as '36h', or one of "
            f"{', '.join(map(repr, WORDS))}; got {given!r}."
        )
    is_number = not isinstance(given, str | dt.timedelta | np.timedelta64)
    return Period(given, Cycle(length), is_number)


def _check_kind(period: Period, axis: TimeAxis, t: Floats) -> None:
    if axis.kind == "number" and not period.is_number:
        raise ValueError(
            f"seasonality={period.given!r} needs dates, but the times are numbers. "
            "Pass dates, or the period as a number in the units of the times."
        )
    length, count = period.cycle.length, min(round(period.cycle.length), len(t) - 1)
    is_natural = any(math.isclose(length, one.length) for one in WORDS.values())
    if axis.kind == "number" or not period.is_number or is_natural or count < 1:
        return
    # The days that so many samples take, with any weekends or nights among them.
    days = median(t[count:] - t[:-count]) * length / count
    for word in "day", "week", "year":
        if abs(days / WORDS[word].length - 1) < 0.03 < abs(days / length - 1):
            raise ValueError(
                f"With {KINDS[axis.kind]}, seasonality={period.given} counts days, but "
                f"that many samples make a {word}. Pass {word!r}, or "
                f"'{period.given}D' if you mean days."
            )


def _on(cycle: Cycle, axis: TimeAxis, t: Floats, zone: str | None) -> Cycle:
    if axis.kind == "duration" or cycle.clock == "elapsed":
        return Cycle(cycle.length)
    cycle, gaps = cycle._replace(zone=zone), np.diff(t)
    if cycle.clock == "local" or not len(gaps) or median(gaps) < MONTHLY:
        return cycle
    # A sample stands for its quarter or its month, if no two share one.
    for clock, months in ("quarter", 3), ("month", 1):
        phases = Clock(axis, t)(Cycle(DAYS_PER_YEAR, clock, zone))
        is_shared = (np.diff(phases) == 0) & (gaps < 6 * DAYS_PER_MONTH)
        if median(gaps) >= months * MONTHLY and not is_shared.any():
            return cycle._replace(clock=clock)
    return cycle
