"""The least-squares shared terms beside a monotone trend.

That trend is not linear in the signal, so no projection gives the terms. But the least
squares that it leaves are convex in them, with the gradient -2 X'W r.
"""

import numpy as np
from scipy.optimize import minimize

from .._common import Floats
from .design import Design
from .detrending import Residuals


def fitted_under_shape(design: Design, detrend: Residuals) -> Design:
    """Start from the design's coefficients. `detrend` fits the monotone trend."""
    if not len(design.terms):
        return design
    kept = detrend.observations.at(detrend.is_kept)
    matrix = design.matrix[detrend.is_kept]
    means, scatter = kept.split(matrix - np.average(matrix, 0, kept.weights))
    columns = np.vstack([means * np.sqrt(kept.totals)[:, np.newaxis], scatter])
    ridge = 0.0 * np.eye(len(design.terms)) if design.ridge is None else design.ridge
    left = design.observations.y - design.values
    unit = float(np.linalg.norm(detrend(left)))
    # The steps are in coordinates in which the columns are orthonormal.
    sizes = np.linalg.norm(columns, axis=0).clip(1e-300)
    gram = (columns.T @ columns + ridge) / sizes / sizes[:, np.newaxis]
    values, vectors = np.linalg.eigh(gram)
    is_told = values > 1e-10
    if not unit or not is_told.any():
        return design
    basis = unit * vectors[:, is_told] / np.sqrt(values[is_told]) / sizes[:, np.newaxis]

    def squares(x: Floats) -> tuple[float, Floats]:
        step = basis @ x
        coefficients = design.terms.coefficients[:, 0] + step
        residuals = detrend(left - design.matrix @ step[:, np.newaxis])[:, 0] / unit
        pull = ridge @ coefficients / unit
        gradient = 2 * (pull - residuals @ columns) @ basis / unit
        return residuals @ residuals + pull @ coefficients / unit, gradient

    best = minimize(squares, np.zeros(is_told.sum()), jac=True, method="BFGS", tol=1e-8)
    return design.moved(basis @ best.x[:, np.newaxis])
