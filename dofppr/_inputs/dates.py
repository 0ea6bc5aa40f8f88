"""Dates and durations of any type, unit and zone, as exact seconds and nanoseconds."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Ints, Mask

SECONDS_PER_DAY = 86400
EPOCH = dt.datetime(1970, 1, 1)
TICKS_PER_SECOND = {
    unit: 1000 ** (power + 1)
    for power, unit in enumerate(["ms", "us", "ns", "ps", "fs", "as"])
}
OFFSET = re.compile(r"(?:UTC)?([+-])(\d\d):(\d\d)")


class Dates(NamedTuple):
    """Times since 1970 (in UTC if there is a zone), or durations."""

    seconds: NDArray[np.int64]
    nanoseconds: Floats
    kind: str  # "naive", "aware" or "duration"
    zone: str | None
    resolution: str  # "ns" where microseconds could lose digits, else "us"
    order: str | None = None  # of day, month and year, where text left it to be found
    offsets: NDArray[np.int64] | None = None  # from UTC in seconds, if they differ

    @classmethod
    def of(
        cls,
        seconds: NDArray[np.int64],
        nanoseconds: Floats,
        kind: str,
        zone: str | None,
        offsets: NDArray[np.int64] | None = None,
    ) -> Self:
        resolution = "ns" if (nanoseconds % 1000).any() else "us"
        differ = offsets is not None and np.ptp(offsets)
        own = offsets if differ else None
        return cls(seconds, nanoseconds, kind, zone, resolution, offsets=own)

    @property
    def written_offsets(self) -> NDArray[np.int64] | None:
        """Each time's offset from UTC; None for a named zone, or without a zone."""
        if self.offsets is not None or self.zone is None:
            return self.offsets
        if self.zone != "UTC" and not OFFSET.fullmatch(self.zone):
            return None
        offset = zone_from_name(self.zone).utcoffset(None) or dt.timedelta()
        return np.full(len(self.seconds), int(offset.total_seconds()))

    def at(self, keep: Mask | Ints) -> Self:
        return self._replace(
            seconds=self.seconds[keep],
            nanoseconds=self.nanoseconds[keep],
            offsets=None if self.offsets is None else self.offsets[keep],
        )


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


def first_days(
    periods: NDArray[np.datetime64],
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first day of each month or year, and of its successor, since 1970."""
    following = (periods.view(np.int64) + 1).view(periods.dtype)
    start, end = (one.astype("M8[D]").view(np.int64) for one in (periods, following))
    return start, end


def from_objects(values: Sequence[Any], name: str) -> Dates:
    """Read dates, timestamps, periods, durations and clock times."""
    seconds, nanoseconds, kinds, zones = zip(
        *(_split(value, name) for value in values), strict=True
    )
    fractions, offsets = np.array(nanoseconds, dtype=float), None
    kind, zone = _shared(kinds, zones, name)
    if len(set(zones)) > 1:
        offsets = np.array(
            [one.utcoffset().total_seconds() for one in values], np.int64
        )
    return Dates.of(np.array(seconds, np.int64), fractions, kind, zone, offsets)


def merge_dates(parts: Sequence[tuple[Ints, Dates]], name: str) -> Dates:
    """Put together the dates of disjoint sets of rows."""
    size = sum(len(rows) for rows, _ in parts)
    seconds, nanoseconds = np.empty(size, np.int64), np.empty(size)
    for rows, dates in parts:
        seconds[rows], nanoseconds[rows] = dates.seconds, dates.nanoseconds
    kinds, zones = zip(*((dates.kind, dates.zone) for _, dates in parts), strict=True)
    order = next((dates.order for _, dates in parts if dates.order), None)
    offsets = joined_offsets([dates for _, dates in parts])
    if offsets is not None:
        offsets[np.concatenate([rows for rows, _ in parts])] = offsets.copy()
    kind, zone = _shared(kinds, zones, name)
    return Dates.of(seconds, nanoseconds, kind, zone, offsets)._replace(order=order)


def joined_offsets(parts: Sequence[Dates]) -> NDArray[np.int64] | None:
    """The parts' offsets from UTC, end to end; None if any lacks, or all agree."""
    known = [one for dates in parts if (one := dates.written_offsets) is not None]
    offsets = np.concatenate(known) if len(known) == len(parts) else None
    return offsets if offsets is not None and np.ptp(offsets) else None


def _shared(
    kinds: Sequence[str], zones: Sequence[str | None], name: str
) -> tuple[str, str | None]:
    if len(set(kinds)) > 1:
        raise ValueError(
            f"{name} mixes {' and '.join(sorted(set(kinds)))} times. Convert them to "
            "one kind; give naive dates their time zone."
        )
    return kinds[0], zones[0] if len(set(zones)) == 1 else "UTC"


def _split(value: Any, name: str) -> tuple[int, float, str, str | None]:
    if isinstance(value, np.datetime64 | np.timedelta64):
        dates = from_array(np.array([value]))
        return dates.seconds[0], dates.nanoseconds[0], dates.kind, None
    value = getattr(value, "start_time", value)  # a pandas Period
    finer: float = getattr(value, "nanosecond", getattr(value, "nanoseconds", 0))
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
    elif isinstance(value, dt.time):
        kind = "duration"
        elapsed = dt.datetime.combine(EPOCH, value, None) - EPOCH
        elapsed -= value.utcoffset() or dt.timedelta()
    else:
        raise TypeError(
            f"{name} holds {value!r} among dates. Every argument must be a string or "
            "an object that is a date, or else every one a number."
        )
    seconds = elapsed.days * 86400 + elapsed.seconds
    return seconds, elapsed.microseconds * 1000 + finer, kind, zone


def zone_name(moment: dt.datetime) -> str:
    """The IANA name of an aware time's zone, or else its offset, as in '+05:30'."""
    zone = moment.tzinfo
    # zoneinfo, pytz and dateutil each keep the name in a place of their own.
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if not name and (found := re.search(r"zoneinfo/(.+)'\)", repr(zone))):
        name = found[1]
    if name:
        return str(name)
    return offset_name(int((moment.utcoffset() or dt.timedelta()).total_seconds()))


def offset_name(seconds: int) -> str:
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


def zone_from_name(name: str) -> dt.tzinfo:
    if name == "UTC":
        return dt.UTC
    if found := OFFSET.fullmatch(name):
        offset = dt.timedelta(hours=int(found[2]), minutes=int(found[3]))
        return dt.timezone(-offset if found[1] == "-" else offset)
    return ZoneInfo(name)
