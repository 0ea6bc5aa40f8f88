"""The record of a fitted series."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._averaging import Average, Mixture, average_of
from .._common import Floats, Ints, Observations, Samples, SharedTerms
from .._inputs import Clock, Periods, Rows, TimeAxis, observe
from .._new_times import Estimates, Parts
from .._results import (
    Curve,
    PiecewisePolynomial,
    RegularizationPath,
    Uncertainty,
    curve_of,
)
from .._solvers import Settings, family_for, family_type
from .checkpoints import Checkpoints
from .counts import FittedCounts
from .renewal import NO_CHOICE, Choice


class Options(NamedTuple):
    """An estimator's parameters, checked and resolved."""

    settings: Settings
    periods: Periods = None
    mode: str | None = None  # "auto" or "forecast"; None leaves new times to the model
    follows: bool = False  # the residuals, between the samples
    shrinks_slopes: bool = True  # of causal features; not in format version 2
    averages: bool = False  # over all segmentations

    def with_categories(self, categories: tuple[tuple[int, int], ...]) -> "Options":
        if not categories:
            return self
        return self._replace(settings=replace(self.settings, categories=categories))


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
    defers_path: bool = False  # until `path_of` is asked for it
    choice: Choice = NO_CHOICE
    parts: Parts = field(default_factory=dict)  # of the estimates, as far as known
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

    def with_model(self, model: PiecewisePolynomial) -> "FittedSeries":
        """The record with another model, which extrapolates by itself."""
        options = self.options._replace(mode=None, averages=False)
        return replace(self, options=options, model=model, parts={})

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
    def counts(self) -> FittedCounts | None:
        if (distribution := self.settings.counts) is None:
            return None
        kept, dofs = self._kept(), self.terms.removed.dofs
        return FittedCounts(distribution, kept, self._shared(kept), self.curve, dofs)

    @cached_property
    def adjusted(self) -> Observations:
        """What the trend accounts for: the rows less outliers and shared terms.

        Those of counts are on the link's scale.
        """
        if self.counts is not None:
            return self.counts.working
        kept = self._kept()
        return replace(kept, y=kept.y - self._shared(kept)) if len(self.terms) else kept

    @property
    def samples(self) -> Samples:
        """The adjusted rows as the solvers take them: merged by time, and without the
        rounding error of the subtraction."""
        kept = self._kept()
        if self.settings.counts is not None:
            return kept.with_offsets(self._shared(kept)[:, 0], self.terms.removed)
        rows = replace(kept, y=kept.less(self._shared(kept))).distinct()[0]
        return rows.samples(rows.y)

    @property
    def first_rows(self) -> Ints:
        """By sample, the position of the first row that is no outlier."""
        return first_kept_rows(self.rows_for("This call"), self.axis, self.outliers)

    def mixture(self, predicts: bool = False) -> Mixture:
        """The posterior over all segmentations. It is too large to keep."""
        family = family_for(self.samples, self.settings)
        return Mixture(family, self.curve.segmentation, predicts)

    @cached_property
    def average(self) -> Average:
        return average_of(self.mixture(predicts=True))

    @property
    def has_estimates(self) -> bool:
        """Whether its trend at new times may differ from the model's by `estimates`."""
        options = self.options
        is_asked = options.mode or options.follows or options.averages or self.parts
        return bool(is_asked) and self.settings.segment_model is None

    @cached_property
    def estimates(self) -> Estimates:
        """What predictions at new times need beyond the model."""
        mode, follows = self.options.mode, self.options.follows
        phases_at = partial(Clock, self.axis)
        return Estimates(
            self.curve,
            self.terms,
            self.adjusted,
            phases_at,
            mode,
            follows,
            self.parts,
            is_monotone=self.settings.monotonic is not None,
            is_listed=bool(self.settings.listed_degrees),
        )

    def uncertainty(self) -> Uncertainty:
        """The variances of the noise and of the fitted values."""
        rows, dispersion = self.adjusted, family_type(self.settings).dispersion
        dispersion = self.counts.dispersion if self.counts else dispersion
        design = self.design_at(rows.t, rows.covariates)
        return Uncertainty(self.curve, self.terms, rows, design, dispersion)

    def noise_variances(self) -> Floats:
        """By segment and channel, for a row of the median weight."""
        return (self.counts or self.uncertainty()).noise_variances

    def in_units(self, values: Floats) -> Floats:
        """Values of the model, or sums with its shared terms, in the signal's units."""
        distribution = self.settings.counts
        return values if distribution is None else distribution.mean(values)

    def check_standard_errors(self, purpose: str) -> None:
        """Refuse a fit that has none, in the name of what needs them."""
        if self.settings.segment_model is not None:
            raise ValueError(
                f"{purpose} does not work with a segment_model: its standard errors "
                "are those of least-squares polynomials. Use bootstrap_breakpoints."
            )
        self.rows_for(purpose)

    def _kept(self) -> Observations:
        """The rows that are no outliers."""
        rows, positions = observe(self.rows_for("This call"), self.axis)
        return (
            rows.at(~np.isin(positions, self.outliers)) if len(self.outliers) else rows
        )

    def _shared(self, rows: Observations) -> Floats:
        """The sum of the shared terms, by row and channel."""
        return self.design_at(rows.t, rows.covariates) @ self.terms.coefficients


def first_kept_rows(rows: Rows, axis: TimeAxis, outliers: Ints) -> Ints:
    """For each time, the position of its first row that is no outlier."""
    observations, positions = observe(rows, axis)
    is_kept = ~np.isin(positions, outliers)
    return np.minimum.reduceat(positions[is_kept], observations.at(is_kept).first)
