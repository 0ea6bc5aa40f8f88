"""Standard errors of a fit's values, given its breaks, degrees, terms and outliers."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._common import Floats, Ints, Mask, Phases, SharedTerms, SortedRows
from .._noise import Dispersion
from .curve import Curve
from .errors import Errors, Leftover, errors_of
from .linear_model import Covariance, LinearModel

# In errors. The rest of an interval is for the coarser model's own error.
REACH = 1.5


class Uncertainty:
    """The variances of a fit's noise and values. `adjusted` holds the fit's rows less
    its outliers and shared terms, and `design` the terms' columns at those rows."""

    def __init__(
        self,
        curve: Curve,
        terms: SharedTerms,
        adjusted: SortedRows,
        design: Floats,
        dispersion: Dispersion,
    ) -> None:
        self.curve, self.terms, self.dispersion = curve, terms, dispersion
        weights = adjusted.weights / adjusted.usual_weight
        self.rows, self._design = replace(adjusted, weights=weights), design
        self._left = adjusted.y - curve.values(adjusted.t)

    def refit(
        self, dofs: Ints, joints: Mask
    ) -> tuple[LinearModel, Floats, Floats, list[Leftover]]:
        """A model that holds the fit's, how its trend's coefficients and its shared
        ones differ from the fit's, and what it leaves."""
        model = LinearModel(
            self.curve, self.rows, self._design, dofs, joints, self._relative_variances
        )
        other_dofs = max(self.terms.removed.dofs - len(self.terms), 0)
        return model, *model.fit(self._left, other_dofs)

    @cached_property
    def noise_variances(self) -> Floats:
        """By segment and channel, for a row of the median weight."""
        if not self.curve.is_polynomial:
            spare = len(self.rows) - self.curve.segmentation.total_dofs
            pooled = self.rows.weights @ self._left**2 / (spare or np.nan)
            return np.tile(pooled, (len(self.curve.degrees), 1))
        return np.column_stack([one.variances for one in self._own[1]])

    def of_values(self, t: Floats, design: Floats) -> Floats:
        """The variance of the fitted values, with the shared terms' columns
        `design`."""
        model = self._own[0]
        return model.variances(self._covariances, model.basis.at(t), design)

    def of_shared_values(self, design: Floats) -> Floats:
        """The variance of the shared terms, around their mean over the rows."""
        model = self._own[0]
        no_trend = sparse.csr_matrix((len(design), len(model.basis.segments)))
        centred = design - model.centre
        return np.nan_to_num(model.variances(self._covariances, no_trend, centred))

    def of_phases(self, phases: Phases) -> Floats | float:
        """The variance that a new row's place in the cycles adds to its value's."""
        typical = np.average(self.noise_variances, axis=0, weights=self.curve.lengths)
        return self.terms.phase_variances(phases, typical)

    @cached_property
    def _own(self) -> tuple[LinearModel, list[Errors]]:
        model, _, _, left = self.refit(self.curve.degrees + 1, ~self.curve.is_jump)
        return model, [errors_of(one, self.dispersion) for one in left]

    @cached_property
    def _covariances(self) -> list[Covariance]:
        model, errors = self._own
        return list(map(model.covariance, errors))

    @cached_property
    def _relative_variances(self) -> Floats:
        """By segment, what the fit of the shared terms divided its weights by."""
        starts, rows = self.curve.segmentation.starts, self.rows
        if not len(self.terms):
            return np.ones(len(starts))
        squares = rows.weights[:, np.newaxis] * self._left**2
        return self.dispersion.relative_variances(squares, rows.first[starts])


class CoarserModel(NamedTuple):
    """A coarser model, to which the fit's further dofs are slow noise."""

    chance: float
    left: list[Leftover]


class Measured(NamedTuple):
    """Estimates of some quantities, by quantity and channel."""

    shifts: Floats  # from the fit's values
    errors: Floats
    dofs: Floats  # of Student's t

    def where(self, rows: Mask, other: "Measured") -> "Measured":
        """These estimates, with the other's in the given rows."""
        return Measured(*np.where(rows[:, np.newaxis], other, self))


class Inference:
    """A refit whose pieces have these `dofs`, and meet only at these `joints`."""

    def __init__(
        self, fit: Uncertainty, dofs: Ints, joints: Mask, coarser: CoarserModel | None
    ) -> None:
        self._model, self._trend, self._shared, left = fit.refit(dofs, joints)
        self.basis, self._dispersion = self._model.basis, fit.dispersion
        errors = [errors_of(one, fit.dispersion, is_cautious=True) for one in left]
        # By account of the noise: this model's own, and any coarser model's.
        self._chances, self._errors = [1.0], [errors]
        if coarser:
            theirs = [
                _pooled(errors_of(one, fit.dispersion, True), len(dofs))
                for one in coarser.left
            ]
            self._chances = [1 - coarser.chance, coarser.chance]
            self._errors.append(theirs)
            left_over = np.column_stack([one.residuals for one in coarser.left])
            by_row = (left_over / np.sqrt(np.c_[fit.rows.totals]))[fit.rows.owners]
            self._beyond_coarser = self._model.fit(by_row, 0)[0]
        self._covariances = [
            list(map(self._model.covariance, errors)) for errors in self._errors
        ]

    def of_trend(self, own: sparse.csr_matrix, before: sparse.csr_matrix) -> Measured:
        """By segment, the estimate of a sum over its `own` coefficients less a sum over
        the coefficients of the segment `before`."""
        by_account = [[one.dofs for one in errors] for errors in self._errors]
        dofs = 1 / self._mixed([1 / np.transpose(one) for one in by_account])
        dofs = self._dispersion.dofs_of_changes(
            dofs, lambda: (self._variances(own), self._variances(before))
        )
        factors = own - before
        return Measured(factors @ self._trend, np.sqrt(self._variances(factors)), dofs)

    def of_slopes(self, own: sparse.csr_matrix, before: sparse.csr_matrix) -> Measured:
        """`of_trend` for slopes. A segment of mere noise was chosen for being steep, so
        an error also reaches to the coarser model's slope, as far as that model
        holds."""
        found, factors = self.of_trend(own, before), own - before
        if len(self._chances) == 1:
            return found
        ours, theirs = (
            self._model.variances(one, factors) for one in self._covariances
        )
        gaps = (factors @ self._beyond_coarser / REACH) ** 2
        errors = np.sqrt(self._mixed([ours, np.maximum(theirs, gaps)]))
        return found._replace(errors=errors)

    @property
    def long_run_variances(self) -> Floats:
        """By segment and channel, for a row of the median weight."""
        return self._mixed(
            [
                np.column_stack([one.variances * one.noise.long_run for one in errors])
                for errors in self._errors
            ]
        )

    def of_shared_terms(self) -> Floats:
        """The errors of the fit's own coefficients, which may lie off this model's. NaN
        where the trend could stand in for one."""
        variances = [
            np.column_stack([one.shared.diagonal() for one in covariances])
            for covariances in self._covariances
        ]
        errors = np.sqrt(self._mixed(variances) + self._shared**2)
        return np.where(self._model.is_identified[:, np.newaxis], errors, np.nan)

    def _variances(self, factors: sparse.csr_matrix) -> Floats:
        return self._mixed(
            [self._model.variances(one, factors) for one in self._covariances]
        )

    def _mixed(self, by_account: list[Floats]) -> Floats:
        return np.average(by_account, axis=0, weights=self._chances)


def _pooled(errors: Errors, count: int) -> Errors:
    """Errors of one variance, for another number of segments."""
    return Errors(errors.noise, *(np.full(count, one[0]) for one in errors[1:]))
