"""The posterior over segmentations at one prior, as a Markov chain from the end."""

import math
from functools import cached_property

import numpy as np

from .._common import Floats, Ints
from .._kernels import BackwardSum

# The counts of segments are sought within so many deviations of their mean.
DEVIATIONS = 9
# The transform leaves errors of up to this size.
TRANSFORM_ERROR = 1e-14


class Chain:
    """The arguments are what `ForwardSum.chain` returns."""

    def __init__(
        self, stops: Ints, bounds: Ints, targets: Ints, shares: Floats
    ) -> None:
        self._edges = bounds, targets, shares
        self._kernel = BackwardSum(stops, bounds, targets, shares)
        self._nodes = np.flatnonzero(stops >= 0)  # by stop
        self._last_node = int(self._nodes[-1])
        self._has_mergers = len(self._nodes) < len(stops)

    @cached_property
    def starts(self) -> Floats:
        """By sample, the probability that a segment starts there; 1 at the first."""
        return self._kernel.masses(self._last_node)[self._nodes[:-1]].clip(max=1)

    def any_start(self, first: int, stop: int) -> float:
        """The probability that a segment starts at any of these samples, from 1 on."""
        if stop <= first:
            return 0.0
        nodes = self._nodes[first:stop]
        is_earliest = self._kernel.generating(int(nodes[0]), int(nodes[-1]) + 1, 0).real
        return min(float(self.starts[first:stop] @ is_earliest[nodes - nodes[0]]), 1.0)

    def counts(self) -> Floats:
        """The probability of each number of segments, from 0, by its generating
        function on the unit circle. Their variance is at most that of pairs of breaks.
        """
        size, mean = len(self.starts), self.starts.sum()
        deviation = math.sqrt(2 * np.sum(self.starts * (1 - self.starts)))
        reach = math.ceil(DEVIATIONS * (deviation + 2))
        counts = np.arange(max(int(mean) - reach, 1), min(int(mean) + reach, size) + 1)
        circle = np.exp(-2j * np.pi * np.arange(len(counts) // 2 + 1) / len(counts))
        values = [
            self._kernel.generating(1, self._last_node + 1, z)[-1] for z in circle
        ]
        by_breaks = np.fft.irfft(values, len(counts))[(counts - 1) % len(counts)]
        return np.r_[
            np.zeros(counts[0]), np.where(by_breaks > TRANSFORM_ERROR, by_breaks, 0)
        ]

    def segments(self, walkers: int) -> tuple[Ints, Ints, Floats]:
        """Starts, ascending stops and masses that add up to 1 at each sample: of all
        segments if there are few, and else of a systematic sample."""
        bounds, targets, shares = self._edges
        size = len(self.starts)
        if self._has_mergers or size**2 > 20 * walkers:
            starts, stops, counts = self.draw(walkers, 0)
            return starts, stops, counts / walkers
        stops = np.arange(size + 1).repeat(np.diff(bounds))
        return targets.astype(np.intp), stops, np.r_[self.starts, 1][stops] * shares

    def draw(self, walkers: int, seed: int) -> tuple[Ints, Ints, Ints]:
        """The starts, ascending stops and counts of so many segmentations' segments."""
        segments = self._kernel.walk(self._last_node, walkers, seed)
        starts, stops, counts = segments[::-1].T
        return starts.copy(), stops.copy(), counts
