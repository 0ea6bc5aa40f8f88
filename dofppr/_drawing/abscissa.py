"""Where a model's times lie on the horizontal axis of a plot."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._common import Floats, import_optional
from .._inputs import SECONDS_PER_DAY, TimeAxis, zone_from_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Durations are drawn in the first of these units that they span twice.
PER_DAY = {
    "days": 1,
    "hours": 24,
    "minutes": 24 * 60,
    "seconds": SECONDS_PER_DAY,
    "milliseconds": SECONDS_PER_DAY * 10**3,
    "microseconds": SECONDS_PER_DAY * 10**6,
}


class Abscissa:
    """A function from the solver's times to places on the axes. `t` holds the times of
    the rows that are drawn."""

    def __init__(self, ax: "Axes", axis: TimeAxis, t: Floats) -> None:
        self._axis, t = axis, np.unique(t[~np.isnan(t)])
        span = np.ptp(t) if len(t) > 1 else np.inf
        units = (name for name, count in PER_DAY.items() if span * count >= 2)
        self._unit = next(units, "microseconds")
        self._anchors = None
        if axis.kind != "number" and len(t) and hasattr(ax.xaxis, "freq"):
            self._anchors = _anchors_of_pandas(ax, axis, t)

    def __call__(self, t: Floats) -> Any:
        axis = self._axis
        if self._anchors is not None:
            return np.interp(t, *self._anchors)
        if axis.kind in ("number", "duration"):
            return t * PER_DAY[self._unit] if axis.kind == "duration" else t
        known = ~np.isnan(t)
        times = np.full(len(t), "NaT", f"M8[{axis.resolution}]")
        times[known] = replace(axis, zone=None).decode(t[known])
        return times

    def label(self, ax: "Axes") -> None:
        """Set the ticks or the label, unless pandas has."""
        axis = self._axis
        if self._anchors is not None or axis.is_identity:
            return
        if axis.kind in ("number", "duration"):
            ax.set_xlabel(axis.meaning.replace("days", self._unit, 1))
            return
        dates = import_optional("matplotlib.dates", "dofppr.plot")
        zone = zone_from_name(axis.zone or "UTC")
        locator = dates.AutoDateLocator(tz=zone)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))


def _anchors_of_pandas(ax: "Axes", axis: TimeAxis, t: Floats) -> tuple[Floats, Floats]:
    """Times, and their places on an axis on which pandas drew a regular series.

    Such an axis counts periods, and a row lies at the number of its own. Two far
    anchors continue it beyond the rows.
    """
    times = pd.Index(axis.decode(t))
    if axis.kind == "duration":  # these it draws as they are stored
        unit = getattr(ax.xaxis.get_major_formatter(), "unit", "ns")
        places = np.array(times / pd.Timedelta(1, unit))
    else:
        places = np.array(ax.xaxis.convert_units(times.tz_localize(None)), float)
    places, first = np.unique(places, return_index=True)
    return _continued(t[first]), _continued(places)


def _continued(values: Floats) -> Floats:
    """Ascending values, between two more that lie a thousand spans away."""
    reach = 1000 * np.ptp(values)
    return np.r_[values[0] - reach, values, values[-1] + reach]
