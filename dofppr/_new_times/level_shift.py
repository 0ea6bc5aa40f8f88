"""The largest found jump as a level shift: something that happened once.

A line plus a process can only read it as drift, and would carry on with it.
"""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from .._results import Curve
from .drift import Drift, fit_drift
from .track import Track, gaps_with

# The deviance that a shift must gain for even odds, in units of ln(rows) ...
PRICE = 5.0
# ... and the further gain that multiplies them by e.
TEMPER = 4.0


class LevelShift(NamedTuple):
    start: int  # the first sample after it
    size: float  # in the track's units

    def in_logarithm(self, track: Track, logs: Track) -> Self:
        """The same shift of `track`, in the track of its logarithm."""
        _, centre, scale = logs.units
        middle = centre + scale * logs.y[self.start - 1 : self.start + 1].mean()
        # Two values with a geometric mean g differ by 2 g sinh(half their log ratio).
        half = self.size * track.units.scale / (2 * math.exp(middle))
        most = float(np.ptp(logs.y))
        return self._replace(size=min(max(2 * math.asinh(half) / scale, -most), most))


def largest_shift(track: Track, curve: Curve, direction: int) -> LevelShift | None:
    """That of a track which faces in this direction, if its curve jumps at all."""
    starts = gaps_with(curve, curve.is_jump) + 1
    starts = starts[(starts > 0) & (starts < len(track))]
    if not len(starts):
        return None
    starts = starts if direction > 0 else len(track) - starts[::-1]
    sizes = np.diff(track.fitted)[starts - 1]
    largest = np.abs(sizes).argmax()
    return LevelShift(int(starts[largest]), float(sizes[largest]))


def fit_drift_with(track: Track, shift: LevelShift | None) -> tuple[Drift, float]:
    """`fit_drift`, with its mean moved towards that of the track without the shift.

    The variance stays, since another jump may come.
    """
    drift, deviance = fit_drift(track)
    if shift is None:
        return drift, deviance
    y = track.y + shift.size * (np.arange(len(track)) < shift.start)
    without, own = fit_drift(replace(track, y=y))
    own += PRICE * math.log(track.n_rows)
    share = float(expit((deviance - own) / TEMPER))
    moved = share * (without.means - drift.means)
    return drift._replace(moved=moved), min(deviance, own)
