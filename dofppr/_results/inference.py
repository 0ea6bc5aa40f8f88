"""Estimates and errors from a model that takes less for granted than the fit."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._common import Floats, Ints, Mask
from .errors import Errors, Leftover, errors_of
from .uncertainty import Uncertainty


class Rival(NamedTuple):
    """A coarser model, to which the fit's further dofs are slow noise."""

    chance: float
    left: list[Leftover]


class Measured(NamedTuple):
    """By row and channel."""

    shifts: Floats  # from the fit's values
    errors: Floats
    dofs: Floats  # of Student's t

    def where(self, rows: Mask, other: "Measured") -> "Measured":
        """With the other's entries in these rows."""
        return Measured(*np.where(rows[:, np.newaxis], other, self))


class Inference:
    """Its pieces have these `dofs`, and meet only at these `joints`."""

    def __init__(
        self, fit: Uncertainty, dofs: Ints, joints: Mask, rival: Rival | None
    ) -> None:
        self._model, self._trend, self._shared, left = fit.refit(dofs, joints)
        self.basis, self._per_segment = self._model.basis, fit.per_segment
        errors = [errors_of(one, fit.per_segment, is_cautious=True) for one in left]
        self._accounts = [(1 - rival.chance if rival else 1.0, errors)]
        if rival:
            theirs = [
                _pooled(errors_of(one, False, True), len(dofs)) for one in rival.left
            ]
            self._accounts.append((rival.chance, theirs))
        self._covariances = [
            (chance, list(map(self._model.covariance, errors)))
            for chance, errors in self._accounts
            if chance
        ]

    def of_trend(self, own: sparse.csr_matrix, before: sparse.csr_matrix) -> Measured:
        """For each segment, a sum over its `own` coefficients less one over those of
        the segment before."""
        dofs = 1 / sum(
            chance / np.column_stack([one.dofs for one in errors])
            for chance, errors in self._accounts
        )
        if self._per_segment:  # Welch's dofs, for two variances
            parts = self._variances(own), self._variances(before)
            shares = parts[0] / (sum(parts) + np.finfo(float).tiny)
            dofs = 1 / (shares**2 / dofs + (1 - shares) ** 2 / np.roll(dofs, 1, axis=0))
        factors = own - before
        return Measured(factors @ self._trend, np.sqrt(self._variances(factors)), dofs)

    def of_shared_terms(self) -> Floats:
        """The errors of the fit's own coefficients, which may lie off this model's. NaN
        where the trend could stand in for one."""
        variances = sum(
            chance * np.column_stack([one.shared.diagonal() for one in covariances])
            for chance, covariances in self._covariances
        )
        errors = np.sqrt(variances + self._shared**2)
        return np.where(self._model.is_identified[:, np.newaxis], errors, np.nan)

    def _variances(self, factors: sparse.csr_matrix) -> Floats:
        return sum(
            chance * self._model.variances(covariances, factors)
            for chance, covariances in self._covariances
        )


def _pooled(errors: Errors, count: int) -> Errors:
    """For another number of segments."""
    return Errors(errors.noise, *(np.full(count, one[0]) for one in errors[1:]))
