"""The local clock behind dates that were written with changing offsets from UTC."""

import datetime as dt
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from .dates import EPOCH, SECONDS_PER_DAY, Dates

# Offsets that change more often than this are of several places, not of one clock.
MOST_CHANGES = 200


def zone_behind(dates: Dates) -> str | None:
    """A zone with their offset at each of their instants, if they have several."""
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


def offset_at(seconds: float, zone: dt.tzinfo) -> float:
    moment = EPOCH.replace(tzinfo=dt.UTC) + dt.timedelta(seconds=seconds)
    return (moment.astimezone(zone).utcoffset() or dt.timedelta()).total_seconds()


@lru_cache(maxsize=64)
def _zone_with(instants: tuple[int, ...], offsets: tuple[int, ...]) -> str | None:
    """Of those that fit, one whose next year most of the others share."""
    later = [instants[-1] + 7 * week * SECONDS_PER_DAY for week in range(53)]
    years = {}
    for name in sorted(available_timezones()):
        with suppress(ZoneInfoNotFoundError, OSError, OverflowError, ValueError):
            zone = ZoneInfo(name)
            pairs = zip(instants, offsets, strict=True)
            if all(offset_at(instant, zone) == offset for instant, offset in pairs):
                years[name] = tuple(offset_at(instant, zone) for instant in later)
    counts = Counter(years.values())
    return max(years, key=lambda name: counts[years[name]], default=None)
