"""Least squares that takes its columns in order, and skips those that add nothing."""

import math

import numpy as np

from .types import Floats


class Regression:
    """`gram` holds the products of the columns, and after them of any targets.

    A column is skipped if those before it leave no more of its square than its floor.
    """

    def __init__(self, gram: Floats, floors: Floats) -> None:
        left, size = gram.copy(), len(floors)
        self._factor = np.zeros((size, len(gram)))
        for index, floor in enumerate(floors.tolist()):
            if left[index, index] > floor:
                row = left[index, index:] / math.sqrt(left[index, index])
                left[index:, index:] -= row[:, np.newaxis] * row
                self._factor[index, index:] = row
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
