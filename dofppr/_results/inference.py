"""Estimates and errors from a model that takes less for granted than the fit."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._common import Floats, Ints, Mask
from .errors import Errors, Leftover, errors_of
from .uncertainty import Uncertainty

# In errors. The rest of an interval is for the coarser model's own error.
REACH = 1.5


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
        """For each segment, a sum over its `own` coefficients less one over those of
        the segment before."""
        by_account = [[one.dofs for one in errors] for errors in self._errors]
        dofs = 1 / self._mixed([1 / np.transpose(one) for one in by_account])
        dofs = self._dispersion.dofs_of_changes(
            dofs, lambda: (self._variances(own), self._variances(before))
        )
        factors = own - before
        return Measured(factors @ self._trend, np.sqrt(self._variances(factors)), dofs)

    def of_slopes(self, own: sparse.csr_matrix, before: sparse.csr_matrix) -> Measured:
        """A segment that is mere noise was chosen for being steep. So as far as the
        coarser model holds, an error also reaches to that one's slope."""
        found, factors = self.of_trend(own, before), own - before
        if len(self._chances) == 1:
            return found
        ours, theirs = (
            self._model.variances(one, factors) for one in self._covariances
        )
        gaps = (factors @ self._beyond_coarser / REACH) ** 2
        errors = np.sqrt(self._mixed([ours, np.maximum(theirs, gaps)]))
        return found._replace(errors=errors)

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
