"""The joint fit of all parts' columns, with a ridge on each term.

A term's coefficients are random effects. MacKay's (1992) fixed point finds their
variance, so a faint term is shrunk far, and copies of a column share its effect.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._common import Floats, Ints
from .parts import Part

# The columns are built for so many rows at a time.
CHUNK = 4096
ROUNDS = 12
# The variance of all terms' coefficients weighs in each term's as so many of its own.
PRIOR_DOFS = 4.0
# A level's column is this where it is not 0. Those of shapes run from -1 to 1.
LEVEL_UNIT = 1.5
# As a share of the largest column's squares, the least and the greatest ridge.
RIDGES = 1e-12, 1e12


class JointFit(NamedTuple):
    coefficients: list[tuple[Floats, Floats]]  # by part: of its shape, and its levels
    dofs: float  # the effective ones


def fit_jointly(
    parts: Sequence[Part],
    y: Floats,
    weights: Floats,
    count: float,
    variance: float | None,
) -> JointFit:
    """The noise's `variance` is estimated from `count` observations, unless given."""
    widths = np.transpose([one.widths for one in parts]).ravel()
    owners = np.arange(np.count_nonzero(widths)).repeat(widths[widths > 0])
    unit = float(np.ptp(y)) or 1.0
    gram = _centred_gram(parts, (y - y.mean()) / unit, weights)
    found, dofs = _ridge_fit(gram, owners, count, variance and variance / unit**2)
    blocks = np.split(found * unit, widths.cumsum()[:-1])
    of_levels = (LEVEL_UNIT * one for one in blocks[len(parts) :])
    return JointFit(list(zip(blocks, of_levels, strict=False)), dofs)


def _centred_gram(parts: Sequence[Part], y: Floats, weights: Floats) -> Floats:
    """The products of the shapes' columns, then the levels' and last the target."""
    blocks = [sparse.csr_array((len(y), 0))]
    for part in (one for one in parts if one.widths[1]):
        own = np.flatnonzero(part.codes >= 0)
        entries = np.full(len(own), LEVEL_UNIT), (own, part.codes[own])
        blocks.append(sparse.csr_array(entries, (len(y), part.widths[1])))
    levels, size = sparse.hstack(blocks, "csr"), sum(one.widths[0] for one in parts)

    dense, mixed = np.zeros((size + 2, size + 2)), np.zeros((levels.shape[1], size + 2))
    for rows in (slice(first, first + CHUNK) for first in range(0, len(y), CHUNK)):
        shapes = (one.columns(rows) for one in parts if one.widths[0])
        columns = np.column_stack([*shapes, y[rows], np.ones(len(y[rows]))])
        weighted = columns * weights[rows, np.newaxis]
        dense += columns.T @ weighted
        mixed += levels[rows].T @ weighted
    of_levels = (levels.T @ (levels * weights[:, np.newaxis])).toarray()
    gram = np.block([[dense, mixed.T], [mixed, of_levels]])
    order = np.r_[:size, size + 2 : len(gram), size]
    sums = gram[size + 1, order]
    return gram[np.ix_(order, order)] - np.outer(sums, sums / weights.sum())


def _ridge_fit(
    gram: Floats, owners: Ints, count: float, variance: float | None
) -> tuple[Floats, float]:
    """The coefficients and their effective dofs. `owners` holds each column's term."""
    gram, products, total = gram[:-1, :-1], gram[:-1, -1], gram[-1, -1]
    if total <= 0 or not products.any() or gram.max() <= 0:
        return np.zeros(len(owners)), 0.0
    ridge = np.full(len(owners), gram.diagonal().mean() / count)
    for _ in range(ROUNDS):
        inverse = np.linalg.inv(gram + np.diag(ridge))
        found, dofs = inverse @ products, (1 - ridge * inverse.diagonal()).clip(0)
        squares = max(total - found @ (2 * products - gram @ found), 0)
        noise = variance or squares / max(count - 1 - dofs.sum(), 1)
        own_dofs, own_squares = np.bincount(owners, dofs), np.bincount(owners, found**2)
        prior_squares = PRIOR_DOFS * own_squares.sum() / max(own_dofs.sum(), 1e-12)
        ridge = noise * (own_dofs + PRIOR_DOFS) / (own_squares + prior_squares)
        ridge = ridge.clip(*np.multiply(RIDGES, gram.max()))[owners]
    return found, float(dofs.sum())
