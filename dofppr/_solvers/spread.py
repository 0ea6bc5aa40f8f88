"""Polynomials in noise whose variance is each segment's own, in each channel."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Ints, Samples, as_indices
from .._kernels import SpreadStream
from .._noise import variance_floors
from .pieces import Pieces
from .polynomials import Polynomials
from .segmentation import Segmentation
from .settings import Settings

# In working units, a floor under which a channel costs nothing.
MUTED = 1e100
# Forecasts are scored by Student's t with so many dofs, so no one of them decides.
TAIL_DOFS = 5


class SpreadPolynomials:
    """Its costs are deviances, so they and the penalties have no unit."""

    may_prune = True
    loss_power = 2
    unit = 1.0

    def __init__(self, samples: Samples, settings: Settings) -> None:
        self.samples, self.settings = samples, settings
        self._plain = Polynomials(samples, settings.least_squares())
        self.max_dofs, self.known = self._plain.max_dofs, self._plain.known
        self.stand_in_length = settings.full_length(len(samples))
        floors = np.array(settings.variance_floors or variance_floors(samples))
        self._is_muted = floors == 0
        self._floors = np.where(self._is_muted, 1, floors)
        rows = samples.distinct_rows
        self._rows = rows.bounds.astype(float)
        squares = rows.weights[:, np.newaxis] * (rows.y - samples.y[rows.owners]) ** 2
        self._scatter = np.add.reduceat(squares, rows.bounds[:-1])

    def stream(self) -> SpreadStream:
        return self._stream

    def prediction_errors(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        return self._plain.prediction_errors(starts, stops, dofs)

    def forecast_losses(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        """Like `prediction_errors`, the deviances of forecasts that state a spread."""
        spare = np.maximum(self._rows[stops] - self._rows[starts] - dofs, 1)
        losses, segments = np.zeros(len(stops)), map(as_indices, (starts, stops, dofs))
        starts, stops, dofs = segments
        for index in np.flatnonzero(~self._is_muted):
            channel, floor = self._channels[index], self._floors[index]
            rss, errors = channel.stream().fit_and_predict(starts, stops, dofs)
            sums = self._running_scatter[index]
            squares = rss * channel.unit + sums[stops] - sums[starts]
            variances = np.maximum(squares / spare, floor)
            with np.errstate(over="ignore"):
                misses = channel.scaling.callers_signal(errors)[:, 0] ** 2
                misses *= self.samples.weights[stops] / (TAIL_DOFS * variances)
            losses += (TAIL_DOFS + 1) * np.log1p(np.fmin(misses, MUTED))
            losses += np.log(variances / floor)
        return losses

    def fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        pieces, rows, ratios = self._fit(segmentation)
        costs = np.minimum(ratios, 1) + np.log(np.maximum(ratios, 1))
        return pieces, rows * costs.sum(axis=1)

    def unevenness(self, segmentation: Segmentation) -> Floats:
        """By sample and channel: its segment's variance, over the geometric mean."""
        _, rows, ratios = self._fit(segmentation)
        logs = np.log(np.maximum(ratios, 1))
        shares = np.exp(logs - np.average(logs, axis=0, weights=rows))
        return shares[segmentation.labels(len(self.samples))]

    def fit_each(self, starts: Ints, stops: Ints, dofs: Ints) -> Pieces:
        return self._plain.fit_each(starts, stops, dofs)

    def inputs(self, stop: int) -> tuple[NDArray[Any], ...]:
        own = self._floors, self._is_muted, self._rows[:stop], self._scatter[:stop]
        return *own, *(part for one in self._channels for part in one.inputs(stop))

    def _fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats, Floats]:
        """With each segment's rows, and by channel its variance over the floor."""
        samples, starts = self.samples, segmentation.starts
        pieces = self._plain.fit(segmentation)[0]
        left = samples.y - pieces.values(segmentation.labels(len(samples)), samples.t)
        squares = samples.weights[:, np.newaxis] * left**2 + self._scatter
        rows = np.diff(self._rows[starts], append=self._rows[-1])
        variances = np.add.reduceat(squares, starts) / rows[:, np.newaxis]
        return pieces, rows, variances / self._floors * ~self._is_muted

    @cached_property
    def _channels(self) -> list[Polynomials]:
        alone = replace(self.samples, replicates=None)
        return [
            Polynomials(replace(alone, y=np.c_[y].copy()), self._plain.settings)
            for y in self.samples.y.T
        ]

    @cached_property
    def _running_scatter(self) -> Floats:
        return np.pad(self._scatter.T.cumsum(axis=1), ((0, 0), (1, 0)))

    @cached_property
    def _stream(self) -> SpreadStream:
        units = np.array([one.unit for one in self._channels])
        stream = SpreadStream(
            [one.stream() for one in self._channels],
            np.where(self._is_muted, MUTED, (self._floors / units).clip(1 / MUTED)),
            self._rows,
            np.ascontiguousarray(self._running_scatter / units[:, np.newaxis]),
        )
        stream.break_at(self.known.starts)
        return stream
