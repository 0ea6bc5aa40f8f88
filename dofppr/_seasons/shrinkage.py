"""The levels of a category as random effects, so that a rare one stays near the rest.

Each category gets a ridge penalty: the noise's variance over that of its levels'
effects. MacKay's (1992) fixed point finds these, with two effective levels taken off as
in James and Stein's estimator. So a category of up to three levels is least squares.
"""

from dataclasses import replace

import numpy as np

from .._common import Floats, Ints, Regression, side_by_side
from .design import Design
from .detrending import Residuals
from .gram import centred_squares, gram_under, without_offsets

STEINS_LEVELS, ROUNDS = 2, 8


def with_shrunk_levels(design: Design, detrend: Residuals) -> Design:
    """Return the design with a ridge on each category."""
    rows, terms = design.observations, design.terms
    # The last level is the reference.
    ranges = [one[:-1] for one in rows.coding.ranges if len(one) > STEINS_LEVELS + 1]
    if not ranges:
        return design
    drivers = np.union1d(terms.drivers, np.concatenate(ranges))
    covariates = rows.coding.columns(rows.covariates)[:, drivers]
    matrix = side_by_side([design.matrix[:, terms.seasonal], covariates])
    seasonal = len(terms) - len(terms.drivers)
    blocks = [seasonal + drivers.searchsorted(one) for one in ranges]
    whole = replace(
        design,
        terms=replace(
            terms,
            drivers=drivers,
            coefficients=np.zeros((matrix.shape[1], rows.y.shape[1])),
        ),
        matrix=matrix,
        squares=centred_squares(matrix, rows.weights),
    )
    ridge = _ridge(whole, detrend, blocks)
    return replace(whole, ridge=ridge).fitted(detrend)


def _ridge(design: Design, detrend: Residuals, blocks: list[Ints]) -> Floats | None:
    """Return the penalty for a design whose coefficients are 0; None without noise."""
    rows, size = design.observations, len(design.terms)
    left, columns = rows.y - design.values, without_offsets(design.matrix)
    gram, floors = gram_under(detrend, [columns, left]), design.floors(detrend)
    # Each form gives the squares of a category's effects around their mean.
    forms = [np.eye(len(one)) - 1 / (len(one) + 1) for one in blocks]
    places, ridge = [np.ix_(one, one) for one in blocks], np.zeros((size, size))
    for place, form in zip(places, forms, strict=True):
        ridge[place] = np.median(rows.weights) * form
    for _ in range(ROUNDS):
        penalized = gram + np.pad(ridge, (0, rows.y.shape[1]))
        found = Regression(penalized, floors)
        effects, kept = found.coefficients, np.ix_(found.kept, found.kept)
        dofs = np.zeros(size)
        dofs[found.kept] = np.linalg.solve(penalized[kept], gram[kept]).diagonal()
        squares = np.sum(detrend(left - columns @ effects) ** 2, axis=0)
        if not squares.any():
            return None
        effects = effects[:, squares > 0] / np.sqrt(squares[squares > 0])
        spare = max(detrend.dofs - dofs.sum(), 1) / effects.shape[1]
        for block, place, form in zip(blocks, places, forms, strict=True):
            spread = spare * np.vdot(effects[block], form @ effects[block])
            levels = max(dofs[block].sum() - STEINS_LEVELS, 0)
            ridge[place] = levels / (spread or 1) * form
    return ridge
