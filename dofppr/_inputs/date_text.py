"""A column of written dates, read in one format and a layout at a time."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common import Ints, Mask, warn_caller
from .date_layouts import MONTH_AND_SHORT_YEAR, ORDERS, Layout, learn_layout
from .dates import (
    SECONDS_PER_DAY,
    Dates,
    first_days,
    from_objects,
    merge_dates,
    offset_name,
)
from .day_offsets import DAY_AND_OFFSET, with_midnights

ZEROED = str.maketrans("123456789", "0" * 9)
BEYOND_MICROSECONDS = re.compile(r"[.,]\d{6}(\d+)")
TWO_FIELDS = re.compile(r"[+-]?\d+:\d\d")
STOPWATCH = re.compile(r"[+-]?(\d+):(\d\d[.,]\d+)")
# Python takes a fraction of an hour or of a minute for one of a second.
ISO_FRACTION_WITHOUT_SECONDS = re.compile(r"[\dW-]{7,10}\D\d\d(:?\d\d)?[.,]\d")
# As in POSIX, two digits stand for the years from 1969 to 2068.
FIRST_SHORT_YEAR = 1969
CONVERT = "Convert the column first, as with pandas.to_datetime(..., format=...)."


class Group(NamedTuple):
    """The texts of one layout."""

    rows: Ints
    texts: list[str]
    layout: Layout | None
    digits: NDArray[np.uint8]  # (texts, characters)


class InvalidDate(ValueError):
    """Carries the text that is no date in the order that was tried."""


class UnknownLayout(ValueError):
    """Carries the text that is no date in any order."""


def from_texts(
    texts: Sequence[str], name: str, order: str | None = None, is_naive: bool = False
) -> Dates:
    """Read stripped texts. `order`, of day, month and year, is found if not given.

    `is_naive` tells that the dates of the fit had no zone.
    """
    groups = _group_by_layout(texts)
    if any(DAY_AND_OFFSET.fullmatch(g.texts[0]) for g in groups):
        groups = _group_by_layout(with_midnights(texts, is_naive))
    for group in groups:
        _refuse_fraction_without_seconds(group, name)
    open_to_doubt = [g for g in groups if g.layout and "" not in g.layout.readings]
    _check_alike(open_to_doubt, name)
    orders = [""]
    if open_to_doubt:
        orders = [order] if order else list(ORDERS)
    readings, faults = {}, []
    for candidate in orders:
        try:
            parts = [(group.rows, _read(group, candidate, name)) for group in groups]
            readings[candidate] = merge_dates(parts, name)
        except InvalidDate as fault:
            how = f" when read {ORDERS[candidate]}" if candidate else ""
            faults.append(f"{str(fault)!r} is no date{how}")
    if not readings:
        held = ", as the dates of the fit were" if order and open_to_doubt else ""
        raise ValueError(f"In {name}, {', and '.join(faults[:2])}{held}. {CONVERT}")
    dates = _only_reading(readings, texts, name)
    _check_short_years(dates, groups, name)
    _warn_if_minutes(dates, groups, name)
    return dates


def warn_if_past_midnight(dates: Dates, name: str) -> None:
    """Clock times without a date start again at 0, and would be sorted apart."""
    steps = np.diff(dates.seconds)
    back = steps[steps < 0]
    if len(back) and (back < -SECONDS_PER_DAY / 2).all():
        warn_caller(
            f"{name} holds clock times that seem to run past midnight, and those after "
            "it are sorted to the start. If they are of different days, add the dates."
        )


def _warn_if_minutes(dates: Dates, groups: list[Group], name: str) -> None:
    """Two fields are hours and minutes, but no clock shows more than 24 hours."""
    if all(TWO_FIELDS.fullmatch(one.texts[0]) for one in groups) and (
        (hours := np.abs(dates.seconds).max() // 3600) > 24
    ):
        warn_caller(
            f"{name} holds times such as {groups[0].texts[0]!r}, read as up to {hours} "
            "hours and some minutes. If they are minutes and seconds, put '0:' before "
            "each; if not, add ':00' to silence this."
        )


def _refuse_fraction_without_seconds(group: Group, name: str) -> None:
    text = group.texts[0]
    if found := STOPWATCH.fullmatch(text):
        first, second = found.groups()
        raise ValueError(
            f"{name} holds times such as {text!r}, which may be {first} minutes and "
            f"{second} seconds, or {first} hours and {second} minutes. If they are "
            "minutes and seconds, put '0:' before their digits; if not, write out the "
            "seconds."
        )
    if group.layout is None:
        is_faulty = bool(ISO_FRACTION_WITHOUT_SECONDS.match(text))
    else:
        spans = next(iter(group.layout.readings.values()))
        is_faulty = "fraction" in spans and "second" not in spans
    if is_faulty:
        raise ValueError(
            f"{name} holds times such as {text!r}, with a fraction but no seconds. "
            f"Write out hours, minutes and seconds. {CONVERT}"
        )


def _group_by_layout(texts: Sequence[str]) -> list[Group]:
    rows_of: dict[str, list[int]] = {}
    for row, text in enumerate(texts):
        rows_of.setdefault(text.translate(ZEROED), []).append(row)
    groups = []
    for layout, rows in rows_of.items():
        members = [texts[row] for row in rows]
        characters = "".join(members).encode("ascii", "replace")
        digits = np.frombuffer(characters, np.uint8).reshape(len(rows), -1) - ord("0")
        groups.append(Group(np.array(rows), members, learn_layout(layout), digits))
        if groups[-1].layout is None and _iso(members[0]) is None:
            break  # It will be refused, and other text may have a layout for each row.
    return groups


def _check_alike(groups: list[Group], name: str) -> None:
    """The order that one style of date proves says nothing about another style."""
    styles = {re.sub(r"^\D*\d+", "", g.texts[0])[0]: g.texts[0] for g in groups}
    if len(styles) > 1:
        raise ValueError(
            f"{name} mixes formats, such as {list(styles.values())[:2]}, in which the "
            f"order of day and month may differ. {CONVERT}"
        )


def _read(group: Group, order: str, name: str) -> Dates:
    layout = group.layout
    if layout is None:
        return _read_iso(group.texts, name)
    spans = layout.readings.get("") or layout.readings.get(order)
    if spans is None:
        raise InvalidDate(group.texts[0])

    def field(part: str, default: int = 0) -> NDArray[np.int64]:
        if part not in spans:
            return np.full(len(group.texts), default, np.int64)
        digits = group.digits[:, spans[part]][:, :9]
        return digits @ 10 ** np.arange(digits.shape[1], dtype=np.int64)[::-1]

    def width(part: str) -> int:
        return group.digits[:, spans.get(part, slice(0))].shape[1]

    hour, minute, second = field("hour"), field("minute"), field("second")
    invalid = (minute > 59) | (second > 60)
    if layout.half_of_day:
        invalid |= hour > 12
        hour = hour % 12 + 12 * (layout.half_of_day == "p")
    seconds = 3600 * hour + 60 * minute + second
    kind, zone, days, offsets = "duration", None, field("days"), None
    if "year" in spans:
        year = field("year")
        if width("year") <= 2:
            year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100
        month = (
            3 * field("quarter") - 2
            if "quarter" in spans
            else field("month", layout.month)
        )
        days, no_such_day = _days_since_1970(year, month, field("day", 1))
        invalid |= no_such_day | (seconds > SECONDS_PER_DAY)
        kind = "naive"
    if layout.zone_hours is not None:
        shift = 3600 * field("zone_hour") + 60 * field("zone_minute")
        named = 3600 * layout.zone_hours
        offsets = layout.zone_sign * shift if "zone_hour" in spans else named + shift
        if named and "zone_minute" not in spans:
            _refuse_other_hours(offsets != named, group.texts, name)
        if layout.zone_sign < 0:
            _refuse_ranges(seconds, shift, group.texts[0], name)
        invalid |= np.abs(offsets) >= SECONDS_PER_DAY
        seconds -= offsets
        if kind == "naive":
            kind, zone = "aware", offset_name(0 if np.ptp(offsets) else offsets[0])
    if invalid.any():
        raise InvalidDate(group.texts[int(invalid.argmax())])
    nanoseconds = field("fraction").astype(float) * 10.0 ** (
        9 - min(width("fraction"), 9)
    )
    seconds += days * SECONDS_PER_DAY
    if layout.is_negative:
        seconds, nanoseconds = -seconds - (nanoseconds > 0), (1e9 - nanoseconds) % 1e9
    return Dates.of(seconds, nanoseconds, kind, zone, offsets if zone else None)


def _refuse_other_hours(differs: Mask, texts: list[str], name: str) -> None:
    """Bare hours after a zone's name may count westward, as in POSIX's "CET-1"."""
    if differs.any():
        raise ValueError(
            f"{name} holds times such as {texts[int(differs.argmax())]!r}, whose zone "
            "and offset disagree. Keep one of the two."
        )


def _refuse_ranges(
    starts: NDArray[np.int64], ends: NDArray[np.int64], text: str, name: str
) -> None:
    """An offset stays as the clock goes on, and the end of a range goes along."""
    if np.ptp((ends - starts) % SECONDS_PER_DAY) < np.ptp(ends):
        raise ValueError(
            f"{name} holds times such as {text!r}, whose last part may be the end of a "
            "range or an offset from UTC. Keep only the start of a range; convert "
            "offsets with pandas.to_datetime(..., utc=True)."
        )


def _days_since_1970(
    year: NDArray[np.int64], month: NDArray[np.int64], day: NDArray[np.int64]
) -> tuple[NDArray[np.int64], Mask]:
    months = (12 * (year - 1970) + month - 1).view("M8[M]")
    days = months.astype("M8[D]").view(np.int64) + day - 1
    elsewhere = days.view("M8[D]").astype("M8[M]") != months
    return days, elsewhere | (month < 1) | (month > 12)


def _iso(text: str) -> dt.datetime | None:
    try:
        return dt.datetime.fromisoformat(text.upper())
    except ValueError:
        return None


def _read_iso(texts: list[str], name: str) -> Dates:
    """The rarer forms of ISO 8601, such as weeks."""
    moments = list(map(_iso, texts))
    if None in moments:
        raise UnknownLayout(texts[moments.index(None)])
    dates, beyond = from_objects(moments, name), map(BEYOND_MICROSECONDS.search, texts)
    finer = [float(f"{digits[1]:0<3}"[:3]) if digits else 0 for digits in beyond]
    return Dates.of(dates.seconds, dates.nanoseconds + finer, dates.kind, dates.zone)


def _only_reading(readings: dict[str, Dates], texts: Sequence[str], name: str) -> Dates:
    travel = {key: np.abs(np.diff(one.seconds)).sum() for key, one in readings.items()}
    if (
        "ymd" in travel
        and len(travel) > 1
        and min(travel, key=travel.__getitem__) != "ymd"
    ):
        # Few write a short year first. It is a rival only if it changes more slowly.
        del readings["ymd"]
    (order, dates), *rivals = readings.items()
    for rival_order, rival in rivals:
        if (differs := rival.seconds != dates.seconds).any():
            row = int(differs.argmax())
            first, second = (
                f"{ORDERS[key]} ({one.seconds.view('M8[s]')[row].astype('M8[D]')})"
                for key, one in ((order, dates), (rival_order, rival))
            )
            raise ValueError(
                f"{name} holds dates such as {texts[row]!r}, which can all be read "
                f"{first} or {second}. {CONVERT}"
            )
    return dates._replace(order=None if rivals else order or None)


def _check_short_years(dates: Dates, groups: list[Group], name: str) -> None:
    spans = [next(iter(g.layout.readings.values())) for g in groups if g.layout]
    if not any(
        one["year"].stop - one["year"].start <= 2 for one in spans if "year" in one
    ):
        return
    months = dates.seconds.view("M8[s]").astype("M8[M]").view(np.int64)
    years, text = months // 12, groups[0].texts[0]
    gaps = np.diff(np.unique(years))
    if len(gaps) and gaps.max() > 100 - np.ptp(years):
        raise ValueError(
            f"{name} has two-digit years, as in {text!r}, on both sides of 68 and 69, "
            "where 2068 is followed by 1969. Write the years in full."
        )
    changes = [np.count_nonzero(np.diff(one)) for one in (years, months % 12)]
    start, end = first_days(months.view("M8[M]"))
    lengths = end - start
    # February may have either length in the year that was left out.
    beyond = (1970 + years) % 100 - lengths
    is_end = (beyond == 0) | ((months % 12 == 1) & (np.abs(beyond) == 1))
    may_be_days = changes[0] > changes[1] or (changes[1] and is_end.all())
    if may_be_days and MONTH_AND_SHORT_YEAR.fullmatch(text.translate(ZEROED)):
        raise ValueError(
            f"{name} holds dates such as {text!r}, whose number may be day or year. "
            f"{CONVERT}"
        )
