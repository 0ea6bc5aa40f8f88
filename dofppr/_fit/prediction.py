"""A fit's values and deviations at any times."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._common import Floats, Mask
from .._inputs import Clock
from .._new_times import End, Forecast, fit_ends
from .record import FittedSeries


class Prediction:
    """What a fit says of rows at the solver's times `t`, with these covariates."""

    def __init__(self, fit: FittedSeries, t: Floats, covariates: Floats) -> None:
        self._fit, self._t, self._design = fit, t, fit.design_at(t, covariates)
        self._curve, self._estimates = fit.curve, fit.estimates
        self._pieces = self._curve.values(t)

    @property
    def is_piecewise(self) -> bool:
        """Whether the trend is just `model_`."""
        return not any(self._estimates)

    def values(self) -> Floats:
        """The predicted values, by row and channel."""
        return self._with_terms(self._trend)

    def pieces_and_terms(self) -> Floats:
        """The values as they are without a forecast or followed residuals."""
        return self._with_terms(self._pieces)

    def deviations(self, purpose: str) -> Floats:
        """The standard deviations of new rows of the median weight, by channel."""
        self._fit.check_standard_errors(purpose)
        uncertainty = self._fit.uncertainty()
        variances = uncertainty.of_new_rows(self._t, self._design)
        of_phases = uncertainty.of_phases(Clock(self._curve.axis, self._t))
        variances += of_phases
        shared = uncertainty.of_shared_values(self._design) + of_phases
        for channel, (_, rest) in enumerate(self._between):
            at, white = (self._inside, channel), self._estimates.blends[channel].white
            own = white * variances[at] if white else 0  # NaN, if no dof is left
            variances[at] = own + rest + (1 - white) * shared[at]
        # The other modes get their band from the same forecast, made on demand.
        forecasts = bool(ends := self._estimates.ends)
        if not forecasts and self._outside.any():
            ends = [fit_ends(track, self._curve) for track in self._fit.tracks]
        for at, forecast in self._beyond(ends):
            astray = (self._trend[at] - forecast.values) ** 2
            # The pieces' own variance holds wherever they give the value.
            least = variances[at] * (forecast.trust if forecasts else 1)
            variances[at] = np.fmax(forecast.variances + astray + shared[at], least)
        return np.sqrt(variances)

    def _with_terms(self, trend: Floats) -> Floats:
        shared = self._fit.terms.coefficients
        return trend + self._design @ shared if len(shared) else trend

    @cached_property
    def _trend(self) -> Floats:
        if self.is_piecewise:
            return self._pieces
        trend = self._pieces.copy()
        for channel, (change, _) in enumerate(self._between):
            trend[self._inside, channel] += change
        for at, forecast in self._beyond(self._estimates.ends):
            trend[at] = forecast.values
        return trend

    @cached_property
    def _between(self) -> list[tuple[Floats, Floats]]:
        """By channel, what `Blend.at` gives inside the data."""
        if not (blends := self._estimates.blends):
            return []
        t, pieces = self._t[self._inside], self._pieces[self._inside].T
        return [
            blend.at(track, self._curve, t, own)
            for blend, track, own in zip(blends, self._fit.tracks, pieces, strict=True)
        ]

    def _beyond(
        self, ends: list[list[End]]
    ) -> Iterator[tuple[tuple[Mask, int], Forecast]]:
        """For each channel and end: the entries beyond it, and their forecast."""
        tangents = replace(self._curve, extrapolation="linear")
        for channel, own in enumerate(ends):
            for end in own:
                rows = self._outside & end.is_passed_by(self._t)
                t = self._t[rows]
                yield (rows, channel), end.forecast(t, tangents.values(t)[:, channel])

    @cached_property
    def _outside(self) -> Mask:
        return self._curve.outside(self._t)

    @cached_property
    def _inside(self) -> Mask:
        return ~self._outside & ~np.isnan(self._t)
