"""The means over all histories, as they stood just before each of some times."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._common import Floats, Ints, Samples
from .._kernels import Tracker
from .._results import TAIL_TERMS
from .._solvers import KnownBreaks, Settings, family_type
from .average import break_times
from .partitions import VARIANCE_DOFS

# What may happen between two samples. The sizes are deviations, in units of the noise's
# and per mean gap. The columns are: the rate before any is learned, the jump, whether
# the slope is kept, its change, a spike in the next sample alone, the new gain of the
# level's wandering (-1 keeps it), whether a new segment begins, and whether it happens
# only to a line.
KINDS = np.array(
    [
        [3e-3, 3, 0, 0, 0, -1, 1, 0],  # steps
        [3e-4, 30, 0, 0, 0, -1, 1, 0],
        [1e-5, 3e3, 1, 0, 0, -1, 1, 0],
        [3e-4, 4, 0, 0.07, 0, -1, 1, 0],  # new lines
        [3e-5, 30, 0, 10, 0, -1, 1, 0],
        [3e-3, 0, 0, 0, 0, -1, 1, 1],  # kinks
        [1e-3, 0, 1, 0.05, 0, -1, 1, 0],
        [3e-4, 0, 1, 0.7, 0, -1, 1, 0],
        [2e-2, 0, 1, 0.01, 0, -1, 0, 1],  # a faint bend
        [7e-4, 0, 1, 0, 4, -1, 0, 0],  # outliers
        [6e-4, 0, 1, 0, 30, -1, 0, 0],
        [3e-4, 0, 1, 0, 0, 0, 0, 0],  # the level ceases to wander, or begins
        [3e-3, 0, 1, 0, 0, 0.95, 0, 0],
        [3e-4, 0, 1, 0.7, 0, 0.9, 0, 0],
        [0, 100, 0, 0.3, 0, -1, 1, 0],  # a known break
    ]
)
# The size of a new line's slope, where the settings allow no constant.
NEW_LINE = 0.07
# The given rates weigh as much as so many samples.
PRIOR_ROWS = 50.0
# A slope is followed for as long as its segment has lasted, or for so many mean gaps.
FEWEST_STEPS = 4


def kinds_for(settings: Settings) -> Floats:
    """`KINDS`, without what the settings rule out."""
    kinds = KINDS.copy()
    rates, jumps, kept_slopes, bends = kinds.T[:4]
    if settings.min_degree:
        bends[(bends == 0) & (kept_slopes == 0)] = NEW_LINE
    if settings.continuity == "joined":
        rates[(jumps > 0) & (bends == 0)] = jumps[:] = 0
    if not settings.max_degree:
        kept_slopes[:] = bends[:] = 0
    return kinds


def noise_floors(y: Floats) -> Floats:
    """By sample and channel, the least variance of the noise, as known by then.

    Readings that repeat are coarse, and not free of noise. The floor is the variance of
    a coin that decides between a repetition and a step of the usual size.
    """
    steps = np.abs(np.diff(y, axis=0, prepend=np.nan))
    moves, repeats = np.cumsum([steps > 0, steps == 0], axis=1)
    logs = np.log(steps, where=steps > 0, out=np.zeros_like(y)).cumsum(axis=0)
    usual = np.exp(logs / moves.clip(1)) * (moves > 0)
    return usual**2 * moves * repeats / (moves + repeats).clip(1) ** 2


class Means(NamedTuple):
    """The expectations after some samples. The last four are also by channel."""

    ends: Floats  # the time of the latest sample
    usual_gaps: Floats
    breaks: Floats
    changes: Floats
    degrees: Floats
    levels: Floats
    slopes: Floats
    jumps: Floats
    averages: Floats  # of all samples so far

    def at(self, places: Ints) -> Self:
        return type(self)(*(one[places] for one in self))


@dataclass(frozen=True)
class Track:
    """The filters after the first samples of a series."""

    tracker: Tracker
    settings: Settings
    sums: Floats  # of the weights, and of each weighted channel

    @classmethod
    def begin(cls, settings: Settings, channels: int) -> Self:
        kept_dofs = VARIANCE_DOFS if family_type(settings).noise_dofs else math.inf
        tracker = Tracker(
            kinds_for(settings),
            PRIOR_ROWS,
            kept_dofs,
            settings.sensitivity,
            settings.min_segment_length,
            channels,
        )
        return cls(tracker, settings, np.zeros(1 + channels))

    def __len__(self) -> int:
        return self.tracker.done

    def extended(self, samples: Samples, y: Floats) -> tuple[Self, Means]:
        """The track after further samples, and the means after each of those.

        `samples` are all readings from the first, and `y` the next values to track.
        """
        t, added = samples.t, slice(len(self), len(self) + len(y))
        known = KnownBreaks.among(t, self.settings)
        is_known = np.zeros(len(t), np.uint8)
        is_known[known.starts] = True
        # Units that no later sample changes.
        unit = np.diff(t[:2]).sum() or 1.0
        times, breaks = (np.array([t, break_times(t, known)])[:, added] - t[0]) / unit
        weights = samples.weights[added] / samples.weights[0]
        floors = noise_floors(samples.y[: added.stop])[added] * weights[:, np.newaxis]

        tracker = self.tracker.fork()
        breaks, changes, degrees, levels, slopes, jumps = tracker.run(
            times, y, weights, floors, breaks, is_known[added]
        )
        sums = np.vstack([self.sums, np.c_[weights, y * weights[:, np.newaxis]]])
        sums = sums.cumsum(axis=0)
        means = Means(
            ends=t[added],
            usual_gaps=unit * times / np.arange(added.start, added.stop).clip(1),
            breaks=t[0] + unit * breaks,
            changes=changes,
            degrees=degrees.clip(self.settings.min_degree),
            levels=levels,
            slopes=slopes / unit,
            jumps=jumps,
            averages=sums[1:, 1:] / sums[1:, :1],
        )
        return type(self)(tracker, self.settings, sums[-1]), means


class Tracked:
    """The features at the times `t`, each from its entry of the means.

    With `has_reach`, a slope is followed only so far; else as `extrapolation` says.
    """

    def __init__(
        self, means: Means, t: Floats, extrapolation: str, has_reach: bool
    ) -> None:
        self._means, self._t, self._ahead = means, t, t - means.ends
        self._reaches: Floats | float = math.inf
        if has_reach:
            ages = means.ends - means.breaks
            self._reaches = np.maximum(ages, FEWEST_STEPS * means.usual_gaps)
        elif TAIL_TERMS.get(extrapolation) == 1:
            self._reaches = 0.0

    def segment(self) -> Floats:
        return self._means.changes

    def degree(self) -> Floats:
        return self._means.degrees

    def time_since_change(self) -> Floats:
        return self._t - self._means.breaks

    def jump(self) -> Floats:
        return self._means.jumps

    def trend(self) -> Floats:
        followed = np.minimum(self._ahead, self._reaches)[:, np.newaxis]
        return self._means.levels + self._means.slopes * followed

    def slope(self) -> Floats:
        return self._means.slopes * (self._ahead <= self._reaches)[:, np.newaxis]

    def departure(self) -> Floats:
        return self.trend() - self._means.averages
