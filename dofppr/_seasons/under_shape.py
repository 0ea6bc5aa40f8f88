"""The least-squares shared terms beside a monotone trend.

That trend is not linear in the signal, so no projection gives the terms. But the least
squares that it leaves are convex in them, with the gradient -2 X'W r.
"""

import numpy as np
from scipy.optimize import minimize

from .._common import Floats
from .design import Design
from .detrending import Residuals
from .gram import Centring, gram_under, without_offsets


def fitted_under_shape(design: Design, detrend: Residuals) -> Design:
    """Start from the design's coefficients. `detrend` fits the monotone trend."""
    if not len(design.terms):
        return design
    weights = detrend.observations.weights * detrend.is_kept
    columns = without_offsets(design.matrix)
    gram = gram_under(Centring(weights), [columns])
    ridge = 0.0 * np.eye(len(design.terms)) if design.ridge is None else design.ridge
    left = design.observations.y - design.values
    unit = float(np.linalg.norm(detrend(left)))
    # The steps are in coordinates in which the columns are orthonormal.
    sizes = np.sqrt(gram.diagonal()).clip(1e-300)
    gram = (gram + ridge) / sizes / sizes[:, np.newaxis]
    values, vectors = np.linalg.eigh(gram)
    is_told = values > 1e-10
    if not unit or not is_told.any():
        return design
    basis = unit * vectors[:, is_told] / np.sqrt(values[is_told]) / sizes[:, np.newaxis]

    def squares(x: Floats) -> tuple[float, Floats]:
        step = basis @ x
        coefficients = design.terms.coefficients[:, 0] + step
        residuals = detrend.of_rows(left - columns @ step[:, np.newaxis])[:, 0] / unit
        pull = ridge @ coefficients / unit
        gradient = 2 * (pull - (weights * residuals) @ columns) @ basis / unit
        return weights @ residuals**2 + pull @ coefficients / unit, gradient

    best = minimize(squares, np.zeros(is_told.sum()), jac=True, method="BFGS", tol=1e-8)
    return design.moved(basis @ best.x[:, np.newaxis])
