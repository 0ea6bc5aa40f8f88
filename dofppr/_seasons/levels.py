"""Least squares for the folds' levels, together with the trend and the other terms.

A fold's own columns are orthonormal, and the trend and the others overlap them in few
directions. So conjugate gradients need about that many steps.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._common import Floats, Matrix, Regression
from .detrending import Residuals
from .folds import Fold
from .gram import gram_under, without_offsets

MOST_STEPS = 60
# A gradient is small enough at this share of the residuals.
TOLERANCE = 1e-9
# The trend can stand in for a direction of which it leaves under this share.
ABSORBED = 1e-8


def best_levels(
    folds: Sequence[Fold],
    others: Matrix,
    floors: Floats,
    left: Floats,
    detrend: Residuals,
) -> tuple[Fold, ...]:
    """Return the folds with least-squares levels.

    `left` is the signal less all present terms, and `others` are the columns of those
    that are no folds.
    """
    weights = np.c_[detrend.observations.weights]
    columns = sparse.hstack([one.basis[one.folding.owners] for one in folds], "csr")
    gram = gram_under(detrend, [others]) if others.shape[1] else np.empty((0, 0))
    kept = Regression(gram, floors).kept
    others, inverse = (
        without_offsets(others[:, kept]),
        np.linalg.inv(gram[kept][:, kept]),
    )

    def gradient(values: Floats) -> Floats:
        rest = detrend.of_rows(values)
        if len(kept):
            rest -= detrend.of_rows(others @ (inverse @ (others.T @ (weights * rest))))
        return columns.T @ (weights * rest)

    slope = gradient(left)
    direction, found, squares = slope, np.zeros(slope.shape), np.sum(slope**2, axis=0)
    enough = TOLERANCE**2 * np.sum(weights * detrend.of_rows(left) ** 2, axis=0)
    for _ in range(MOST_STEPS):
        if (squares <= enough).all():
            break
        response = gradient(columns @ direction)
        curvature = np.sum(direction * response, axis=0)
        moves = (squares > enough) & (
            curvature > ABSORBED * np.sum(direction**2, axis=0)
        )
        length = np.divide(squares, curvature, np.zeros(len(moves)), where=moves)
        found, slope = found + length * direction, (slope - length * response) * moves
        before, squares = squares, np.sum(slope**2, axis=0)
        direction = slope + squares / np.where(moves, before, 1) * direction

    stops = np.cumsum([one.basis.shape[1] for one in folds])
    return tuple(
        one.with_levels(one.levels + one.basis @ step)
        for one, step in zip(folds, np.split(found, stops[:-1]), strict=True)
    )
