"""Polynomials in noise whose variance is each segment's own, in each channel."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._common import Floats, Ints, Samples, as_indices, finest_step, median
from .._kernels import SpreadStream
from .._noise import Dispersion, pseudo_residuals
from .family import Family, Refusal
from .pieces import Pieces
from .polynomials import Polynomials
from .segmentation import Segmentation
from .settings import Settings

# In working units, a floor under which a channel costs nothing.
MUTED = 1e100
# Forecasts are scored by Student's t with so many dofs, so no one of them decides.
TAIL_DOFS = 5
# A segment's own variance needs so many spare rows. It borrows any that it lacks.
FEWEST_SPARE = 2
# A segment's variance is at least FLOOR_SHARE times the FLOOR_QUANTILE of the local
# variances, each from FLOOR_WINDOW samples.
FLOOR_SHARE, FLOOR_QUANTILE, FLOOR_WINDOW = 0.25, 0.1, 20
# A stretch of BRIEF samples that is QUIETER times below that floor lowers it, by up to
# that factor. Chance leaves none so quiet.
BRIEF, QUIETER = 12, 10.0
# The best place to interpolate gains this times what a usual one does.
SEARCHED = 1.2


class DispersionPerSegment(Dispersion):
    """Each segment's standard errors rest on its own variance."""

    def variances(self, squares: Floats, counts: Floats) -> tuple[Floats, Floats]:
        pooled = super().variances(squares, counts)[0]
        lent = np.maximum(FEWEST_SPARE - counts, 0)
        return (squares + lent * pooled) / (counts + lent), counts + lent

    def standardized(
        self, residuals: Floats, lengths: Ints, squares: Floats, counts: Floats
    ) -> Floats:
        levels = self.variances(squares, counts)[0]
        return residuals / np.sqrt(np.where(levels > 0, levels, 1)).repeat(lengths)

    def relative_variances(self, squares: Floats, first: Ints) -> Floats:
        """The geometric mean over the channels, each in the unit of its largest."""
        rows = np.diff(first, append=len(squares))[:, np.newaxis]
        variances = np.add.reduceat(squares, first) / rows
        shares = variances / np.where(variances.any(axis=0), variances.max(axis=0), 1)
        return np.exp(np.log(np.maximum(shares, 1e-8)).mean(axis=1))

    def dofs_of_changes(
        self, dofs: Floats, parts: Callable[[], tuple[Floats, Floats]]
    ) -> Floats:
        """Welch's dofs, for two variances."""
        own, before = parts()
        shares = own / (own + before + np.finfo(float).tiny)
        return 1 / (shares**2 / dofs + (1 - shares) ** 2 / np.roll(dofs, 1, axis=0))


class SpreadPolynomials(Family):
    """The Gaussian likelihood, with each variance at its estimate or at a floor."""

    refusal = Refusal(
        ("continuity", "nu_total", "segment_model", "min_change"),
        "it has free polynomials, no path, and no size for a change in spread. "
        "n_segments and max_degree can still bound the model",
    )
    may_prune = is_deviance = True
    loss_power = 2
    unit = 1.0
    noise_dofs = 1
    dispersion = DispersionPerSegment()

    def __init__(self, samples: Samples, settings: Settings) -> None:
        super().__init__(samples, settings)
        self._plain = Polynomials(samples, settings.least_squares())
        floors = variance_floors(samples)
        self._is_muted = floors == 0
        self._floors = np.where(self._is_muted, 1, floors)
        rows = samples.distinct_rows
        self._rows = rows.bounds.astype(float)
        squares = rows.weights[:, np.newaxis] * (rows.y - samples.y[rows.owners]) ** 2
        self._scatter = np.add.reduceat(squares, rows.first)

    def least_penalty(self) -> float:
        """A dof that interpolates takes each channel from its variance to its floor,
        and is charged once for all. A single channel's critical value is above that."""
        live = ~self._is_muted
        ratios = np.maximum(_high_variances(self.samples)[live] / self._floors[live], 1)
        gain = SEARCHED * float(np.sum(1 + np.log(ratios)))
        return gain * (1 - 1 / max(int(live.sum()), 1) ** 2)

    def without_noise_model(self) -> Family:
        return self._plain

    def stream(self) -> SpreadStream:
        return self._stream

    def prediction_errors(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        return self._plain.prediction_errors(starts, stops, dofs)

    def forecast_losses(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        """The deviances of forecasts that state a spread, unless a loss is named."""
        if self.settings.cv_loss != "auto":
            return super().forecast_losses(starts, stops, dofs)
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

    def relative_variances(self, segmentation: Segmentation) -> Floats:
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
        """The functions, each segment's rows, and its variances over their floors."""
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
        return self.restricted(stream)


def variance_floors(samples: Samples) -> Floats:
    """By channel, the least variance that a segment may claim; 0 for a constant one.

    Without a floor, any two equal readings would be infinitely likely.
    """
    rows, floors = samples.distinct_rows, []
    squares = pseudo_residuals(samples, samples.weights) ** 2
    for y, own in zip(rows.y.T, squares.T, strict=True):
        # Stretches without any noise, as from a stuck sensor, say nothing of its level.
        last_digits = 16 * np.finfo(float).eps * np.abs(y).max()
        unit = last_digits**2 * median(rows.weights)
        levels = _local_variances(own)
        levels = levels[levels > unit]
        floor = (
            FLOOR_SHARE * np.quantile(levels, FLOOR_QUANTILE) if len(levels) else 0.0
        )
        if len(own) >= BRIEF:
            windows = sliding_window_view(own, BRIEF)
            live = windows.mean(axis=1)[windows.min(axis=1) > unit]
            floor = np.clip(QUIETER * live.min(initial=np.inf), floor / QUIETER, floor)
        rounding = median(rows.weights) * finest_step(y) ** 2 / 12
        floors.append(max(floor, rounding, unit) if np.ptp(y) else 0.0)
    return np.array(floors)


def _high_variances(samples: Samples) -> Floats:
    """By channel, the variance of the loudest stretches."""
    squares = pseudo_residuals(samples, samples.weights) ** 2
    if not len(squares):
        return np.zeros(samples.n_channels)
    levels = map(_local_variances, squares.T)
    return np.array([np.quantile(one, 1 - FLOOR_QUANTILE) for one in levels])


def _local_variances(squares: Floats) -> Floats:
    """The means of the squares, in windows that do not overlap."""
    width = min(FLOOR_WINDOW, len(squares)) or 1
    return np.mean(squares[len(squares) % width :].reshape(-1, width), axis=1)
