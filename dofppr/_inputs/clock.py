"""Where in a cycle a time lies, by elapsed time, the local clock or the calendar."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common import Cycle, Floats
from .dates import EPOCH, SECONDS_PER_DAY, zone_from_name
from .time_axis import TimeAxis

DAYS_PER_YEAR = 365.2425
DAYS_PER_MONTH = DAYS_PER_YEAR / 12


@dataclass(frozen=True, eq=False)
class Clock:
    """The `Phases` of some of a model's times; NaN where there is no time."""

    axis: TimeAxis
    t: Floats

    def __call__(self, cycle: Cycle) -> Floats:
        if cycle.clock == "elapsed":
            return self.t % cycle.length / cycle.length
        if cycle.clock == "local":
            origins = self._local_origins % round(cycle.length * SECONDS_PER_DAY)
            return (self.t + origins / SECONDS_PER_DAY) % cycle.length / cycle.length
        if cycle.clock == "year":
            return self._count("Y") % 1
        months = round(cycle.length / DAYS_PER_MONTH)
        return self._count("M") % months / months

    def _count(self, unit: str) -> Floats:
        """Calendar years or months since 1970, with the share of the current one."""
        days = self.t + self._local_origins / SECONDS_PER_DAY
        dates = np.floor(np.nan_to_num(days)).astype(np.int64).astype("M8[D]")
        whole = dates.astype(f"M8[{unit}]")
        start, end = (one.astype("M8[D]").astype(float) for one in (whole, whole + 1))
        return whole.astype(float) + (days - start) / (end - start)

    @cached_property
    def _local_origins(self) -> Floats:
        """The axis' origin in seconds, by the clock that holds at each time."""
        origin = self.axis.origin + self.axis.origin_nanoseconds / 1e9
        if self.axis.zone is None:
            return np.array([origin])
        seconds = np.rint(origin + np.nan_to_num(self.t) * SECONDS_PER_DAY)
        return origin + _utc_offsets(seconds, zone_from_name(self.axis.zone))


def _utc_offsets(seconds: Floats, zone: dt.tzinfo) -> Floats:
    def look_up(instants: Floats) -> Floats:
        epoch = EPOCH.replace(tzinfo=dt.UTC)
        moments = (epoch + dt.timedelta(seconds=one) for one in instants.tolist())
        offsets = (one.astimezone(zone).utcoffset() for one in moments)
        return np.array([one.total_seconds() if one else 0 for one in offsets], float)

    # Only on a day when the clocks change does each time need a look of its own.
    days, which = np.unique(seconds // SECONDS_PER_DAY, return_inverse=True)
    early, late = (look_up((days + end) * SECONDS_PER_DAY)[which] for end in (0, 1))
    changing = early != late
    early[changing] = look_up(seconds[changing])
    return early
