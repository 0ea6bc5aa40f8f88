"""Least squares for the folds' levels, together with the trend and the other terms.

A fold's own columns are orthonormal, and the trend and the others overlap them in few
directions. So conjugate gradients need about that many steps.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._common import Floats, Regression
from .folds import Fold
from .views import Residuals

MOST_STEPS = 60
# A gradient is small enough at this share of the residuals.
TOLERANCE = 1e-9
# The trend can stand in for a direction of which it leaves under this share.
ABSORBED = 1e-8


def best_levels(
    folds: Sequence[Fold], others: Floats, floors: Floats, left: Floats, view: Residuals
) -> tuple[Fold, ...]:
    """`left` is the signal less all present terms, and `others` are their columns."""
    weights = np.c_[view.observations.weights]
    columns = sparse.hstack([one.basis[one.folding.owners] for one in folds], "csr")
    rivals = view.of_rows(others) if others.size else others
    gram = rivals.T @ (weights * rivals)
    kept = Regression(gram, floors).kept
    rivals, inverse = rivals[:, kept], np.linalg.inv(gram[np.ix_(kept, kept)])

    def gradient(values: Floats) -> Floats:
        rest = view.of_rows(values)
        rest -= rivals @ (inverse @ (rivals.T @ (weights * rest)))
        return columns.T @ (weights * rest)

    pull = gradient(left)
    direction, found, squares = pull, np.zeros(pull.shape), np.sum(pull**2, axis=0)
    enough = TOLERANCE**2 * np.sum(weights * view.of_rows(left) ** 2, axis=0)
    for _ in range(MOST_STEPS):
        if (squares <= enough).all():
            break
        response = gradient(columns @ direction)
        curvature = np.sum(direction * response, axis=0)
        moves = (squares > enough) & (
            curvature > ABSORBED * np.sum(direction**2, axis=0)
        )
        length = np.divide(squares, curvature, np.zeros(len(moves)), where=moves)
        found, pull = found + length * direction, (pull - length * response) * moves
        before, squares = squares, np.sum(pull**2, axis=0)
        direction = pull + squares / np.where(moves, before, 1) * direction

    stops = np.cumsum([one.basis.shape[1] for one in folds])
    return tuple(
        one.with_levels(one.levels + one.basis @ step)
        for one, step in zip(folds, np.split(found, stops[:-1]), strict=True)
    )
