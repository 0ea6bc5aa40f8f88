"""How the mean over all segmentations differs from the best one, at any times.

It is known at the samples. Between and beyond them, the best model lends its shape, and
so its safety: its bridges and its forecast.
"""

from functools import cached_property

import numpy as np

from .._averaging import Neighbours
from .._common import Floats, Mask
from .._solvers import KnownBreaks
from .record import FittedSeries


class Averaged:
    """Its arrays are by row, and most also by channel."""

    def __init__(self, fit: FittedSeries, t: Floats) -> None:
        self._curve, self._average, self._t = fit.curve, fit.average, t
        self._times = times = fit.adjusted.t[fit.adjusted.first]
        self._neighbours = Neighbours(times, KnownBreaks.among(times, fit.settings), t)

    def values_over(self, pieces: Floats) -> Floats:
        """What to add to the best model's values, `pieces`."""
        return self._over(pieces, self._average.values, self._curve.values(self._times))

    def slopes_over(self, slopes: Floats) -> Floats:
        """What to add to the best model's `slopes`. Beyond the data, nothing."""
        gains = self._over(
            slopes, self._average.slopes, self._curve.slopes(self._times)
        )
        return gains * ~self._curve.outside(self._t)[:, np.newaxis]

    def doubts(self) -> Floats:
        """The variance that comes from not knowing the breaks and the degrees."""
        near, values = self._neighbours, self._average.values
        rises = values[near.after] - values[near.before]
        of_place = near.passed * (1 - near.passed) * self._has_break
        return near.between(self._average.doubts) + of_place[:, np.newaxis] * rises**2

    def segment(self) -> Floats:
        return self._neighbours.between(self._average.changes)

    def degree(self) -> Floats:
        return self._neighbours.between(self._average.degrees)

    def time_since_change(self) -> Floats:
        since = self._t - self._neighbours.between(self._average.breaks)
        return np.where(self._t > self._times[0], np.maximum(since, 0), since)

    def jump(self) -> Floats:
        return self._neighbours.between(self._average.jumps)

    def _over(self, best: Floats, own: Floats, of_best: Floats) -> Floats:
        """`own` and `of_best` are by sample. In a gap, the best model's shape counts as
        far as it exceeds the disagreement there, and not at a found break."""
        near = self._neighbours
        shapes = best - near.smoothly(of_best)
        sizes = np.hypot(shapes, near.between(np.abs(own - of_best)))
        trust = (shapes / np.where(sizes, sizes, 1)) ** 2
        trust[self._has_break] = 0
        trust[(self._t < self._times[0]) | (self._t > self._times[-1])] = 1
        return near.smoothly(own) + trust * shapes - best

    @cached_property
    def _has_break(self) -> Mask:
        curve, near = self._curve, self._neighbours
        found = curve.segmentation.starts[1:][curve.is_found]
        return np.isin(near.after, found) & (near.passed > 0) & (near.passed < 1)
