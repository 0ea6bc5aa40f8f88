"""What each digit of a written date means, found once per layout by asking dateutil.

A layout is a text with every digit set to 0, such as "00-Jan-0000 0:00". All texts of
one layout have their fields in the same places.
"""

import datetime as dt
import re
from functools import lru_cache, partial
from typing import NamedTuple

from dateutil import parser

Spans = dict[str, slice]

PARTS = ("year", "month", "day", "hour", "minute", "second")
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Hours east of UTC. The North American names are taken as in RFC 5322, though Manila
# too has a PST and Havana a CDT. CST and IST have no usual meaning, and are left out.
ZONES = {
    **{"": 0, "z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1},
    **{"cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}

compile_pattern = partial(re.compile, flags=re.IGNORECASE)
# dateutil lacks these forms, or reads them wrongly: "GMT+1" as west of Greenwich, and
# a fraction to the microsecond only.
ZONE = compile_pattern(
    r"(?P<clock>:00(?:[.,](?P<fraction>0+))?(?:\s*[ap](?:\.?m)?\b\.?)?)\s*"
    rf"(?P<name>(?:{'|'.join(filter(None, ZONES))})(?![a-z]))?\s*"
    r"(?:(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?(?![:0])"
)
ZONE_AFTER_DATE = compile_pattern(r"\s(utc|gmt)$")
ALIASES = [
    compile_pattern(pattern)
    for pattern in (
        r"(?P<year>0000)[ :/-]?q(?P<quarter>0)",
        r"q(?P<quarter>0)[ /-]?(?P<year>0000)",
        r"(?P<quarter>0)q[ /-]?(?P<year>0000)",
        r"(?P<year>0000)[ :/-]?m(?P<month>00?)",
        r"(?:(?P<days>0+) days?,? )?(?P<hour>0+):(?P<minute>00)"
        r"(?::(?P<second>00)(?:[.,](?P<fraction>0+))?)?",
        r"(?P<days>0+) days?",
    )
]
SIGN = re.compile(r"([+-])\s*(?=0)")
MONTH_AND_SHORT_YEAR = compile_pattern(r"([a-z]+)(?:-| ?')(00)")
COLON_BEFORE_CLOCK = re.compile(r"(?<=0000):(?=00:00)")
AFTERNOON = compile_pattern(r"0\s*([ap])(?:\.?m)?\b")
PLAIN_SEPARATORS = str.maketrans("年月日_", "--  ")


class Layout(NamedTuple):
    # Where the fields are: by order of day, month and year, or under "" if only one
    # order is possible.
    readings: dict[str, Spans]
    month: int = 1  # unless it is a field
    half_of_day: str | None = None  # "a" or "p"
    zone_hours: int | None = None  # of the zone's name; 0 for an offset without one
    zone_sign: int = 1
    is_negative: bool = False


@lru_cache(maxsize=4096)
def learn_layout(layout: str) -> Layout | None:
    """None if this is no way to write a date or a clock time."""
    if found := SIGN.match(layout):
        return _signed(layout, found)
    for alias in ALIASES:
        if found := alias.fullmatch(layout):
            return Layout({"": _named_spans(found)})
    if found := MONTH_AND_SHORT_YEAR.fullmatch(layout):
        named = learn_layout(f"{found[1]} 0000")
        return named and named._replace(readings={"": {"year": slice(*found.span(2))}})

    layout = COLON_BEFORE_CLOCK.sub(" ", layout.translate(PLAIN_SEPARATORS))
    half = AFTERNOON.search(layout)
    layout, extras, zone_hours, zone_sign = _without_zone_and_fraction(layout)
    probe, fields = _probe(layout)
    readings, month = {}, 1
    for flags in {}, {"dayfirst": True}, {"yearfirst": True}:
        if reading := _read_probe(probe, fields, flags):
            order, spans, month = reading
            readings[order] = spans | extras
    readings = {
        order: readings[order] for order in ORDERS if order in readings
    } or readings
    if not readings:
        return None
    if "month" not in spans and "dmy" in readings:
        readings.pop("ymd", None)  # nobody writes 21-Jan-05 for a day of 2021
    if len(readings) == 1:
        readings = {"": readings.popitem()[1]}
    return Layout(readings, month, half and half[1].lower(), zone_hours, zone_sign)


def _signed(layout: str, sign: re.Match[str]) -> Layout | None:
    """Return the layout of a duration after a sign, which dateutil would skip."""
    unsigned = learn_layout(layout[sign.end() :])
    if unsigned is None or unsigned.half_of_day or unsigned.zone_hours is not None:
        return None
    spans = unsigned.readings.get("")
    # In "-1 day, 23:30:00" the sign may belong to the days alone.
    if spans is None or spans.keys() & {"year", "days"}:
        return None
    shifted = {
        part: slice(span.start + sign.end(), span.stop + sign.end())
        for part, span in spans.items()
    }
    return Layout({"": shifted}, is_negative=sign[1] == "-")


def _named_spans(found: re.Match[str]) -> Spans:
    digits = (name for name, text in found.groupdict("").items() if text.isdigit())
    return {name: slice(*found.span(name)) for name in digits}


def _without_zone_and_fraction(layout: str) -> tuple[str, Spans, int | None, int]:
    """Blank them out, so that all else keeps its place."""

    def blanked(text: str, start: int, end: int) -> str:
        return text[:start] + " " * (end - start) + text[end:]

    found = ZONE.search(layout)
    if found is None:
        suffix = ZONE_AFTER_DATE.search(layout)
        return (layout[: suffix.start()], {}, 0, 1) if suffix else (layout, {}, None, 1)
    layout = blanked(layout, found.end("clock"), found.end())
    if found["fraction"]:
        layout = blanked(layout, found.start("fraction") - 1, found.end("fraction"))
    name = (found["name"] or "").lower()
    hours = ZONES[name] if name or found["sign"] else None
    return layout, _named_spans(found), hours, -1 if found["sign"] == "-" else 1


def _probe(layout: str) -> tuple[str, dict[int, slice]]:
    """The layout with a value of its own in each field, and where each value is."""
    fields: dict[int, slice] = {}

    def fill(run: re.Match[str]) -> str:
        at, text = run.start(), ""
        for width in (4, 2, 2) if len(run[0]) == 8 else (len(run[0]),):
            # Small enough for any part of a date, and unlike the defaults.
            value = len(fields) + 2 + (2000 if width > 2 else 0)
            fields[value] = slice(at, at + width)
            at, text = at + width, f"{text}{value:02}"
        return text

    return re.sub("0+", fill, layout), fields


def _read_probe(
    probe: str, fields: dict[int, slice], flags: dict[str, bool]
) -> tuple[str, Spans, int] | None:
    """(the order of day, month and year; the place of each part; the month)."""
    try:
        # A part that is not in the text follows the default.
        one, other = (
            parser.parse(probe, default=default, tzinfos=_no_zone, **flags)
            for default in (dt.datetime(1, 1, 1), dt.datetime(13, 12, 20, 23, 59, 59))
        )
    except (ValueError, OverflowError):
        return None
    given = {p: getattr(one, p) for p in PARTS if getattr(one, p) == getattr(other, p)}
    named_month = re.search(rf"(?i){_month_names(one.month)}", probe)
    values = {
        part: value % 12 if part == "hour" else value
        for part, value in given.items()
        if not (part == "month" and named_month)
    }
    if "year" in values and values["year"] not in fields:
        values["year"] %= 100
    spans = {part: fields[value] for part, value in values.items() if value in fields}
    is_date = {"year", "month"} <= given.keys() and "year" in spans
    is_clock = "hour" in spans and not given.keys() & {"year", "month", "day"}
    widths = {span.stop - span.start for span in spans.values()}
    if len(spans) != len(fields) or not (is_date or is_clock) or widths - {1, 2, 4}:
        return None
    places = {part[0]: spans[part].start for part in PARTS[:3] if part in spans}
    if named_month:
        places["m"] = _place_in_layout(named_month.start(), probe, fields)
    return "".join(sorted(places, key=places.__getitem__)), spans, one.month


def _month_names(month: int) -> str:
    return "|".join(parser.parserinfo.MONTHS[month - 1])


def _place_in_layout(position: int, probe: str, fields: dict[int, slice]) -> int:
    """A place just after the fields that precede this position of the probe."""
    before = len(re.findall(r"\d+", probe[:position]))
    return list(fields.values())[before - 1].stop - 1 if before else -1


def _no_zone(name: str | None, offset: int | None) -> None:
    if name or offset is not None:
        raise ValueError("a zone that was not taken out")
