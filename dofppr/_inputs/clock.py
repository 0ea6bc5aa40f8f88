"""Where in a cycle a time lies, by elapsed time, the local clock or the calendar.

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
from dataclasses import dataclass, field

import numpy as np

from .._common import Cycle, Floats
from .dates import SECONDS_PER_DAY, first_days, zone_from_name
from .time_axis import TimeAxis
from .zones import offset_at

DAYS_PER_YEAR = 365.2425
DAYS_PER_MONTH = DAYS_PER_YEAR / 12
LONGEST_MONTH = 31
# In days. Rounding must not take a midnight back into the day before.
NUDGE = 1e-9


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
    def look_up(instants: Floats) -> Floats:
        return np.array([offset_at(one, zone) for one in instants.tolist()], float)

    # Only on a day when the clocks change does each time need a look of its own.
    days, which = np.unique(seconds // SECONDS_PER_DAY, return_inverse=True)
    early, late = (look_up((days + end) * SECONDS_PER_DAY)[which] for end in (0, 1))
    changing = early != late
    early[changing] = look_up(seconds[changing])
    return early
