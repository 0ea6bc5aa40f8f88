"""A fit's values, slopes and deviations at any times."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._averaging import Neighbours
from .._common import Floats, Ints, Mask, as_dense
from .._inputs import Clock
from .._new_times import Trend, variances_around, within_envelope
from .._results import DoubtedCurve, Uncertainty
from .._solvers import KnownBreaks
from .record import FittedSeries

# Slopes away from the model are differences over this share of a usual gap.
SLOPE_STEP = 1e-5


def trend_at(fit: FittedSeries, t: Floats) -> Floats:
    """The fit without its shared terms, by time and channel."""
    if not fit.options.averages:
        return _best_at(fit, t)
    trend = Trend(fit.estimates, t)
    return trend.values + _gain_of_averaging(fit, trend)


def pieces_at(fit: FittedSeries, t: Floats) -> Floats:
    """The trend as it is without followed residuals and averaging."""
    if fit.options.follows:
        return Trend(fit.estimates, t).bridged
    return _best_at(fit, t)


def slopes_at(fit: FittedSeries, t: Floats) -> Floats:
    """The derivative of `trend_at`, by time and channel."""
    slopes = _best_slopes_at(fit, t)
    if fit.options.averages:
        slopes += Averaged(fit, t).slopes_over(slopes)
    return slopes


def _best_at(fit: FittedSeries, t: Floats) -> Floats:
    """The trend of the best segmentation."""
    if not fit.has_estimates:
        return _of_the_model(fit, t)
    return Trend(fit.estimates, t).values


def _gain_of_averaging(fit: FittedSeries, trend: Trend) -> Floats:
    """Followed residuals take the average's place, as far as they are not white."""
    gains = Averaged(fit, trend.t).values_over(trend.bridged)
    return gains * ([blend.white for blend in fit.estimates.blends()] or 1)


def _best_slopes_at(fit: FittedSeries, t: Floats) -> Floats:
    slopes = fit.curve.slopes(t)
    if fit.options.mode is None:
        return slopes
    is_changed = (_best_at(fit, t) != fit.curve.values(t)) & ~np.isnan(t[:, np.newaxis])
    if (rows := is_changed.any(axis=1)).any():
        times, t = fit.adjusted.t, t[rows]
        beyond = np.abs(t - t.clip(times[0], times[-1]))
        step = SLOPE_STEP * (np.ptp(times) / len(times) + beyond)
        step = np.maximum(step, np.spacing(np.abs(t)))
        before, after = t - step, t + step
        rises = _best_at(fit, after) - _best_at(fit, before)
        slopes[is_changed] = (rises / (after - before)[:, np.newaxis])[is_changed[rows]]
    return slopes


def _of_the_model(fit: FittedSeries, t: Floats) -> Floats:
    """The model's values. Under "auto", those of a segment model stay near the data."""
    values, curve = fit.curve.values(t), fit.curve
    if fit.options.mode is None or fit.rows is None:
        return values
    return within_envelope(values, t, fit.adjusted, curve.values(fit.adjusted.t))


