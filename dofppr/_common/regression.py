"""Least squares that takes its columns in order, and skips those that add nothing."""

import math

import numpy as np

from .types import Floats

# The normal equations cannot tell a smaller share of a column's square from none.
COLLINEAR = 1e-12


class Regression:
    """`gram` holds the products of the columns, and after them of any targets.

    A column is skipped if those before it leave no more of its square than its floor.
    """

    def __init__(self, gram: Floats, floors: Floats) -> None:
        size = len(floors)
        try:
            lower = np.linalg.cholesky(gram[:size, :size])
        except np.linalg.LinAlgError:
            lower = np.zeros((size, size))
        if (lower.diagonal() ** 2 > floors).all():
            self._factor = np.hstack(
                [lower.T, np.linalg.solve(lower, gram[:size, size:])]
            )
        else:
            self._factor = _eliminate(gram.copy(), floors)
        self.kept = np.flatnonzero(self._factor.diagonal())

    @property
    def gains(self) -> Floats:
        """By column and target: how much the column lowers the residual squares."""
        return self._factor[:, len(self._factor) :] ** 2

    @property
    def coefficients(self) -> Floats:
        """By column and target; 0 for a skipped column."""
        rows, size = self._factor[self.kept], len(self._factor)
        result = np.zeros((size, rows.shape[1] - size))
        result[self.kept] = np.linalg.solve(rows[:, self.kept], rows[:, size:])
        return result


def _eliminate(left: Floats, floors: Floats) -> Floats:
    """Cholesky's upper factor, with a row of zeros for each skipped column."""
    factor = np.zeros((len(floors), len(left)))
    for index, floor in enumerate(floors.tolist()):
        if left[index, index] > floor:
            row = left[index, index:] / math.sqrt(left[index, index])
            left[index:, index:] -= row[:, np.newaxis] * row
            factor[index, index:] = row
    return factor
