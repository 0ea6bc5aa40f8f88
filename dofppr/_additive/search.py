"""The best shape for one numeric column, given what the other terms leave.

Three kinds compete: one polynomial, the best joined pieces and the best free pieces.
Prices are multiples of ln n times the noise's variance, as in Schwarz's criterion.
docs/rules.md says how they were tuned.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from .._common import Floats, Ints, Samples
from .._inputs import TimeAxis
from .._results import Curve, CurveAt, assemble_curve
from .._solvers import Segmentation, Settings, family_for, solve_nearly
from .shapes import Multiples, Pieces, Shape

# Of one polynomial: its slope, and a further degree.
SLOPE, BEND = 0.7, 0.8
# Where a slope gains so many noise variances, a bend is likely, and has a lower price.
CLEAR, BEND_OF_A_SLOPE = 12.0, 0.3
# Of free pieces: a step, and a degree. Of joined ones: a kink, which has two dofs.
STEP, DEGREE, KINK = 2.4, 0.5, 1.7
# Hinges that have beaten a line lead by this against the other kinds. One of them has
# no more parameters than a parabola.
HEAD_START = 0.6
# A segment has about so many rows, or in a small table this share of them.
FEWEST_ROWS, LEAST_SHARE = 20, 0.2
# Joined pieces are sought on the means of 2 sqrt(n) bins, within these limits.
FEWEST_BINS, MOST_BINS = 64, 256
# Free pieces are first sought on so many bins. A break is placed among the values only
# if its jump gains so many noise variances within one bin.
FINE_BINS, SHARP = 4096, 4.0
# The penalty rises by this factor until the pieces keep a cap that no solver takes.
TOWARDS_THE_CAP = 1.3


class Prices(NamedTuple):
    variance: float  # of the noise, over the sensitivity
    log_n: float


class Bins(NamedTuple):
    """Runs of a column's values, each of which is one sample."""

    x: Floats  # by row
    owners: Ints  # by row
    positions: Ints  # of the caller's row at which each begins
    span: tuple[float, float]

    @classmethod
    def of(cls, x: Floats, positions: Ints, most: int) -> Self:
        t, first, owners, counts = np.unique(x, True, True, True)
        if len(t) > most:
            _, starts, runs = np.unique(
                counts.cumsum() * most // (len(x) + 1), True, True
            )
            first, owners = first[starts], runs[owners]
        return cls(x, owners, positions[first], (float(t[0]), float(t[-1])))

    def samples(self, y: Floats, weights: Floats) -> Samples:
        totals = self._sums(weights)
        shares, t = weights / totals[self.owners], np.full(len(totals), np.inf)
        # The offsets from the least value keep a single one exact.
        np.minimum.at(t, self.owners, self.x)
        t += self._sums(shares * (self.x - t[self.owners]))
        means = self._sums(shares * y)[:, np.newaxis]
        return Samples(t, means, totals, positions=self.positions, span=self.span)

    def _sums(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.owners, values), float)

    @property
    def shortest_segment(self) -> int:
        share = min(FEWEST_ROWS / len(self.x), LEAST_SHARE)
        return math.ceil(share * len(self.positions))