class Prediction:
    """What a fit says of rows at the solver's times `t`, with these covariates."""

    def __init__(self, fit: FittedSeries, t: Floats, covariates: Floats) -> None:
        self._fit, self._t, self._columns = fit, t, fit.design_at(t, covariates)

    def values(self) -> Floats:
        """The predicted values, by row and channel."""
        return self._fit.in_units(self.sums)

    @cached_property
    def sums(self) -> Floats:
        """The trend plus the shared terms."""
        fit, terms = self._fit, self._fit.terms
        values = self._trend.values if fit.has_estimates else trend_at(fit, self._t)
        if fit.options.averages:
            values = values + _gain_of_averaging(fit, self._trend)
        if not len(terms):
            return values
        values = values + self._columns @ terms.coefficients
        if terms.seasons and fit.options.mode:
            values += self._trend.cycle_growth(
                as_dense(self._columns[:, terms.seasonal])
            )
        return values

    def deviations(self, purpose: str) -> Floats:
        """The standard deviations of new rows of the median weight, by channel."""
        fit = self._fit
        fit.check_standard_errors(purpose)
        uncertainty = fit.uncertainty()
        variances = self._variances(uncertainty, uncertainty.of_values)
        if fit.options.averages:
            variances += Averaged(fit, self._t).doubts()
        if fit.counts is not None:  # the noise on the link's scale is not that of y
            of_links = variances - uncertainty.noise_variances[0]
            variances = fit.counts.variances(self._t, self.sums, of_links)
        return np.sqrt(variances)

    def of_the_curve(self, purpose: str) -> Floats:
        """The mean squared error of `sums`: a new row's less the noise, where the
        degrees and the places of the jumps are in doubt too."""
        fit, t = self._fit, self._t
        fit.check_standard_errors(purpose)
        uncertainty = fit.uncertainty()
        doubted = DoubtedCurve(uncertainty, fit.settings.max_degree)
        variances = self._variances(uncertainty, doubted.of_values)
        # Where followed residuals or a forecast know better than the noise, the model's
        # own error still holds.
        least = doubted.of_values(t.clip(*fit.curve.bounds[[0, -1]]), self._design)
        return np.maximum(variances - self._noise(uncertainty, t), least)

    @cached_property
    def _design(self) -> Floats:
        return as_dense(self._columns)

    def _variances(
        self, uncertainty: Uncertainty, of_values: Callable[[Floats, Floats], Floats]
    ) -> Floats:
        """Those of new rows: the noise, the model's error by `of_values`, that of the
        cycles' phases, and what a gap or the future may hide."""
        design, phases = self._design, Clock(self._fit.axis, self._t)
        shape = len(design), self._fit.curve.n_channels
        of_phases = np.broadcast_to(uncertainty.of_phases(phases), shape)

        def of_model(rows: Ints, t: Floats) -> Floats:
            noise = self._noise(uncertainty, t)
            return noise + of_values(t, design[rows]) + of_phases[rows]

        of_shared = uncertainty.of_shared_values(design) + of_phases
        return variances_around(self._trend, of_model, of_shared)

    def _noise(self, uncertainty: Uncertainty, t: Floats) -> Floats:
        """The variance of a row of the median weight, by time and channel."""
        own = uncertainty.noise_variances[self._fit.curve.segments_at(t)]
        return own * self._fit.relative_variances(t)[:, np.newaxis]

    @cached_property
    def _trend(self) -> Trend:
        return Trend(self._fit.estimates, self._t)


class Averaged:
    """How the mean over all segmentations differs from the best model, at times `t`.

    The mean is known at the samples. Between and beyond them, the best model lends its
    bridges and its forecast. Arrays are by row, and most also by channel.
    """

    def __init__(self, fit: FittedSeries, t: Floats) -> None:
        self._curve, self._average, self._t = fit.curve, fit.average, t
        self._times = times = fit.adjusted.t[fit.adjusted.first]
        self._neighbours = Neighbours(times, KnownBreaks.among(times, fit.settings), t)

    def values_over(self, pieces: Floats) -> Floats:
        """What to add to the best model's values, `pieces`."""
        return self._over(pieces, self._average.values, self._curve.values(self._times))

    def slopes_over(self, slopes: Floats) -> Floats:
        """What to add to the best model's `slopes`. Beyond the data, nothing."""
        gains = self._over(
            slopes, self._average.slopes, self._curve.slopes(self._times)
        )
        return gains * ~self._curve.outside(self._t)[:, np.newaxis]

    def doubts(self) -> Floats:
        """The variance that comes from not knowing the breaks and the degrees."""
        near, values = self._neighbours, self._average.values
        rises = values[near.after] - values[near.before]
        of_place = near.passed * (1 - near.passed) * self._has_break
        return near.between(self._average.doubts) + of_place[:, np.newaxis] * rises**2

    def segment(self) -> Floats:
        return self._neighbours.between(self._average.changes)

    def degree(self) -> Floats:
        return self._neighbours.between(self._average.degrees)

    def time_since_change(self) -> Floats:
        since = self._t - self._neighbours.between(self._average.breaks)
        return np.where(self._t > self._times[0], np.maximum(since, 0), since)

    def jump(self) -> Floats:
        return self._neighbours.between(self._average.jumps)

    def _over(self, best: Floats, own: Floats, of_best: Floats) -> Floats:
        """`own` and `of_best` are by sample. In a gap, the best model's shape counts as
        far as it exceeds the disagreement there, and not at a found break."""
        near = self._neighbours
        shapes = best - near.smoothly(of_best)
        sizes = np.hypot(shapes, near.between(np.abs(own - of_best)))
        trust = (shapes / np.where(sizes, sizes, 1)) ** 2
        trust[self._has_break] = 0
        trust[(self._t < self._times[0]) | (self._t > self._times[-1])] = 1
        return near.smoothly(own) + trust * shapes - best

    @cached_property
    def _has_break(self) -> Mask:
        curve, near = self._curve, self._neighbours
        found = curve.segmentation.starts[1:][curve.is_found]
        return np.isin(near.after, found) & (near.passed > 0) & (near.passed < 1)
