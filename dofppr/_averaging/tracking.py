"""The means over all histories, as they stood just before each of some times."""

import math

import numpy as np

from .._common import Floats, Ints
from .._kernels import Tracker
from .._results import TAIL_TERMS
from .._solvers import Family
from .average import break_times
from .partitions import VARIANCE_DOFS

# What may happen between two samples. The sizes are deviations, in units of the noise's
# and per mean gap. The columns are: the rate before any is learned, the jump, whether
# the slope is kept, its change, a spike in the next sample alone, whether a new segment
# begins, and whether it happens only to a line.
KINDS = np.array(
    [
        [3e-3, 3, 0, 0, 0, 1, 0],  # steps
        [1e-3, 30, 0, 0, 0, 1, 0],
        [5e-4, 3, 1, 0, 0, 1, 0],
        [1e-3, 4, 0, 0.07, 0, 1, 0],  # new lines
        [1e-4, 30, 0, 10, 0, 1, 0],
        [1e-5, 3e3, 0, 1e3, 0, 1, 0],
        [1e-3, 0, 0, 0, 0, 1, 1],  # kinks
        [3e-3, 0, 1, 0.05, 0, 1, 0],
        [3e-4, 0, 1, 0.7, 0, 1, 0],
        [4e-2, 0, 1, 0.01, 0, 0, 1],  # a faint bend
        [5e-4, 0, 1, 0, 8, 0, 0],  # an outlier
        [0, 100, 0, 0.3, 0, 1, 0],  # a known break
    ]
)
KEPT_SLOPE, BEND = 2, 3
# The given rates weigh as much as so many samples.
PRIOR_ROWS = 200.0
# A slope is followed for as long as its segment has lasted, or for so many mean gaps.
FEWEST_STEPS = 4


class Tracked:
    """For each time, the expectations given the first `stops` samples.

    Its members are those of `PrefixCurves`, as is the meaning of `has_reach`.
    """

    def __init__(self, family: Family, stops: Ints, t: Floats, has_reach: bool) -> None:
        samples, settings = family.samples, family.settings
        self._t, self._is_blind, self._has_reach = t, stops == 0, has_reach
        self._is_held = TAIL_TERMS.get(settings.extrapolation) == 1
        kinds = KINDS.copy()
        kinds[:, [KEPT_SLOPE, BEND]] *= settings.max_degree > 0
        is_known = np.zeros(len(samples), np.uint8)
        is_known[family.known.starts] = True
        kept_dofs = VARIANCE_DOFS if family.noise_dofs else math.inf
        tracker = Tracker(
            kinds,
            PRIOR_ROWS,
            kept_dofs,
            settings.min_segment_length,
            samples.n_channels,
        )
        # Units that no later sample changes.
        origin, self._unit = samples.t[0], np.diff(samples.t[:2]).sum() or 1.0
        times, breaks = (
            np.array([samples.t, break_times(family)]) - origin
        ) / self._unit
        weights = samples.weights / samples.weights[0]
        last = np.maximum(stops - 1, 0)
        means = tracker.run(times, samples.y, weights, breaks, is_known)
        breaks, self._changes, self._degrees, *rest = (one[last] for one in means)
        self._levels, self._slopes, self._jumps = rest
        self._breaks, self._ends = origin + self._unit * breaks, samples.t[last]
        self._usual_gaps = (self._ends - origin) / np.maximum(last, 1)

    def segment(self) -> Floats:
        return self._changes

    def degree(self) -> Floats:
        return self._degrees

    def time_since_change(self) -> Floats:
        return np.where(self._is_blind, 0, self._t - self._breaks)

    def jump(self) -> Floats:
        return self._jumps

    def trend(self) -> Floats:
        horizons = np.minimum(self._t - self._ends, self._reaches)
        return self._levels + self._slopes * (horizons / self._unit)[:, np.newaxis]

    def slope(self) -> Floats:
        is_followed = self._t - self._ends <= self._reaches
        return self._slopes / self._unit * is_followed[:, np.newaxis]

    @property
    def _reaches(self) -> Floats | float:
        if not self._has_reach:
            return 0.0 if self._is_held else math.inf
        return np.maximum(self._ends - self._breaks, FEWEST_STEPS * self._usual_gaps)