class Search:
    """For the rows at which a column has a value. `positions` are the caller's."""

    def __init__(
        self, x: Floats, positions: Ints, axis: TimeAxis, settings: Settings
    ) -> None:
        self._axis, self._settings = axis, settings
        self._values = Bins.of(x, positions, len(x))
        count = min(max(2 * math.isqrt(len(x)), FEWEST_BINS), MOST_BINS)
        self._bins = Bins.of(x, positions, count)
        size = len(self._values.positions)
        self._fine = Bins.of(x, positions, FINE_BINS) if size > 2 * FINE_BINS else None
        # Two values make a line, but more are not interpolated.
        most = min(settings.max_degree + 1, size, max(size - 1, 2))
        self._most_dofs = min(most, settings.nu_total or most)

    def blank(self, may_slope: bool) -> Pieces:
        """The shape of a constant or, if that is asked for and allowed, of a line."""
        x, is_free = self._values.x, not self._settings.monotonic
        samples = self._values.samples(np.zeros(len(x)), np.ones(len(x)))
        return Pieces(
            self._polynomial(samples, min(1 + (may_slope and is_free), self._most_dofs))
        )

    def best(self, y: Floats, weights: Floats, prices: Prices) -> Shape:
        """For these partial residuals."""
        samples = self._values.samples(y, weights)

        def objective(option: tuple[Curve, float]) -> float:
            misses = samples.y - option[0].values(samples.t)
            return (
                float(samples.weights @ misses[:, 0] ** 2) + prices.variance * option[1]
            )

        curve = min(
            self._options(samples, y, weights, prices.variance, prices.log_n),
            key=objective,
        )[0]
        if not self._settings.monotonic:
            return Pieces(curve)
        is_flat = not np.ptp(curve.values(curve.bounds[[0, -1]]))
        return self.blank(may_slope=False) if is_flat else Multiples(curve)

    def _options(
        self,
        samples: Samples,
        y: Floats,
        weights: Floats,
        variance: float,
        log_n: float,
    ) -> Iterator[tuple[Curve, float]]:
        """Yield curves, each with its price beyond that of a constant."""
        wholes = [self._polynomial(samples, 1 + k) for k in range(self._most_dofs)]
        has_slope = (
            wholes[0].rss[0] - wholes[min(len(wholes), 2) - 1].rss[0] > CLEAR * variance
        )
        bend = BEND_OF_A_SLOPE if has_slope else BEND
        for degree, curve in enumerate(wholes):
            yield curve, log_n * (SLOPE + bend * (degree - 1)) if degree else 0.0
        settings, is_joined = self._settings, self._settings.continuity == "joined"
        if self._most_dofs > 1 and len(samples) > 3:
            # Free pieces alone would place a kink poorly, so hinges always compete.
            joined = replace(
                settings,
                continuity="joined",
                max_degree=settings.max_degree if is_joined else 1,
                min_segment_length=self._bins.shortest_segment,
            )
            curve = self._pieces(
                self._bins.samples(y, weights), joined, KINK / 2 * log_n * variance
            )
            if len(curve.breaks):
                yield curve, log_n * (SLOPE + KINK / 2 * (curve.dofs - 2) - HEAD_START)
        if not is_joined:
            curve = self._free_pieces(samples, y, weights, variance, log_n)
            if count := len(curve.breaks):
                yield curve, log_n * (STEP * count + DEGREE * curve.degrees.sum())

    def _free_pieces(
        self,
        samples: Samples,
        y: Floats,
        weights: Floats,
        variance: float,
        log_n: float,
    ) -> Curve:
        def on(bins: Bins, means: Samples) -> Curve:
            settings = replace(
                self._settings,
                degree_cost=DEGREE / STEP,
                min_segment_length=bins.shortest_segment,
            )
            return self._pieces(means, settings, STEP * log_n * variance)

        if self._fine is not None:
            curve = on(self._fine, self._fine.samples(y, weights))
            jumps = CurveAt(curve, curve.first).jump()
            if np.max(jumps**2) * weights.sum() / FINE_BINS < SHARP * variance:
                return curve
        return on(self._values, samples)

    def _polynomial(self, samples: Samples, dofs: int) -> Curve:
        whole = Segmentation(np.zeros(1, np.intp), np.full(1, dofs, np.intp))
        settings = replace(self._settings, continuity="none")
        return assemble_curve(samples, whole, settings, self._axis)

    def _pieces(self, samples: Samples, settings: Settings, gamma: float) -> Curve:
        cap = settings.nu_total or math.inf
        if settings.monotonic or not settings.is_plain_search:
            settings = replace(settings, nu_total=None)
        family = family_for(samples, settings)
        while (found := solve_nearly(family, gamma)[0]).total_dofs > cap:
            gamma *= TOWARDS_THE_CAP
        return assemble_curve(samples, found, settings, self._axis)
