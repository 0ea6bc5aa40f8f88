"""The forecast of a positive channel by its logarithm, in which growth is a line."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._common import COLLINEAR, Floats, Regression, SortedRows
from .drift import Drift, fit_drift
from .track import Track, Units

# The level changes exponentially up to this factor, and beyond it along the tangent.
LOG_OF_MOST_GROWTH = math.log(2)


class CycleFactor(NamedTuple):
    """The seasons as a factor on the level, whose mean over the rows is 1."""

    coefficients: Floats  # of the seasons' columns, in the logarithm
    constant: float
    mean: float  # that of the additive seasons over the rows

    def factors(self, columns: Floats) -> Floats:
        return np.exp(columns @ self.coefficients + self.constant)


class Logarithm(NamedTuple):
    """A channel's logarithm, less its cycle."""

    track: Track
    offset: float  # the level less the trend: the mean of the shared terms
    cycle: CycleFactor
    log_jacobian: float  # by row, from this track's units to those of the channel's

    def growth(self, direction: int) -> tuple["Growth", float]:
        """The forecaster of an end, and its deviance in the channel's units."""
        drift, deviance = fit_drift(self.track.facing(direction))
        deviance += 2 * (self.track.n_rows - 2) * self.log_jacobian
        return Growth(self.track.units, drift, self.offset, self.cycle), deviance


class Growth(NamedTuple):
    """The forecaster of the logarithm at one end."""

    units: Units
    drift: Drift
    offset: float
    cycle: CycleFactor

    @property
    def last(self) -> float:
        """The outermost sample less its seasons, as a factor."""
        return float(self._levels(np.array([self.drift.level]))[0][0])

    def median_after(self, horizons: Floats) -> Floats:
        """The trend, in the caller's units."""
        return self._levels(self.drift.mean_after(horizons))[0]

    def after(self, horizons: Floats) -> tuple[Floats, Floats]:
        """The trend and a new row's variance, by the delta method."""
        levels, rates = self._levels(self.drift.mean_after(horizons))
        variances = self.drift.variance_after(horizons)
        return levels, (rates * self.units.scale) ** 2 * variances

    def _levels(self, means: Floats) -> tuple[Floats, Floats]:
        """The trend at these means of the track, and its slope in the logarithm."""
        _, centre, scale = self.units
        changes = scale * (means - self.drift.level)
        last = centre + scale * self.drift.level
        rates = np.exp(last + np.minimum(changes, LOG_OF_MOST_GROWTH))
        beyond = np.maximum(changes - LOG_OF_MOST_GROWTH, 0)
        return rates * (1 + beyond) - self.offset, rates

    def cycle_gain(self, trend: Floats, columns: Floats, seasons: Floats) -> Floats:
        """What to add to the additive `seasons`, whose design is `columns`."""
        level = np.maximum(trend + self.offset, 0)
        grown = level * (self.cycle.factors(columns) - 1)
        return grown - (seasons - self.cycle.mean)


def logarithm_of(
    track: Track, rows: SortedRows, columns: Floats, seasons: Floats, offset: float
) -> Logarithm | None:
    """The logarithm of a channel with its covariates at their means, if it is positive.

    `rows` hold the channel less its shared terms, whose mean is `offset`. `seasons` are
    the sum of its seasons at those rows, and `columns` their design.
    """
    mean = float(np.average(seasons, weights=rows.weights))
    values = rows.y[:, 0] + (offset - mean) + seasons
    if not values.min() > 0 or not track.units.scale:
        return None
    logs = np.log(values)
    log_jacobian = float(logs.mean())
    cycle = _cycle_factor(rows, logs, columns, mean)
    logs -= columns @ cycle.coefficients + cycle.constant
    of_logs = track.of_other(rows, logs)
    if not of_logs.units.scale:
        return None
    log_jacobian += math.log(of_logs.units.scale / track.units.scale)
    return Logarithm(of_logs, offset, cycle, log_jacobian)


def _cycle_factor(
    rows: SortedRows, logs: Floats, columns: Floats, mean: float
) -> CycleFactor:
    """The least-squares fit of the seasons' columns to the logarithms."""
    if not columns.size:
        return CycleFactor(np.empty(0), 0.0, mean)
    # Differences take the trend out, whatever its shape.
    steps = np.diff(rows.split(np.column_stack([columns, logs]))[0], axis=0)
    gram = steps.T @ steps
    coefficients = Regression(gram, COLLINEAR * gram.diagonal()[:-1]).coefficients[:, 0]
    total = logsumexp(columns @ coefficients, b=rows.weights / rows.weights.sum())
    return CycleFactor(coefficients, -float(total), mean)
