"""Small statistics that every layer needs: medians, the robust scale, least squares."""

import math

import numpy as np
from scipy.linalg import solve_triangular

from .types import Floats

# The normal equations cannot tell a smaller share of a column's square from none.
COLLINEAR = 1e-12
# The standard deviation of a normal variable, over its median absolute value.
MAD_TO_SIGMA = 1.4826
# The median of a squared normal variable of variance 1.
MEDIAN_SQUARE = MAD_TO_SIGMA**-2


def median(values: Floats) -> float:
    """`np.median` of a flat array, at a tenth of its fixed cost."""
    ordered, middle = values.copy(), len(values) // 2
    ordered.partition(middle)
    below = ordered[middle] if len(values) % 2 else ordered[:middle].max()
    return float(below + ordered[middle]) / 2


def robust_scale(residuals: Floats) -> float:
    """The standard deviation of normal residuals, from their median absolute value."""
    return MAD_TO_SIGMA * median(np.abs(residuals))


def evidence(gain: float, price: float) -> float:
    """How far to count an effect with this gain: not at all up to the `price` that
    chance could pay, and nearly in full well beyond it."""
    return 1 - (price / gain) ** 2 if gain > price else 0.0


def finest_step(y: Floats) -> float:
    """The least distance between two values of any channel; 0 if all are constant."""
    ordered = np.sort(y, axis=0)
    gaps = ordered[1:] - ordered[:-1]
    gaps = gaps[gaps > 0]
    return float(gaps.min()) if len(gaps) else 0.0


class Regression:
    """Least squares that takes its columns in order, and skips any that adds nothing.

    `gram` holds the products of the columns, and after them of any targets.
    A column is skipped if those before it leave no more of its square than its floor.
    """

    def __init__(self, gram: Floats, floors: Floats) -> None:
        size = len(floors)
        try:
            lower = np.linalg.cholesky(gram[:size, :size])
        except np.linalg.LinAlgError:
            lower = np.zeros((size, size))
        if (lower.diagonal() ** 2 > floors).all():
            targets = solve_triangular(
                lower, gram[:size, size:], lower=True, check_finite=False
            )
            self._factor = np.hstack([lower.T, targets])
        else:
            self._factor = _eliminate(gram, floors)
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
        result[self.kept] = solve_triangular(
            rows[:, self.kept], rows[:, size:], check_finite=False
        )
        return result


def _eliminate(gram: Floats, floors: Floats) -> Floats:
    """Cholesky's upper factor, with a row of zeros for each skipped column."""
    factor = np.zeros((len(floors), len(gram)))
    for index, floor in enumerate(floors.tolist()):
        row = gram[index, index:] - factor[:index, index] @ factor[:index, index:]
        if row[0] > floor:
            factor[index, index:] = row / math.sqrt(row[0])
    return factor
