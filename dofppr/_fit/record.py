"""The record of a fitted series."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints, Observations, Samples, SharedTerms
from .._inputs import Clock, Periods, Rows, TimeAxis, observe
from .._new_times import NO_ESTIMATES, Estimates, Track, estimate, tracks_of
from .._results import (
    Curve,
    PiecewisePolynomial,
    RegularizationPath,
    Uncertainty,
    curve_of,
)
from .._solvers import Settings, family_type
from .checkpoints import Checkpoints
from .growth import NO_CHOICE, Choice


class Options(NamedTuple):
    """An estimator's parameters, checked and resolved."""

    settings: Settings
    periods: Periods = None
    forecasts: bool = False  # beyond the ends
    follows: bool = False  # the residuals, between the samples
    shrinks_slopes: bool = True  # of causal features; not in format version 2


@dataclass(frozen=True, eq=False)
class FittedSeries:
    """All that a fit has found, in the caller's units. No later change to an
    estimator's parameters reaches it."""

    options: Options  # with the known breaks on the axis, and the channels' divisors
    rows: Rows | None  # as given; None if it was stored in format version 1
    outliers: Ints  # positions among the rows
    terms: SharedTerms
    gamma: float
    model: PiecewisePolynomial
    path: RegularizationPath | None
    choice: Choice = NO_CHOICE
    stored_estimates: Estimates | None = None  # so that it predicts as it did
    checkpoints: Checkpoints = field(default_factory=Checkpoints)

    @property
    def settings(self) -> Settings:
        return self.options.settings

    @property
    def curve(self) -> Curve:
        return curve_of(self.model)

    @property
    def axis(self) -> TimeAxis:
        return self.curve.axis

    @property
    def scale(self) -> Floats:
        """The divisor of each channel."""
        return self.settings.divisors(self.curve.n_channels)

    def design_at(self, t: Floats, covariates: Floats) -> Floats:
        """The columns of the shared terms, for rows at the solver's times."""
        return self.terms.design(Clock(self.axis, t), covariates)

    def rows_for(self, purpose: str) -> Rows:
        """The rows, or an error that names what needs them."""
        if self.rows is None:
            raise ValueError(
                f"{purpose} needs the rows of the fit, and this estimator was stored "
                "by a release that did not keep them. Fit it again."
            )
        return self.rows

    def outliers_among(self, rows: Rows) -> Ints:
        """The outliers' positions, or none if these are other rows than the fit's."""
        outliers = self.outliers
        if self.rows and len(outliers) and outliers[-1] < len(rows.y):
            is_same = np.array_equal(rows.y[outliers], self.rows.y[outliers])
            return outliers if is_same else outliers[:0]
        return outliers[:0]

    @cached_property
    def adjusted(self) -> Observations:
        """What the trend accounts for: the rows less outliers and shared terms."""
        kept, shared = self._kept_and_shared()
        return replace(kept, y=kept.y - shared) if len(self.terms) else kept

    @property
    def samples(self) -> Samples:
        """The adjusted rows as the solvers take them: merged by time, and without the
        rounding error of the subtraction."""
        kept, shared = self._kept_and_shared()
        rows = replace(kept, y=kept.less(shared)).distinct()[0]
        return rows.samples(rows.y)

    @cached_property
    def tracks(self) -> list[Track]:
        """The adjusted rows as the filters take them, by channel."""
        return tracks_of(self.adjusted.distinct()[0], self.curve)

    @cached_property
    def estimates(self) -> Estimates:
        """What predictions at new times need beyond the model."""
        if self.stored_estimates is not None:
            return self.stored_estimates
        forecasts, follows = self.options.forecasts, self.options.follows
        if not forecasts and not follows:
            return NO_ESTIMATES
        return estimate(self.tracks, self.curve, forecasts, follows)

    def uncertainty(self) -> Uncertainty:
        """The variances of the noise and of the fitted values."""
        rows, dispersion = self.adjusted, family_type(self.settings).dispersion
        design = self.design_at(rows.t, rows.covariates)
        return Uncertainty(self.curve, self.terms, rows, design, dispersion)

    def check_standard_errors(self, purpose: str) -> None:
        """Refuse a fit that has none, in the name of what needs them."""
        if self.settings.segment_model is not None:
            raise ValueError(
                f"{purpose} does not work with a segment_model: its standard errors "
                "are those of least-squares polynomials. Use bootstrap_breakpoints."
            )
        self.rows_for(purpose)

    def _kept_and_shared(self) -> tuple[Observations, Floats]:
        """The rows that are no outliers, and the sum of their shared terms."""
        rows, positions = observe(self.rows_for("This call"), self.axis)
        kept = rows.at(~np.isin(positions, self.outliers))
        return kept, self.design_at(kept.t, kept.covariates) @ self.terms.coefficients
