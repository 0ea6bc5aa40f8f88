"""Dates and durations from text, and the refusal of text with two readings.

pandas reads the days and the clocks, always in a format that is spelled out for it,
because its own guesses go month first and take "Jan-18" for the year 1. Texts with the
same layout, such as "00-Jan-0000 0:00", share a format. The patterns match layouts.
"""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common import Floats, Ints, warn_caller
from .dates import SECONDS_PER_DAY, Dates, first_days, merge_dates, offset_name

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# The formats for the fields of a day. Several formats follow the sequence of ORDERS.
DAY_FORMATS = {
    "00 00 0000": ["%d %m %Y", "%m %d %Y"],
    "00 00 00": ["%d %m %y", "%m %d %y", "%y %m %d"],
    "0000 00 00": ["%Y %m %d"],
    "00000000": ["%Y%m%d"],
    "00 month 0000": ["%d %b %Y"],
    "00 month 00": ["%d %b %y"],
    "month 00 0000": ["%b %d %Y"],
    "month 00 00": ["%b %d %y"],
    "0000 month 00": ["%Y %b %d"],
    "0000 w 00 00": ["%G W %V %u"],
    "0000 w 000": ["%G W %V%u"],
    "0000 w 00": ["%G W %V"],
    "0000 00": ["%Y %m"],
    "00 0000": ["%m %Y"],
    "0000 m 00": ["%Y M %m"],
    "0000 month": ["%Y %b"],
    "month 0000": ["%b %Y"],
    "0000 quarter": ["%Y %b"],
    "quarter 0000": ["%b %Y"],
}
MONTHS = [
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
]
MONTH_NUMBERS = {
    **{name[:end]: at + 1 for at, name in enumerate(MONTHS) for end in (3, None)},
    **{name: 3 * at - 2 for at in (1, 2, 3, 4) for name in (f"q{at}", f"{at}q")},
    "sept": 9,
}
# Hours east of UTC. The North American names are taken as in RFC 5322, though Manila
# too has a PST and Havana a CDT. CST and IST have no usual meaning, and are left out.
ZONES = {
    **{"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1},
    **{"cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
ZEROED = str.maketrans("123456789", "0" * 9)

_pattern = partial(re.compile, flags=re.IGNORECASE | re.VERBOSE)
DAY_PIECE = _pattern(
    r"""(?P<filler>[\s,./_'年月日] | (?<=.)- | :(?=[qm]) | (?<=0)(st|nd|rd|th)
        | (of|mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b)
    | (?P<quarter>q0|^0q) | 0+ | [a-z]+ | ."""
)
MONTH_AND_SHORT_YEAR = _pattern(r"[a-z]+(-|\ ?')00")
WITH_COLONS = r"(0{1,9}:00|00?:0)(:00?)?"
DAYS = r"0{1,9}\ days?"
AFTER_CLOCK = rf"""([.,](?P<fraction>0{{1,9}})0*)? (\s*(?P<half>[ap])(\.?m)?\b\.?)?
    (\s*(?P<zone>{"|".join(ZONES)}))? (\s*(?P<sign>[+-])(?P<offset>00?(:00)?|0000))?
    (?![\w:])"""
# The first that matches holds: a duration, a clock without colons after a day, any
# other clock, or none.
CLOCKS = [
    _pattern(start + AFTER_CLOCK)
    for start in (
        rf"^(?P<clock>([+-]\s*|{DAYS},?\ ){WITH_COLONS}|{DAYS}$)(?=([.,]0+)?$)",
        r"""(((?<=0000-00-00) | (?<=^0{8})) - | (?<=0)t
        | ((?<=0000.00.00) | (?<=[/.-]0000) | (?<=^0{8})) [\s_])
        (?P<clock>0{6} | 0000 | (?<=t)00 | 00?(?!-))""",
        rf"""(^t? | [\s,]+(at\s|-\s)? | (?<=0)[t_-] | (?<=日)
        | (?<=0000): | (?<=0000-00-00)[+:])
        (?P<clock>{WITH_COLONS} | 00?(?=\s*[ap]\.?m))""",
        r"(?P<clock>)(?=(\sutc|\sgmt|(?<=0)z)?$)",
    )
]
# These match texts, not layouts.
MONTH_OR_WORD = _pattern(r"q\d | ^\dq | [a-z]+")
# A leap second is the only field after a colon that exceeds 59.
BEYOND_59 = re.compile(r":(6[1-9]|[7-9]\d|60:)")
# "2021-04-23-09" and "20210423-0930" are common as times, and unknown as offsets.
DAY_AND_OFFSET = _pattern(
    r"""(?P<day>\d{4}-\d\d-\d\d | (\d{8}|\d{4}-?W\d\d-?\d)(?=\ ?\+)) \ ?
    (?P<offset>(\+|-(?=\d\d:?\d\d))\d\d(:?\d\d)?)"""
)
REAL_OFFSET = re.compile(r"(\+(0\d|1[0-4])|-(0\d|1[0-2]))(:?(00|30|45))?")


class UnknownLayout(ValueError):
    """Carries the text that is no date in any order."""


def from_texts(
    texts: Sequence[str], name: str, order: str | None = None, is_naive: bool = False
) -> Dates:
    """The dates or durations in stripped texts.

    `order` is the fit's order of day, month and year, if it had one. `is_naive` tells
    that the dates of the fit had no zone.
    """
    layouts = _rows_by_layout(texts)
    if any(map(DAY_AND_OFFSET.fullmatch, layouts)):
        texts = _with_midnights(texts, is_naive)
        layouts = _rows_by_layout(texts)
    column = np.array(texts, object)
    midnights = np.zeros((len(ORDERS), len(texts)), "M8[s]")
    clocks, styles, has_short_years = [], {}, False
    for layout, rows in layouts.items():
        members = column[rows].tolist()
        clock, formats = _clock_and_day_formats(layout)
        if formats:
            start, end = clock.span()
            days = [text[:start] + text[end:] for text in members]
            midnights[:, rows] = _read_days(days, formats)
            has_short_years |= "%y" in formats[0]
        elif clock[0] != layout:
            raise UnknownLayout(members[0])
        if len(formats) > 1:
            separator = formats[0].partition("%d")[2][0]
            styles[separator] = members[0]
        clocks.append((rows, _read_clocks(members, clock, bool(formats), name)))
    times = merge_dates(clocks, name)
    if times.kind == "duration":
        if all(re.fullmatch(r"[+-]?0+:00", layout) for layout in layouts):
            _warn_if_minutes(times, texts[0], name)
        return times
    # The order that one style of date proves says nothing about another style.
    if len(styles) > 1:
        raise ValueError(
            f"{name} mixes formats, such as {list(styles.values())[:2]}, in which the "
            f"order of day and month may differ. {how_to_convert(texts[0])}"
        )
    readings = dict(zip(ORDERS, midnights + times.seconds.view("m8[s]"), strict=True))
    if not styles:
        readings = {"": readings["dmy"]}
    elif order:
        readings = {order: readings[order]}
    instants, order = _only_reading(readings, texts, name)
    if has_short_years:
        _check_short_years(instants, texts[0], name)
    return times._replace(seconds=instants.view(np.int64), order=order)


def how_to_convert(text: str) -> str:
    """A sentence with the `to_datetime` line for each format that reads the text."""
    clock, days = _clock_and_day_formats(text.translate(ZEROED))
    codes = iter(["%I" if clock["half"] else "%H", "%M", "%S", "%f"])
    time = re.sub(r"(?i)(?<=.)([+-][0:]+|z)$", "%z", clock[0])
    time = re.sub(r"(?i)[ap]m\b", "%p", re.sub(r"(?i)(utc|gmt)$", "%Z", time))
    time = re.sub("0{3,}|00?", lambda _: next(codes, ""), time)
    lines = []
    for spelling in (day + time for day in days):
        # pandas would skip a weekday, a zone's name or a "p"; only a "T" says nothing.
        if not re.search(r"(?i)(?<!%)[a-su-z]", spelling):
            with suppress(KeyError, ValueError):
                pd.to_datetime(text, format=spelling)
                lines.append(f"pandas.to_datetime(t, format={spelling!r})")
    line = " or ".join(lines) or "pandas.to_datetime(t, format=...)"
    return f"Convert the column first, as with {line}."


def _refusal(name: str, text: str, cause: str) -> ValueError:
    return ValueError(f"{name} holds {text!r}, {cause}. {how_to_convert(text)}")


def _rows_by_layout(texts: Sequence[str]) -> dict[str, Ints]:
    # One long text translates several times faster than many short ones.
    layouts = "\n".join(texts).translate(ZEROED).split("\n")
    if len(layouts) > len(texts):  # a text has several lines
        layouts = [text.translate(ZEROED) for text in texts]
    codes = {layout: code for code, layout in enumerate(dict.fromkeys(layouts))}
    labels = np.fromiter(map(codes.get, layouts), np.intp, len(layouts))
    rows = np.split(labels.argsort(kind="stable"), np.bincount(labels).cumsum())
    return dict(zip(codes, rows, strict=False))


def _with_midnights(texts: Sequence[str], is_naive: bool) -> Sequence[str]:
    """The texts with 00:00 between a day and its offset, as in "2021-04-23+02:00".

    The last parts stay times of day if one is no zone's offset, or if a day has
    several. After a naive fit a dash suffices, since a few new rows can show neither.
    """
    matches = list(map(DAY_AND_OFFSET.fullmatch, texts))
    offset_of: dict[str, str] = {}
    for found in filter(None, matches):
        offset = found["offset"]
        if (
            not REAL_OFFSET.fullmatch(offset)
            or (is_naive and offset[0] == "-")
            or offset_of.setdefault(found["day"], offset) != offset
        ):
            return texts
    return [
        f"{found['day']}T00:00{found['offset']}" if found else text
        for text, found in zip(texts, matches, strict=True)
    ]


def _clock_and_day_formats(layout: str) -> tuple[re.Match[str], list[str]]:
    """The layout's clock, which may be empty, and the formats that fit the rest."""
    clock = next(filter(None, (pattern.search(layout) for pattern in CLOCKS)))
    day = layout[: clock.start()] + layout[clock.end() :]
    fields, template = [], ""
    for piece in DAY_PIECE.finditer(day):
        template += piece["filler"] or "{}"
        if piece["quarter"]:
            fields.append("quarter")
        elif piece[0].lower() in MONTH_NUMBERS:
            fields.append("month")
        elif not piece["filler"]:
            fields.append("00" if piece[0] == "0" else piece[0].lower())
    formats = DAY_FORMATS.get(" ".join(fields), [])
    if fields == ["month", "00"] and MONTH_AND_SHORT_YEAR.fullmatch(layout):
        formats = ["%b %y"]
    # A clock, a weekday or a "2nd" needs a whole day, and "2021.5" is a number.
    needs_day = clock[0] or re.search("(?i)[a-z日]", template)
    is_whole_day = any("%d" in one or "%u" in one for one in formats)
    if (needs_day and not is_whole_day) or re.fullmatch(r"0+[.,]0+", layout):
        formats = []
    return clock, [template.format(*one.split()) for one in formats]


def _read_days(texts: list[str], formats: list[str]) -> NDArray[np.datetime64]:
    """The midnights of days in one layout, a row for each order; NaT for no date.

    A single format gives a single row, which holds for every order.
    """
    which, days = pd.factorize(np.array(texts, object))
    # %b follows the locale and knows no quarters, and %y needs both of its digits.
    if "%b" in formats[0]:
        days = [MONTH_OR_WORD.sub(_month_as_number, day) for day in days]
    if "%y" in formats[0]:
        days = [re.sub(r"(?<!\d)(\d)(?!\d)", r"0\1", day) for day in days]
    if "%V" in formats[0] and "%u" not in formats[0]:
        days, formats = [f"{week}-1" for week in days], [f"{formats[0]}-%u"]
    n_rows = len(ORDERS) if len(formats) > 1 else 1
    midnights = np.full((n_rows, len(days)), "NaT", "M8[s]")
    for row, spelling in zip(midnights, formats, strict=False):
        spelling = spelling.replace("%b", "~%m~")
        row[:] = pd.to_datetime(days, format=spelling, errors="coerce").to_numpy()
        # pandas 2 stops at the years 1677 and 2262.
        for at in np.flatnonzero(np.isnat(row)):
            with suppress(ValueError):
                row[at] = dt.datetime.strptime(days[at], spelling)
        if "%G" in spelling:  # a week that the year lacks may spill into the next
            written = pd.Series(days).str.extract(r"(\d{4})")[0].astype(int)
            years = pd.DatetimeIndex(row).isocalendar().year.fillna(0)
            row[years.to_numpy() != written] = "NaT"
    return midnights[:, which]


def _month_as_number(word: re.Match[str]) -> str:
    number = MONTH_NUMBERS.get(word[0].lower())
    return f"~{number}~" if number else word[0]


def _read_clocks(
    texts: list[str], clock: re.Match[str], has_day: bool, name: str
) -> Dates:
    """The clocks of texts in one layout, as UTC on 1 January 1970 or as durations."""
    seconds, nanoseconds = np.zeros((2, len(texts)))
    if clock["clock"]:
        seconds = _read_seconds(_cut(texts, clock, "clock"))
    if clock["fraction"]:
        _check_fraction(texts[0], clock, has_day, name)
        digits = np.fromiter(map(int, _cut(texts, clock, "fraction")), float)
        fractions = digits * 10 ** (9 - len(clock["fraction"]))
        sign = -1 if clock["clock"].startswith("-") else 1
        borrowed, nanoseconds = np.divmod(sign * fractions, 1e9)
        seconds += borrowed
    if clock["half"]:
        seconds[seconds >= 13 * 3600] = np.nan
        seconds = seconds % (12 * 3600) + 12 * 3600 * (clock["half"] in "pP")
    has_zone = clock["zone"] or clock["offset"]
    if has_day or has_zone:
        seconds[seconds > SECONDS_PER_DAY] = np.nan
    offsets = _read_offsets(texts, clock, name)
    if (invalid := np.isnan(seconds - offsets)).any():
        raise _refusal(name, texts[invalid.argmax()], "which is no date or time")
    # An offset stays as the clock goes on, and the end of a range goes along.
    lengths = (-offsets - seconds) % SECONDS_PER_DAY
    if clock["sign"] == "-" and np.ptp(lengths) < np.ptp(offsets):
        raise ValueError(
            f"{name} holds times such as {texts[0]!r}, whose last part may be the end "
            "of a range or an offset from UTC. Keep only the start of a range; convert "
            "offsets with pandas.to_datetime(t, utc=True)."
        )
    elapsed, shifts = (seconds - offsets).astype(np.int64), offsets.astype(np.int64)
    if has_day and has_zone:
        zone = offset_name(0 if np.ptp(shifts) else shifts[0])
        return Dates.of(elapsed, nanoseconds, "aware", zone, shifts)
    return Dates.of(elapsed, nanoseconds, "naive" if has_day else "duration", None)


def _read_offsets(texts: list[str], clock: re.Match[str], name: str) -> Floats:
    """Seconds east of UTC for texts in one layout: 0 if unstated, NaN if invalid."""
    named = 3600.0 * ZONES[(clock["zone"] or "utc").casefold()]
    if not clock["offset"]:
        return np.full(len(texts), named)
    sign = -1 if clock["sign"] == "-" else 1
    offsets = sign * _read_seconds(_cut(texts, clock, "offset"))
    # Bare hours after a zone's name may count westward, as in POSIX's "CET-1".
    if named and len(clock["offset"]) <= 2 and (differs := offsets != named).any():
        raise _refusal(name, texts[differs.argmax()], "whose zone and offset disagree")
    return np.where(np.abs(offsets) < SECONDS_PER_DAY, offsets, np.nan)


def _cut(texts: list[str], clock: re.Match[str], group: str) -> list[str]:
    """The part of each text that lies where the group lies in their layout."""
    start, end = clock.span(group)
    return [text[start:end] for text in texts]


def _read_seconds(texts: list[str]) -> Floats:
    """The seconds in clocks or offsets of one layout; NaN where a field exceeds 59."""
    which, clocks = pd.factorize(np.array(texts, object))
    if texts[0].isdigit():
        clocks = [re.sub(r"(..)(?=.)", r"\1:", clock) for clock in clocks]
    # pandas needs hours, minutes and seconds, also after "2 days".
    rest = ":00" * (2 - clocks[0].count(":")) if texts[0][-1].isdigit() else " 0:00:00"
    full = [None if BEYOND_59.search(one + rest) else one + rest for one in clocks]
    durations = pd.to_timedelta(full, errors="coerce").as_unit("s")
    return durations.total_seconds().to_numpy()[which]


def _check_fraction(text: str, clock: re.Match[str], has_day: bool, name: str) -> None:
    """Refuse a fraction of anything but seconds."""
    if clock["clock"].count(":") == 2 or clock["clock"] == "000000":
        return
    if not has_day and (found := re.fullmatch(r"[+-]?(\d+):([\d.,]+)", text)):
        first, second = found.groups()
        raise ValueError(
            f"{name} holds times such as {text!r}, which may be {first} minutes and "
            f"{second} seconds, or {first} hours and {second} minutes. If they are "
            "minutes and seconds, put '0:' before their digits; if not, write out the "
            "seconds."
        )
    raise _refusal(name, text, "with a fraction but no seconds")


def _only_reading(
    readings: dict[str, NDArray[np.datetime64]], texts: Sequence[str], name: str
) -> tuple[NDArray[np.datetime64], str | None]:
    """The instants in the one order that fits all texts, and that order.

    The order is None if the texts do not depend on it.
    """
    valid = {key: one for key, one in readings.items() if not np.isnat(one).any()}
    if not valid:
        culprits = {
            key: texts[int(np.isnat(one).argmax())] for key, one in readings.items()
        }
        faults = [
            f"{text!r} is no date" + (f" when read {ORDERS[key]}" if key else "")
            for key, text in culprits.items()
        ]
        key, text = next(iter(culprits.items()))
        held = ", as the dates of the fit were" if key and len(readings) == 1 else ""
        raise ValueError(
            f"In {name}, {', and '.join(faults[:2])}{held}. {how_to_convert(text)}"
        )
    travel = {key: np.abs(np.diff(one)).sum() for key, one in valid.items()}
    # Few write a short year first. It is a rival only if it changes more slowly.
    if min(travel, key=travel.__getitem__) != "ymd":
        valid.pop("ymd", None)
    (order, instants), *rivals = valid.items()
    for rival_order, rival in rivals:
        if (differs := rival != instants).any():
            row = int(differs.argmax())
            first, second = (one[row].astype("M8[D]") for one in (instants, rival))
            cause = (
                f"and all its dates can be read {ORDERS[order]} ({first}) or "
                f"{ORDERS[rival_order]} ({second})"
            )
            raise _refusal(name, texts[row], cause)
    return instants, None if rivals else order or None


def _check_short_years(instants: NDArray[np.datetime64], text: str, name: str) -> None:
    """Refuse two-digit years that may be of another century, or may be days."""
    months = instants.astype("M8[M]")
    years, month = np.divmod(months.view(np.int64), 12)
    gaps = np.diff(np.unique(years))
    if len(gaps) and gaps.max() > 100 - np.ptp(years):
        raise ValueError(
            f"{name} has two-digit years, as in {text!r}, on both sides of 68 and 69, "
            "where 2068 is followed by 1969. Write the years in full."
        )
    if not MONTH_AND_SHORT_YEAR.fullmatch(text.translate(ZEROED)):
        return
    start, end = first_days(months)
    beyond = (1970 + years) % 100 - (end - start)
    # February may have either length in the year that was left out.
    is_last_day = (beyond == 0) | ((month == 1) & (np.abs(beyond) == 1))
    new_years, new_months = (np.count_nonzero(np.diff(one)) for one in (years, month))
    if new_years > new_months or (new_months and is_last_day.all()):
        raise _refusal(name, text, "whose number may be day or year")


def _warn_if_minutes(durations: Dates, text: str, name: str) -> None:
    """Two fields are hours and minutes, but no clock shows more than 24 hours."""
    if (hours := np.abs(durations.seconds).max() // 3600) > 24:
        warn_caller(
            f"{name} holds times such as {text!r}, read as up to {hours} hours and "
            "some minutes. If they are minutes and seconds, put '0:' before each; if "
            "not, add ':00' to silence this."
        )
