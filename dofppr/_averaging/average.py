"""The means over all segmentations at the samples, and between them."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from .._common import Floats, Ints
from .._solvers import KnownBreaks
from .mixture import Component, Mixture

# The segmentations that stand for all: so many over the number of samples, within
# these limits.
WORK, FEWEST, MOST = 4e6, 64, 256


class Average(NamedTuple):
    """By sample, in the caller's units. The first four are also by channel."""

    values: Floats
    doubts: Floats  # the variance of the value among the segmentations and degrees
    slopes: Floats
    jumps: Floats  # at the segment's break
    breaks: Floats  # the time of that
    degrees: Floats
    changes: Floats  # so far


def average_of(mixture: Mixture) -> Average:
    data, family = mixture.data, mixture.data.family
    breaks = break_times(family.samples.t, family.known)
    parts = [_sums(one, breaks) for one in mixture.components]
    offsets, squares, slopes, jumps, since, degrees = (
        np.tensordot([one.share for one in mixture.components], field, 1)
        for field in zip(*parts, strict=True)
    )
    return Average(
        values=family.samples.y + data.scale * offsets,
        doubts=data.scale**2 * np.maximum(squares - offsets**2, 0),
        slopes=data.scale / data.span * slopes,
        jumps=data.scale * jumps,
        breaks=breaks[0] + since[:, 0],
        degrees=degrees[:, 0],
        changes=mixture.starts.cumsum(),
    )


def break_times(t: Floats, known: KnownBreaks) -> Floats:
    """By sample, when a segment that starts there is taken to begin."""
    times = t - np.diff(t, prepend=t[0]) / 2
    times[known.starts] = known.times
    return times


def _sums(component: Component, breaks: Floats) -> list[Floats]:
    """The moments of `OpenSegments.describe`, the jump, the time from the first sample
    to the break, and the degree."""
    data, size = component.partitions.data, len(breaks)
    t = data.family.samples.t
    walkers = int(np.clip(WORK / size, FEWEST, MOST))
    starts, stops, masses = component.chain.segments(walkers)
    degrees, moments, ends = component.partitions.curves(
        component.prior, starts, stops, masses
    )

    def by_place(places: Ints, values: Floats) -> Floats:
        columns = (np.bincount(places, masses * one, size + 1) for one in values.T)
        return np.column_stack(list(columns))

    def over_segments(values: Floats) -> Floats:
        return (by_place(starts, values) - by_place(stops, values)).cumsum(axis=0)[:-1]

    # Given a break, the segments on its two sides are independent.
    ahead = (np.r_[breaks, t[-1]][stops] - t[stops - 1])[:, np.newaxis] / data.span
    behind = (breaks - t)[starts, np.newaxis] / data.span
    arriving = by_place(stops, ends[..., 2] + ends[..., 3] * ahead)
    reached = by_place(stops, np.ones((len(stops), 1)))
    before = np.divide(arriving, reached, out=arriving, where=reached > 0)[starts]
    jumps = (ends[..., 0] + ends[..., 1] * behind - before) * (starts > 0)[
        :, np.newaxis
    ]
    since, degree = breaks[starts] - breaks[0], degrees @ np.arange(degrees.shape[1])
    own = jumps, since[:, np.newaxis], degree[:, np.newaxis]
    return [*np.moveaxis(moments, 2, 0), *map(over_segments, own)]


class Neighbours:
    """For each of the times `t`: the samples around it, and how far it is from the one
    to the other. An unknown break may lie anywhere in its gap."""

    def __init__(self, times: Floats, known: KnownBreaks, t: Floats) -> None:
        self._times = times
        self.before = (times.searchsorted(t, "right") - 1).clip(
            0, max(len(times) - 2, 0)
        )
        self.after = np.minimum(self.before + 1, len(times) - 1)
        gaps = times[self.after] - times[self.before]
        self.passed = ((t - times[self.before]) / np.where(gaps, gaps, 1)).clip(0, 1)
        if len(known.starts):
            place = known.starts.searchsorted(self.after).clip(
                max=len(known.starts) - 1
            )
            is_known = known.starts[place] == self.after
            self.passed[is_known] = (t >= known.times[place])[is_known]

    def between(self, values: Floats) -> Floats:
        """Interpolate values given by sample, and hold them beyond the ends."""
        before, after = values[self.before].T, values[self.after].T
        return ((1 - self.passed) * before + self.passed * after).T

    def smoothly(self, values: Floats) -> Floats:
        """Values by sample at the rows' times, by Fritsch and Butland's cubic, which
        never overshoots in a gap."""
        if len(self._times) < 3:
            return self.between(values)
        x = (self._times - self._times[0]) / np.ptp(self._times)
        with np.errstate(all="ignore"):  # a slope may be next to nothing
            slopes = PchipInterpolator(x, values)(x, 1)
        before, after, passed = self.before, self.after, self.passed[:, np.newaxis]
        gaps, rises = (
            (x[after] - x[before])[:, np.newaxis],
            values[after] - values[before],
        )
        leaving, arriving = gaps * slopes[before] - rises, gaps * slopes[after] - rises
        bulges = passed * (1 - passed) * ((1 - passed) * leaving - passed * arriving)
        return self.between(values) + bulges
