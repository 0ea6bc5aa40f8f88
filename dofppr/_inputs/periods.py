"""The parameter `seasonality` as cycles, and where in a cycle a time lies.

Each cycle follows a clock:

| Clock      | The phase counts                                                       |
|------------|------------------------------------------------------------------------|
| "elapsed"  | The model's time                                                       |
| "local"    | The local time of day                                                  |
| "year"     | The share of the calendar year                                         |
| "months"   | Months, with the share of the current one                              |
| "month"    | Whole months, so that a date stands for its month                      |
| "quarter"  | Whole quarters, likewise                                               |
| "day"      | Months of 31 days, in which the 15th is always the 15th                |
| "day back" | The same, with each month's last day as the 31st                       |
"""

import datetime as dt
import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from numbers import Real
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from .._common import Cycle, Floats, Seasonality, median
from .columns import Column
from .dates import EPOCH, SECONDS_PER_DAY, Dates, first_days, zone_from_name
from .time_axis import KINDS, TimeAxis

DAYS_PER_YEAR = 365.2425
DAYS_PER_MONTH = DAYS_PER_YEAR / 12
LONGEST_MONTH = 31
# In days. Rounding must not take a midnight back into the day before.
NUDGE = 1e-9
# Offsets that change more often than this are of several places, not of one clock.
MOST_CHANGES = 200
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
    """The periods in the parameter. A fault shows here, before any data is read."""
    if seasonality is None:
        return None
    if isinstance(seasonality, str) and seasonality == "auto":
        return "auto"
    is_list = isinstance(seasonality, list | tuple) or np.ndim(seasonality) == 1
    return [_read_period(one) for one in (seasonality if is_list else [seasonality])]


def seasonality_on(
    periods: Periods, axis: TimeAxis, t: Floats, written: Column
) -> Seasonality:
    """The periods as cycles on the axis.

    `t` holds the distinct times, and `written` the times of all rows as given.
    """
    zone = None
    if periods and isinstance(written.present, Dates):
        zone = _zone_behind(written.present)
    on_the_axis = partial(_with_clock, axis=axis, t=t, zone=zone)
    if periods == "auto":
        natural = () if axis.kind == "number" else WORDS.values()
        return Seasonality(tuple(map(on_the_axis, natural)), True)
    for period in periods or ():
        _check_kind(period, axis, t)
    # Of two with the same length, the word wins.
    given = (on_the_axis(period.cycle) for period in periods or ())
    cycles = sorted(given, key=lambda cycle: (cycle.length, cycle.clock != "elapsed"))
    return Seasonality(tuple({cycle.length: cycle for cycle in cycles}.values()))


def periods_found(lengths: Iterable[float], axis: TimeAxis) -> list[Period]:
    """The periods of a fit, as if they had been given."""
    is_number = axis.kind == "number"
    natural = {} if is_number else {one.length: one for one in WORDS.values()}
    return [Period(one, natural.get(one, Cycle(one)), is_number) for one in lengths]


def name_period(length: float, axis: TimeAxis) -> str:
    """The value of `seasonality` for a cycle's length."""
    if axis.kind == "number":
        return f"{length:.4g}"
    words = (w for w, cycle in WORDS.items() if math.isclose(length, cycle.length))
    unit = next((u for u in ("d", "h", "s") if length * UNITS_PER_DAY[u] >= 1), "ms")
    return repr(next(words, f"{length * UNITS_PER_DAY[unit]:.4g}{unit}"))


def read_length(given: Any) -> float:
    """A number as it is, or a duration in days; NaN for anything else."""
    length = math.nan
    if isinstance(given, str):
        if found := DURATION.fullmatch(given.strip().lower()):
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
    return length


def is_duration(given: Any) -> bool:
    return isinstance(given, str | dt.timedelta | np.timedelta64)


def _read_period(given: Any) -> Period:
    if isinstance(given, str):
        text = given.strip().lower()
        if (word := ADJECTIVES.get(text, text)) in WORDS:
            return Period(given, WORDS[word])
    if not 0 < (length := read_length(given)) < math.inf:
        raise ValueError(
            "seasonality must be None, 'auto', a period or a list of periods. A period "
            "is a positive number, a duration such as '36h', or one of "
            f"{', '.join(map(repr, WORDS))}; got {given!r}."
        )
    return Period(given, Cycle(length), not is_duration(given))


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


def _with_clock(cycle: Cycle, axis: TimeAxis, t: Floats, zone: str | None) -> Cycle:
    """The cycle, with the clock that suits the axis and the spacing of `t`."""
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


