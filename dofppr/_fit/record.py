"""The record of a fitted series."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from .._averaging import Average, Mixture, average_of, in_normal_noise
from .._common import (
    Floats,
    Frozen,
    Ints,
    Matrix,
    Samples,
    SharedTerms,
    SortedRows,
    as_dense,
    finest_step,
)
from .._counts import DISTRIBUTIONS, Distribution, FittedCounts
from .._inputs import Clock, Rows, TimeAxis, name_period, sort_rows
from .._new_times import Estimates
from .._results import Curve, Uncertainty, assemble_curve
from .._selection import Evening, Penalty, even_noise, evened
from .._solvers import (
    Checkpoints,
    Family,
    ModelPath,
    Settings,
    family_for,
    family_type,
    fitted_values,
    solve_one,
)
from .options import Options, check_combination

# In `partial_fit`, a rule's choice lasts until the rows or the dofs have grown by this
# factor.
GROWTH = 1.25
# The dofs' growth earns no choice once all choices have read each row so many times.
# The rows' growth always does, which adds at most five.
BUDGET = 16


class Choice(NamedTuple):
    """The size of the fit when the rule last chose its penalty."""

    rows: int
    dofs: int
    rows_read: int  # by this choice and all before it

    def is_outgrown(self, rows: int) -> bool:
        return rows >= GROWTH * self.rows

    def is_in_doubt(self, rows: int, dofs: int) -> bool:
        """Whether the dofs have shot up, which may only show that the noise has."""
        is_affordable = self.rows_read + rows <= BUDGET * rows
        return is_affordable and dofs > GROWTH * self.dofs + 2

    def renewed(self, rows: int, dofs: int) -> Self:
        return type(self)(rows, dofs, self.rows_read + rows)


NO_CHOICE = Choice(0, 0, 0)


@dataclass(frozen=True, eq=False)
class FittedPath(Frozen):
    """The models of all penalties, their scores, and the samples to fit each on."""

    models: ModelPath
    samples: Samples
    axis: TimeAxis
    settings: Settings
    cv_gammas: Floats
    cv_scores: Floats
    cv_standard_errors: Floats
    gamma_cv: float
    gamma_ose: float
    cv_bounds: tuple[float, float] | None  # the floor and the ceiling of the choice

    def curve(self, index: int) -> Curve:
        segmentation = self.models.segmentation(index)
        return assemble_curve(self.samples, segmentation, self.settings, self.axis)


@dataclass(frozen=True, eq=False)
class FittedSeries:
    """All that a fit has found, in the caller's units. No later change to an
    estimator's parameters reaches it."""

    options: Options  # with the known breaks on the axis, and the channels' divisors
    rows: Rows | None  # as given; None if the estimator was stored without them
    outliers: Ints  # positions among the rows
    terms: SharedTerms
    gamma: float
    evening: Evening  # what the rule did to the noise while it sought the segments
    curve: Curve
    path: FittedPath | None
    defers_path: bool = False  # until `path_of` is asked for it
    choice: Choice = NO_CHOICE
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    bookmarks: dict[str, Any] = field(default_factory=dict)  # of causal features

    @property
    def settings(self) -> Settings:
        return self.options.settings

    @property
    def axis(self) -> TimeAxis:
        return self.curve.axis

    @property
    def scale(self) -> Floats:
        """The divisor of each channel."""
        return self.settings.divisors(self.curve.n_channels)

    @property
    def penalty(self) -> Penalty:
        return Penalty(self.gamma, self.settings.degree_share, self.evening)

    @property
    def distribution(self) -> Distribution | None:
        """The distribution of counts; None for normal noise."""
        return DISTRIBUTIONS.get(self.settings.distribution)

    @property
    def cycles_in_words(self) -> str:
        names = [name_period(one, self.axis) for one in self.terms.periods]
        return f"the cycle{'s' * (len(names) > 1)} of {' and '.join(names)}"

    @property
    def note_on_cycles(self) -> str:
        """What the views of the trend say of cycles that nobody asked for."""
        is_unasked = self.options.periods is None and self.terms.seasons
        return f"less {self.cycles_in_words}" if is_unasked else ""

    def with_curve(self, curve: Curve) -> "FittedSeries":
        """The record with another curve, which extrapolates by itself."""
        options = self.options._replace(mode=None, averages=False)
        return replace(self, options=options, curve=curve)

    def design_at(self, t: Floats, covariates: Floats) -> Matrix:
        """The columns of the shared terms, for rows at the solver's times."""
        return self.terms.design(Clock(self.axis, t), covariates)

    def rows_for(self, purpose: str) -> Rows:
        """The rows, or an error that names what needs them."""
        if self.rows is None:
            raise ValueError(
                f"{purpose} needs the rows of the fit, and this estimator was stored "
                "without them. Fit it again."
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
    def sums(self) -> Floats:
        return self.rows_for("This call").sums

    @cached_property
    def counts(self) -> FittedCounts | None:
        if (distribution := self.distribution) is None:
            return None
        kept, dofs = self._kept(), self.terms.removed.dofs
        return FittedCounts(distribution, kept, self._shared(kept), self.curve, dofs)

    @cached_property
    def adjusted(self) -> SortedRows:
        """What the trend accounts for: the rows less outliers and shared terms.

        The rows of counts are on the link's scale.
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
        if self.settings.has_counts:
            return kept.with_offsets(self._shared(kept)[:, 0], self.terms.removed)
        rows = replace(kept, y=kept.less(self._shared(kept))).distinct()[0]
        return rows.samples(rows.y)

    def searched_family(self, **changes: Any) -> Family:
        """The family among whose models the fit's is the best at `gamma`, with these
        changes to its settings."""
        samples = self.samples.over(self.scale)
        if len(self.terms):
            step = finest_step(self._kept().y / self.scale)
            samples = replace(samples, removed=self.terms.removed._replace(step=step))
        family = family_for(samples, replace(self.settings, **changes))
        return evened(family, self.evening)

    def relative_variances(self, t: Floats) -> Floats:
        """The noise's variance at the solver's times over its mean, as the rule has
        weighted the rows."""
        return np.interp(t, *self._variance_function)

    @cached_property
    def _variance_function(self) -> tuple[Floats, Floats]:
        if self.evening == "weigh":
            samples = self.samples.over(self.scale)
            if noise := even_noise(samples, True, self.settings.min_segment_length):
                return samples.t, noise.variances
        return np.zeros(1), np.ones(1)

    def mixture(self, predicts: bool = False) -> Mixture:
        """The posterior over all segmentations, in noise that is made even as the
        default rule does, and normal. It is too large to keep."""
        family = family_for(self.samples, self.settings)
        evening: Evening = "weigh" if predicts and self.evening == "weigh" else "clip"
        best = self.curve.segmentation
        return Mixture(in_normal_noise(evened(family, evening), best), best, predicts)

    @cached_property
    def average(self) -> Average:
        """Clipping moves the mean, so the best model lends what it has lost by that."""
        mixture = self.mixture(predicts=True)
        average, family = average_of(mixture), mixture.data.family
        on_even_noise = fitted_values(family, self.curve.segmentation)[0]
        lost = self.curve.values(family.samples.t) - on_even_noise
        return average._replace(values=average.values + lost)

    @property
    def has_estimates(self) -> bool:
        """Whether its trend at new times may differ from the model's by `estimates`."""
        options = self.options
        is_asked = options.mode or options.follows or options.averages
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
            is_monotone=self.settings.monotonic is not None,
            is_listed=bool(self.settings.listed_degrees),
            is_capped=self._is_capped,
        )

    def _is_capped(self) -> bool:
        """Whether the best model at `gamma` has more dofs than `nu_total` allows."""
        if (cap := self.settings.nu_total) is None:
            return False
        free = self.searched_family(nu_total=None)
        return not self.gamma or solve_one(free, self.gamma).total_dofs > cap

    def uncertainty(self) -> Uncertainty:
        """The variances of the noise and of the fitted values."""
        rows, dispersion = self.adjusted, family_type(self.settings).dispersion
        dispersion = self.counts.dispersion if self.counts else dispersion
        design = as_dense(self.design_at(rows.t, rows.covariates))
        return Uncertainty(self.curve, self.terms, rows, design, dispersion)

    def noise_variances(self) -> Floats:
        """By segment and channel, for a row of the median weight."""
        return (self.counts or self.uncertainty()).noise_variances

    def in_units(self, values: Floats) -> Floats:
        """Values of the model, or sums with its shared terms, in the signal's units."""
        distribution = self.distribution
        return values if distribution is None else distribution.mean(values)

    def check_standard_errors(self, purpose: str) -> None:
        """Refuse a fit that has none, in the name of what needs them."""
        check_combination(self.options, purpose)
        self.rows_for(purpose)

    def _kept(self) -> SortedRows:
        """The rows that are no outliers."""
        rows = sort_rows(self.rows_for("This call"), self.axis)
        return rows.at(~np.isin(rows.positions, self.outliers))

    def _shared(self, rows: SortedRows) -> Floats:
        """The sum of the shared terms, by row and channel."""
        return self.design_at(rows.t, rows.covariates) @ self.terms.coefficients


def count_rows(rows: Rows) -> int:
    """The number of rows that have a weight; the others are as if absent."""
    return int(np.count_nonzero(rows.weights))
