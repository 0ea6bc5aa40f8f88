"""One channel as the filters see it."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .._common import Floats, Observations, median
from .._results import Curve

# Fewer samples cannot tell a line from noise, and are left to the pieces.
FEWEST_SAMPLES = 3
# Weights and gaps are held within this factor of the usual ones, against overflow.
RANGE = 1e12
# Errors below this share of the signal's range are rounding.
ROUNDING = 1e-7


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

    def with_scatter(self, squares: Floats) -> Floats:
        """Turn a model's weighted squares on the samples into those on the rows."""
        least = ROUNDING**2 * np.sum(1 / self.noises)
        return np.maximum(squares + self.scatter, least)

    def mirrored(self) -> Self:
        """Return the track backwards in time."""
        return replace(
            self,
            times=-self.times[::-1],
            t=self.t[-1] - self.t[::-1],
            y=self.y[::-1],
            residuals=self.residuals[::-1],
            noises=self.noises[::-1].copy(),
        )


def tracks_of(rows: Observations, curve: Curve) -> list[Track]:
    """Return a track for each channel of the curve's rows; none if they are few."""
    times = rows.t[rows.first]
    if len(times) < FEWEST_SAMPLES:
        return []
    weights = (rows.weights / median(rows.weights)).clip(1 / RANGE, RANGE)
    rows, gaps = replace(rows, weights=weights), np.diff(times)
    # The upper quartile, since times that nearly tie would pull the median to 0.
    step = float(np.quantile(gaps, 0.75))
    t = np.r_[0, np.cumsum(in_steps(gaps, step))]

    def track(values: Floats, fitted: Floats) -> Track:
        centre = median(values)
        units = Units(step, centre, float(np.abs(values - centre).max()))
        scale = units.scale or 1.0
        means, scatter = rows.split(((values - centre) / scale)[:, np.newaxis])
        y, squares = means[:, 0], float(np.sum(scatter**2))
        residuals = y - (fitted - centre) / scale
        return Track(units, times, t, y, residuals, 1 / rows.totals, len(rows), squares)

    return list(map(track, rows.y.T, curve.values(times).T))


def in_steps(gaps: Floats, step: float) -> Floats:
    return np.minimum(gaps, RANGE * step) / step