@dataclass(frozen=True, eq=False)
class Clock:
    """The `Phases` of some of a model's times; NaN where there is no time."""

    axis: TimeAxis
    t: Floats
    _known: dict[Cycle, Floats] = field(default_factory=dict)

    def __call__(self, cycle: Cycle) -> Floats:
        if cycle.clock == "elapsed":
            return self.t % cycle.length / cycle.length
        if cycle not in self._known:
            self._known[cycle] = self._by_the_calendar(cycle)
        return self._known[cycle]

    def _by_the_calendar(self, cycle: Cycle) -> Floats:
        origins = self._origins(cycle.zone or self.axis.zone)
        if cycle.clock == "local":
            origins = origins % round(cycle.length * SECONDS_PER_DAY)
            return (self.t + origins / SECONDS_PER_DAY) % cycle.length / cycle.length
        days = self.t + origins / SECONDS_PER_DAY
        dates = np.floor(np.nan_to_num(days) + NUDGE).astype(np.int64).astype("M8[D]")
        whole = dates.astype("M8[Y]" if cycle.clock == "year" else "M8[M]")
        start, end = (one.astype(float) for one in first_days(whole))
        count = whole.astype(float)
        if cycle.clock in ("month", "quarter"):
            count -= count % (3 if cycle.clock == "quarter" else 1)
            count[np.isnan(days)] = np.nan
        elif cycle.clock == "day":
            count += (days - start) / LONGEST_MONTH
        elif cycle.clock == "day back":
            count += 1 - (end - days) / LONGEST_MONTH
        else:
            count += (days - start) / (end - start)
        per_turn = 1 if cycle.clock == "year" else round(cycle.length / DAYS_PER_MONTH)
        return count % per_turn / per_turn

    def _origins(self, zone: str | None) -> Floats:
        """The axis' origin in seconds, by the clock that holds at each time."""
        origin = self.axis.origin + self.axis.origin_nanoseconds / 1e9
        if zone is None:
            return np.array([origin])
        seconds = np.rint(origin + np.nan_to_num(self.t) * SECONDS_PER_DAY)
        return origin + _utc_offsets(seconds, zone_from_name(zone))


def _utc_offsets(seconds: Floats, zone: dt.tzinfo) -> Floats:
    """The zone's offset from UTC at each instant, both in seconds."""

    def look_up(instants: Floats) -> Floats:
        return np.array([_offset_at(one, zone) for one in instants.tolist()], float)

    # Only on a day when the clocks change does each time need a look of its own.
    days, which = np.unique(seconds // SECONDS_PER_DAY, return_inverse=True)
    early, late = (look_up((days + end) * SECONDS_PER_DAY)[which] for end in (0, 1))
    changing = early != late
    early[changing] = look_up(seconds[changing])
    return early


def _zone_behind(dates: Dates) -> str | None:
    """The name of a zone that explains the dates' changing offsets, or None."""
    if dates.offsets is None:
        return None
    order = dates.seconds.argsort()
    changes = np.flatnonzero(np.diff(dates.offsets[order]))
    if not 0 < len(changes) <= MOST_CHANGES:
        return None
    rows = order[np.r_[0, changes, changes + 1, -1]]
    return _zone_with(
        *(tuple(one[rows].tolist()) for one in (dates.seconds, dates.offsets))
    )


def _offset_at(seconds: float, zone: dt.tzinfo) -> float:
    moment = EPOCH.replace(tzinfo=dt.UTC) + dt.timedelta(seconds=seconds)
    return (moment.astimezone(zone).utcoffset() or dt.timedelta()).total_seconds()


@lru_cache(maxsize=64)
def _zone_with(instants: tuple[int, ...], offsets: tuple[int, ...]) -> str | None:
    """The name of a zone with these offsets at these instants, or None.

    Among several zones, the choice has the most common offsets in the next year.
    """
    later = [instants[-1] + 7 * week * SECONDS_PER_DAY for week in range(53)]
    years = {}
    for name in sorted(available_timezones()):
        with suppress(ZoneInfoNotFoundError, OSError, OverflowError, ValueError):
            zone = ZoneInfo(name)
            pairs = zip(instants, offsets, strict=True)
            if all(_offset_at(instant, zone) == offset for instant, offset in pairs):
                years[name] = tuple(_offset_at(instant, zone) for instant in later)
    counts = Counter(years.values())
    return max(years, key=lambda name: counts[years[name]], default=None)
