"""One channel as the filters see it."""

import sys
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .._common import MEDIAN_SQUARE, Floats, Ints, Mask, SortedRows, median
from .._results import Curve

# Fewer samples cannot tell a line from noise, and are left to the pieces.
FEWEST_SAMPLES = 3
# Weights and gaps are held within this factor of the usual ones, against overflow.
RANGE = 1e12
# Errors below this share of the signal's range are rounding.
LEAST_NOISE = 1e-7


class Units(NamedTuple):
    """A track's units, in the solver's time and the caller's signal."""

    step: float  # a usual gap
    centre: float
    scale: float


@dataclass(frozen=True, eq=False)
class Track:
    """Samples without shared terms, in units that make every result free of them."""

    units: Units
    times: Floats  # the solver's
    t: Floats  # in steps, from 0
    y: Floats
    residuals: Floats  # from the pieces
    noises: Floats  # the samples' variances, over that of a row of the median weight
    n_rows: int
    scatter: float  # the rows' weighted squares around their samples

    def __len__(self) -> int:
        return len(self.t)

    @property
    def fitted(self) -> Floats:
        return self.y - self.residuals

    @property
    def rounding(self) -> float:
        """The error of a value in its last digit."""
        _, centre, scale = self.units
        return sys.float_info.epsilon * (1 + abs(centre) / (scale or 1.0))

    def with_scatter(self, squares: Floats) -> Floats:
        """Turn a model's weighted squares on the samples into those on the rows."""
        least = LEAST_NOISE**2 * np.sum(1 / self.noises)
        return np.maximum(squares + self.scatter, least)

    def facing(self, direction: int) -> Self:
        """Return the track itself for 1, and backwards in time for -1."""
        if direction > 0:
            return self
        return replace(
            self,
            times=-self.times[::-1],
            t=self.t[-1] - self.t[::-1],
            y=self.y[::-1],
            residuals=self.residuals[::-1],
            noises=self.noises[::-1].copy(),
        )

    def last(self, count: int) -> Self:
        """Return the track of its last samples alone, without the rows' scatter."""
        times, t, y, residuals, noises = (
            one[-count:]
            for one in (self.times, self.t, self.y, self.residuals, self.noises)
        )
        return type(self)(self.units, times, t - t[0], y, residuals, noises, count, 0.0)

    def of_other(self, rows: SortedRows, values: Floats) -> "Track":
        """Return the track of other values at the same rows, which no pieces fit."""
        rows, step = _with_usual_weights(rows), self.units.step
        return _track(rows, step, self.times, self.t, values, None)


def tracks_of(rows: SortedRows, curve: Curve) -> list[Track]:
    """Return a track for each channel of the curve's rows; none if they are few."""
    times = rows.t[rows.first]
    if len(times) < FEWEST_SAMPLES:
        return []
    if rows.is_working:
        rows = _with_the_links_own_noise(rows, curve)
    rows, gaps = _with_usual_weights(rows), np.diff(times)
    # The upper quartile, since times that nearly tie would pull the median to 0.
    step = _upper_quartile(gaps)
    t = np.concatenate(([0], np.cumsum(in_steps(gaps, step))))
    channels = zip(rows.y.T, curve.values(times).T, strict=True)
    return [_track(rows, step, times, t, *channel) for channel in channels]


def gaps_with(curve: Curve, breaks: Mask) -> Ints:
    """Return the gaps that hold these breaks, numbered by the sample before each."""
    return np.cumsum(curve.lengths)[:-1][breaks] - 1


def _upper_quartile(values: Floats) -> float:
    """`np.quantile` at 0.75 to the last bit, at a tenth of its fixed cost."""
    below, quarters = divmod(3 * (len(values) - 1), 4)
    low, high = np.partition(values, (below, below + 1))[below : below + 2].tolist()
    share = quarters / 4
    return (
        low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share)
    )


def _with_the_links_own_noise(rows: SortedRows, curve: Curve) -> SortedRows:
    """Working rows of counts, with the variance that they have beyond that of counting.
    Otherwise the years of a million cases would outweigh all recent ones of fifty."""
    squares = (rows.y - curve.values(rows.t))[:, 0] ** 2
    beyond = max(median(squares / MEDIAN_SQUARE - 1 / rows.weights), 0)
    return replace(rows, weights=rows.weights / (1 + beyond * rows.weights))


def _with_usual_weights(rows: SortedRows) -> SortedRows:
    if (rows.weights == 1).all():
        return rows
    weights = (rows.weights / rows.usual_weight).clip(1 / RANGE, RANGE)
    return replace(rows, weights=weights)


def _track(
    rows: SortedRows,
    step: float,
    times: Floats,
    t: Floats,
    values: Floats,
    fitted: Floats | None,
) -> Track:
    centre = median(values)
    units = Units(step, centre, float(np.abs(values - centre).max()))
    scale = units.scale or 1.0
    means, scatter = rows.split(((values - centre) / scale)[:, np.newaxis])
    y, squares = means[:, 0], float(np.sum(scatter**2))
    residuals = y if fitted is None else y - (fitted - centre) / scale
    return Track(units, times, t, y, residuals, 1 / rows.totals, len(rows), squares)


def in_steps(gaps: Floats, step: float) -> Floats:
    return np.minimum(gaps, RANGE * step) / step
