"""Dates and durations of any type, unit and zone, as exact seconds and nanoseconds."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from .._common import Floats

EPOCH = dt.datetime(1970, 1, 1)
TICKS_PER_SECOND = {
    unit: 1000 ** (power + 1)
    for power, unit in enumerate(["ms", "us", "ns", "ps", "fs", "as"])
}
OFFSET = re.compile(r"(?:UTC)?([+-])(\d\d):(\d\d)")
YEAR_AND_MONTH = re.compile(r"\d{4}-\d\d")
BEYOND_MICROSECONDS = re.compile(r":\d\d[.,]\d{6}(\d+)")


class Dates(NamedTuple):
    """Times since 1970 (in UTC if there is a zone), or durations."""

    seconds: NDArray[np.int64]
    nanoseconds: Floats
    kind: str  # "naive", "aware" or "duration"
    zone: str | None
    resolution: str  # "ns" where microseconds could lose digits, else "us"


def from_array(values: NDArray[Any], zone: str | None = None) -> Dates:
    """Split a datetime64 or timedelta64 array that has no NaT."""
    code = values.dtype.kind
    unit, _ = np.datetime_data(values.dtype)
    if code == "m" and unit in ("Y", "M"):
        raise ValueError(
            "Durations in months or years have no fixed length. Pass dates or numbers."
        )
    per_second = TICKS_PER_SECOND.get(unit, 1)
    ticks = values.astype(f"{code}8[{unit if per_second > 1 else 's'}]").view(np.int64)
    seconds, rest = np.divmod(ticks, per_second)
    scale = 1e9 / per_second
    kind = "duration" if code == "m" else "naive" if zone is None else "aware"
    return Dates(seconds, rest * scale, kind, zone, "ns" if scale <= 1 else "us")


def from_objects(values: Sequence[Any], name: str) -> Dates:
    """Read dates, timestamps, periods, durations and ISO 8601 strings."""
    seconds, nanoseconds, kinds, zones = zip(
        *(_split(value, name) for value in values), strict=True
    )
    if len(set(kinds)) > 1:
        raise ValueError(
            f"{name} mixes {' and '.join(sorted(set(kinds)))} times. Convert them to "
            "one kind; give naive dates their time zone."
        )
    fractions = np.array(nanoseconds, dtype=float)
    zone = zones[0] if len(set(zones)) == 1 else "UTC"
    resolution = "ns" if (fractions % 1000).any() else "us"
    return Dates(np.array(seconds, np.int64), fractions, kinds[0], zone, resolution)


def _split(value: Any, name: str) -> tuple[int, float, str, str | None]:
    if isinstance(value, np.datetime64 | np.timedelta64):
        dates = from_array(np.array([value]))
        return dates.seconds[0], dates.nanoseconds[0], dates.kind, None
    value = getattr(value, "start_time", value)  # a pandas Period
    finer: float = getattr(value, "nanosecond", getattr(value, "nanoseconds", 0))
    if isinstance(value, str):
        value, finer = _parse_iso(value, name)
    zone = None
    if isinstance(value, dt.timedelta):
        kind, elapsed = "duration", value
    elif isinstance(value, dt.datetime):
        offset = value.utcoffset()
        kind = "naive" if offset is None else "aware"
        elapsed = dt.datetime.combine(value.date(), value.time()) - EPOCH
        if offset is not None:
            elapsed, zone = elapsed - offset, zone_name(value)
    elif isinstance(value, dt.date):
        kind, elapsed = "naive", value - EPOCH.date()
    else:
        raise TypeError(
            f"{name} holds {value!r} among dates. Every argument must be a string in "
            "ISO 8601 form or a date, or else every one a number."
        )
    seconds = elapsed.days * 86400 + elapsed.seconds
    return seconds, elapsed.microseconds * 1000 + finer, kind, zone


def _parse_iso(text: str, name: str) -> tuple[dt.datetime, float]:
    text = text.strip()
    try:
        parsed = dt.datetime.fromisoformat(
            f"{text}-01" if YEAR_AND_MONTH.fullmatch(text) else text
        )
    except ValueError:
        raise ValueError(
            f"{name} holds the string {text!r}, which is not an ISO 8601 date such as "
            "'2021-04-03'. Convert the column first: to numbers, or with "
            "pandas.to_datetime(..., format=...)."
        ) from None
    digits = BEYOND_MICROSECONDS.search(text)
    return parsed, float(f"{digits[1]:0<3}"[:3]) if digits else 0


def zone_name(moment: dt.datetime) -> str:
    """The IANA name of an aware time's zone, or else its offset, as in '+05:30'."""
    zone = moment.tzinfo
    # zoneinfo, pytz and dateutil each keep the name in a place of their own.
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if not name and (found := re.search(r"zoneinfo/(.+)'\)", repr(zone))):
        name = found[1]
    if name:
        return str(name)
    offset = moment.strftime("%z")
    return "UTC" if offset == "+0000" else f"{offset[:3]}:{offset[3:5]}"


def zone_from_name(name: str) -> dt.tzinfo:
    if name == "UTC":
        return dt.UTC
    if found := OFFSET.fullmatch(name):
        offset = dt.timedelta(hours=int(found[2]), minutes=int(found[3]))
        return dt.timezone(-offset if found[1] == "-" else offset)
    return ZoneInfo(name)


def in_zone(instants: NDArray[np.datetime64], zone: str) -> Any:
    """NumPy has no zones: use a DatetimeIndex, or without pandas datetime objects."""
    tzinfo = zone_from_name(zone)
    try:
        import pandas as pd
    except ImportError:
        naive = instants.astype("M8[us]").tolist()
        aware = [moment.replace(tzinfo=dt.UTC).astimezone(tzinfo) for moment in naive]
        return np.array(aware, dtype=object)
    return pd.DatetimeIndex(instants, tz="UTC").tz_convert(tzinfo)
