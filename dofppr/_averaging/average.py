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


class Expectations(NamedTuple):
    """By sample, under one component of the mixture and in its standard units."""

    offsets: Floats  # E[f - y]
    squares: Floats  # E[(f - y)²]
    slopes: Floats
    jumps: Floats
    since: Floats  # the time from the first sample to the segment's break
    degrees: Floats


class Segments(NamedTuple):
    """Those that stand for all segmentations of `size` samples."""

    starts: Ints
    stops: Ints
    probabilities: Floats
    size: int

    def totals(self, places: Ints, values: Floats) -> Floats:
        """By place, the sum of probability times value over the segments there."""
        weighted = self.probabilities * values.T
        return np.column_stack(
            [np.bincount(places, one, self.size + 1) for one in weighted]
        )

    def by_sample(self, values: Floats) -> Floats:
        """The same sum, over the segments that hold each sample."""
        changes = self.totals(self.starts, values) - self.totals(self.stops, values)
        return changes.cumsum(axis=0)[:-1]


def average_of(mixture: Mixture) -> Average:
    """By the law of total expectation over the mixture's components."""
    data, family = mixture.data, mixture.data.family
    breaks = break_times(family.samples.t, family.known)
    shares = [one.share for one in mixture.components]
    parts = [_expectations(one, breaks) for one in mixture.components]
    offsets, squares, slopes, jumps, since, degrees = (
        np.tensordot(shares, field, 1) for field in zip(*parts, strict=True)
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


def _expectations(component: Component, breaks: Floats) -> Expectations:
    """Each is a sum over the segments that hold a sample: the segment's probability,
    times its own expectation."""
    data = component.partitions.data
    walkers = int(np.clip(WORK / len(breaks), FEWEST, MOST))
    segments = Segments(*component.chain.segments(walkers), len(breaks))
    by_degree, moments, ends = component.partitions.curves(
        component.prior, *segments[:3]
    )
    offsets, squares, slopes = np.moveaxis(moments, 2, 0)
    degrees = by_degree @ np.arange(by_degree.shape[1])
    since = breaks[segments.starts] - breaks[0]
    jumps = _jumps(segments, ends, data.family.samples.t, breaks, data.span)
    return Expectations(
        offsets,
        squares,
        slopes,
        *map(segments.by_sample, (jumps, np.c_[since], np.c_[degrees])),
    )


def _jumps(
    segments: Segments, ends: Floats, t: Floats, breaks: Floats, span: float
) -> Floats:
    """By segment: its value at its break, less the mean of all that arrive there. Given
    a break, the segments on its two sides are independent."""
    starts, stops = segments.starts, segments.stops
    first, first_slope, last, last_slope = np.moveaxis(ends, 2, 0)
    ahead = np.c_[np.r_[breaks, t[-1]][stops] - t[stops - 1]] / span
    behind = np.c_[(breaks - t)[starts]] / span
    arriving = segments.totals(stops, last + last_slope * ahead)
    reached = segments.totals(stops, np.ones((len(stops), 1)))
    before = np.divide(arriving, reached, out=arriving, where=reached > 0)
    return (first + first_slope * behind - before[starts]) * np.c_[starts > 0]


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
