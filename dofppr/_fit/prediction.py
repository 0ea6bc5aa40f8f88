"""A fit's values, slopes and deviations at any times."""

from functools import cached_property

import numpy as np

from .._common import Floats, Ints
from .._inputs import Clock
from .._new_times import Trend, variances_around, within_envelope
from .averaged import Averaged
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
        self._fit, self._t, self._design = fit, t, fit.design_at(t, covariates)

    def values(self) -> Floats:
        """The predicted values, by row and channel."""
        return self._fit.in_units(self._sums())

    def _sums(self) -> Floats:
        """The trend plus the shared terms."""
        fit, terms = self._fit, self._fit.terms
        values = self._trend.values if fit.has_estimates else trend_at(fit, self._t)
        if fit.options.averages:
            values = values + _gain_of_averaging(fit, self._trend)
        if not len(terms):
            return values
        values = values + self._design @ terms.coefficients
        if terms.seasons and fit.options.mode:
            values += self._trend.cycle_growth(self._design)
        return values

    def deviations(self, purpose: str) -> Floats:
        """The standard deviations of new rows of the median weight, by channel."""
        fit, design = self._fit, self._design
        fit.check_standard_errors(purpose)
        uncertainty, shape = fit.uncertainty(), (len(design), fit.curve.n_channels)
        of_phases = uncertainty.of_phases(Clock(fit.axis, self._t))
        of_phases = np.broadcast_to(of_phases, shape)

        def of_model(rows: Ints, t: Floats) -> Floats:
            return uncertainty.of_new_rows(t, design[rows]) + of_phases[rows]

        of_shared = uncertainty.of_shared_values(design) + of_phases
        variances = variances_around(self._trend, of_model, of_shared)
        if fit.options.averages:
            variances += Averaged(fit, self._t).doubts()
        if fit.counts is not None:  # the noise on the link's scale is not that of y
            of_links = variances - uncertainty.noise_variances[0]
            variances = fit.counts.variances(self._t, self._sums(), of_links)
        return np.sqrt(variances)

    @cached_property
    def _trend(self) -> Trend:
        return Trend(self._fit.estimates, self._t)
