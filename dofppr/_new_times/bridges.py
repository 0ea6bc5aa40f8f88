"""In a gap of one channel: its polynomial as far as that holds, and then a bridge."""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints, as_indices
from .._kernels import BridgeFinder, draw_bridges, locate
from .._results import Curve
from .leverage import PieceErrors
from .track import Track


class Bridges(NamedTuple):
    """By bridge, and then by end, in the caller's units; see `draw_bridges`."""

    times: Floats
    levels: Floats
    bends: Floats
    widths: Floats
    steps: Floats  # by bridge alone: the time of a known jump on it, or NaN

    def places(self, t: Floats) -> Ints:
        """For each time: 2 b + 1 on bridge b, and an even number elsewhere."""
        return locate(self.times.ravel(), t)

    def draw(self, t: Floats, values: Floats) -> None:
        """Overwrite the values at those times that lie on a bridge."""
        if len(self.steps):
            draw_bridges(*self, self.places(t), t, values)


def fit_bridges(errors: PieceErrors) -> Bridges:
    """The bridges, each from where a gap's polynomial first fails to where it last
    does."""
    curve, (step, _, scale) = errors.curve, errors.track.units
    pieces = curve.newton("A bridge")
    # A power of two leaves the levels exact, and their squares within range.
    unit = math.ldexp(1, math.frexp(scale)[1])
    ratio = (scale / unit) ** 2 or 1.0
    finder = BridgeFinder(
        errors.leverages,
        pieces.nodes,
        pieces.scales,
        np.ascontiguousarray(pieces.coefficients[:, :, errors.channel] / unit),
        as_indices(pieces.dofs),
        errors.noises * ratio,
        curve.edges,
        curve.is_jump,
        curve.is_found,
        errors.tolerated * ratio,
        errors.spread * ratio,
        step,
    )
    times, levels, bends, widths, steps = finder.find(errors.track.times)
    return Bridges(times, levels * unit, bends * unit, widths, steps)


def to_chords(track: Track, curve: Curve, t: Floats, values: Floats) -> Floats:
    """Return what bridges add to a monotone curve's `values`, which stay monotone.

    A found jump may lie anywhere in its gap, and its mean over those places is the
    chord. That counts as far as the gap is longer than two usual steps.
    """
    lows, highs = curve.last[:-1], curve.first[1:]
    shares = (1 - 2 * track.units.step / (highs - lows)).clip(0)
    shares = np.append(shares * (curve.is_jump & curve.is_found), 0)
    gaps, changes = highs.searchsorted(t, "right"), np.zeros_like(values)
    rows = np.flatnonzero((shares[gaps] > 0) & (t > np.append(lows, np.inf)[gaps]))
    if len(rows):
        gaps = gaps[rows]
        passed = (t[rows] - lows[gaps]) / (highs - lows)[gaps]
        starts, ends = curve.values(lows[gaps]), curve.values(highs[gaps])
        chords = starts + np.c_[passed] * (ends - starts)
        changes[rows] = np.c_[shares[gaps]] * (chords - values[rows])
    return changes
