"""A daily cycle that follows summer time, on times that do not."""

from collections.abc import Sequence

import numpy as np

from .._common import Cycle, Floats, Ints, Samples, warn_caller
from .._inputs import Clock, TimeAxis

# One zone for each set of dates on which many clocks change.
ZONES = "Europe/Berlin", "America/New_York", "Australia/Sydney", "Pacific/Auckland"
# A turn is judged in so many bins at most. A zone must leave under this share of the
# squares that the times as given leave.
MOST_BINS, CLEARLY_LESS = 336, 0.8


def warn_of_summer_time(
    samples: Samples, axis: TimeAxis, found: Sequence[Cycle]
) -> None:
    """Warn if a zone's clock explains a cycle of a day or a week clearly better."""
    cycles = [one for one in found if one.clock == "local" and one.length >= 1]
    span, t = samples.t[-1] - samples.t[0], samples.t
    if not cycles or span < 7 or len(t) < 12 * span or cycles[-1].zone:
        return
    cycle = cycles[-1] if span > 4 * cycles[-1].length else cycles[0]
    bins = min(round(cycle.length / np.median(np.diff(t))), MOST_BINS)
    # Each day's own mean takes the trend away.
    days = (t - t[0]).astype(int)
    y = np.column_stack([_less_means(one, days) for one in samples.y.T])

    def left(own: Cycle) -> float:
        phases = np.floor(Clock(axis, t)(own) * bins + 1e-6).astype(int) % bins
        return sum(float(np.sum(_less_means(one, phases) ** 2)) for one in y.T)

    by_zone = {zone: left(cycle._replace(zone=zone)) for zone in ZONES}
    zone = min(by_zone, key=by_zone.__getitem__)
    if by_zone[zone] < CLEARLY_LESS * left(cycle):
        warn_caller(
            f"The cycle shifts by an hour where the clocks of {zone} change, and the "
            "fit takes that for many changes. Give the times their local zone, as with "
            f"tz_convert({zone!r}), after tz_localize('UTC') if they have none."
        )


def _less_means(values: Floats, labels: Ints) -> Floats:
    means = np.bincount(labels, values) / np.bincount(labels).clip(1)
    return values - means[labels]
