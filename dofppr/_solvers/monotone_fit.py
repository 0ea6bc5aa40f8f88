"""Least squares for pieces that never fall.

A polynomial rises if its Bernstein coefficients do. That asks too much, but hardly so
of each short part of its span. Along a chain of pieces, the last coefficient of one and
the first of the next are their values at the break.
"""

from functools import cache, cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import nnls
from scipy.special import comb

from .._common import Floats, Ints, Mask, Samples, as_indices
from .pieces import NewtonPieces, Pieces
from .segmentation import Segmentation

# From cubics on, a piece's span is cut into so many parts.
PARTS = 8
# A share of the values' range that is rounding.
LEVEL_TOLERANCE = 1e-11
# Relative to its weight: holds a coefficient that the samples leave open.
RIDGE = 1e-13


class MonotoneChain:
    """The pieces of a segmentation, between these `bounds` and in this `direction`."""

    def __init__(
        self, t: Floats, segmentation: Segmentation, bounds: Floats, direction: int
    ) -> None:
        self._t, self._segmentation, self._direction = t, segmentation, direction
        self._origins, widths = bounds[:-1], np.diff(bounds)
        self._widths = np.where(widths > 0, widths, 1.0)
        self._labels, dofs = segmentation.labels(len(t)), segmentation.dofs
        # Pieces that meet share a coefficient.
        knots = segmentation.knots
        shared = 0 if knots is None else np.cumsum(~np.isnan(knots))
        self._firsts = np.cumsum(dofs) - dofs - shared
        self._size = int(self._firsts[-1] + dofs[-1])

    def holds_for(self, pieces: Pieces) -> bool:
        segments = np.arange(len(self._origins))
        powers = self._direction * pieces.powers(segments, self._origins, self._widths)
        levels, others = powers[:, 0, 0], powers[:, 1:, 0]
        # Without the levels, which would round a faint slope away.
        gains = others @ _to_parts(others.shape[1])[:, 1:].T
        jumps = np.diff(levels) - gains[:-1, -1]
        rounding = 1e-14 * np.abs(levels).max()
        return bool((np.diff(gains) >= 0).all() and (jumps >= -rounding).all())

    def fit(self, samples: Samples) -> tuple[Pieces, Floats]:
        """Return the best such pieces for values at these times, and their costs."""
        y, weights = samples.y[:, 0], samples.weights / samples.weights.max()
        level = float(np.average(y, weights=weights))
        design = self._design
        gram = design.T @ sparse.diags(weights) @ design
        rises = self._rises
        found = _projected(gram, design.T @ (weights * (y - level)), rises)
        spread = np.sqrt(np.average((y - level) ** 2, weights=weights))
        rounding = LEVEL_TOLERANCE * max(np.ptp(found), spread) + 1e-15 * abs(level)
        # What a constraint holds level must be exactly so, or it would tilt far away.
        is_new = np.abs(np.diff(found, prepend=np.inf)) > rounding
        found = found[is_new][np.cumsum(is_new) - 1]
        # Beside a very long gap, the solution may miss a constraint by more than that.
        ramp = self._direction * np.arange(self._size)
        if (is_missed := (rises @ found < -rounding) & (rises @ ramp > 0)).any():
            found -= ramp * np.min(
                (rises @ found)[is_missed] / (rises @ ramp)[is_missed]
            )
        pieces = self._pieces(level + found)
        squares = (
            samples.weights * (y - pieces.values(self._labels, self._t)[:, 0]) ** 2
        )
        return pieces, np.add.reduceat(squares, self._segmentation.starts)

    @cached_property
    def _design(self) -> sparse.csr_matrix:
        labels, dofs = self._labels, self._segmentation.dofs[self._labels]
        rows, terms = np.nonzero(np.arange(dofs.max()) < dofs[:, np.newaxis])
        x = ((self._t - self._origins[labels]) / self._widths[labels])[rows]
        degrees, columns = dofs[rows] - 1, self._firsts[labels[rows]] + terms
        values = comb(degrees, terms) * x**terms * (1 - x) ** (degrees - terms)
        return sparse.csr_matrix((values, (rows, columns)), (len(labels), self._size))

    @cached_property
    def _rises(self) -> sparse.csr_matrix:
        """The constraints, as rows whose products must not be negative."""
        dofs, entries = self._segmentation.dofs, []
        heights = np.array([len(_subdivision(one)) for one in range(dofs.max())])
        tops = np.r_[0, heights[dofs - 1].cumsum()]
        for count in np.unique(dofs).tolist():
            block, own = _subdivision(count - 1), np.flatnonzero(dofs == count)
            rows, columns = np.nonzero(block)
            entries.append(
                (
                    np.tile(block[rows, columns], len(own)),
                    np.add.outer(tops[own], rows).ravel(),
                    np.add.outer(self._firsts[own], columns).ravel(),
                )
            )
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        chain = sparse.csr_matrix((values, (rows, columns)), (tops[-1], self._size))
        rises = self._direction * (chain[1:] - chain[:-1])
        return rises[np.diff(rises.indptr) > 0]  # pieces that meet need no row

    def _pieces(self, coefficients: Floats) -> NewtonPieces:
        dofs: Ints = as_indices(self._segmentation.dofs)
        powers = np.zeros((len(dofs), dofs.max(), 1))
        for count in np.unique(dofs).tolist():
            own = np.flatnonzero(dofs == count)
            rows = coefficients[self._firsts[own, np.newaxis] + np.arange(count)]
            powers[own, :count, 0] = (rows - rows[:, :1]) @ _to_powers(count - 1).T
            powers[own, 0, 0] = rows[:, 0]
        nodes = np.repeat(self._origins[:, np.newaxis], dofs.max(), axis=1)
        return NewtonPieces(nodes, self._widths.copy(), powers, dofs)


@cache
def _to_powers(degree: int) -> Floats:
    """The matrix from Bernstein coefficients on [0, 1] to those of the powers."""
    powers, own = np.indices((degree + 1, degree + 1))
    return comb(degree, powers) * comb(powers, own) * (-1.0) ** (powers - own)


@cache
def _to_parts(degree: int) -> Floats:
    """The matrix from the powers' coefficients to the Bernstein ones of all parts."""
    count, (rows, powers) = PARTS if degree > 2 else 1, np.indices((degree + 1,) * 2)
    from_powers = comb(rows, powers) / comb(degree, powers)
    shifts = (
        comb(powers, rows)
        * float(part) ** (powers - rows).clip(0)
        / float(count) ** powers
        for part in range(count)
    )
    first, *others = (from_powers @ shift for shift in shifts)
    return np.vstack([first, *(one[1:] for one in others)])


@cache
def _subdivision(degree: int) -> Floats:
    """The matrix from a piece's Bernstein coefficients to those of all its parts."""
    return _to_parts(degree) @ _to_powers(degree)


def _projected(
    gram: sparse.csr_matrix, products: Floats, rises: sparse.csr_matrix
) -> Floats:
    """Solve the normal equations under the constraints, by non-negative least squares
    for the multipliers of those that have been violated so far.

    Coefficients that neither the samples nor such a constraint tie together form
    separate groups, each with a small problem of its own.
    """
    size, entries = len(products), gram.tocoo()
    reach = int(np.abs(entries.row - entries.col).max())
    upper = np.array([np.pad(gram.diagonal(k), (k, 0)) for k in range(reach, -1, -1)])
    upper[-1] += RIDGE * np.where(upper[-1] > 0, upper[-1], upper[-1].max())
    upper = cholesky_banded(upper)
    lower = np.array([np.roll(upper[reach - k], -k) for k in range(reach + 1)])
    target = dtbtrs(lower, products, "L")[0]
    found = dtbtrs(upper, target)[0]
    is_active, rounding = (
        np.zeros(rises.shape[0], bool),
        0.1 * LEVEL_TOLERANCE * np.ptp(found),
    )
    moved = target.copy()
    # By constraint, its first and its last coefficient. By coefficient, whether it is
    # in one group with the next.
    rises.sort_indices()
    firsts, lasts = (
        rises.indices[one] for one in (rises.indptr[:-1], rises.indptr[1:] - 1)
    )
    is_tied = _spanned(entries.row, entries.col, size)
    while (is_new := (rises @ found < -rounding) & ~is_active).any():
        is_active |= is_new
        is_tied |= _spanned(firsts[is_new], lasts[is_new], size)
        edges = np.r_[0, np.flatnonzero(~is_tied) + 1]
        groups = edges.searchsorted(firsts, "right") - 1
        open_ = np.flatnonzero(is_active & np.isin(groups, groups[is_new]))
        own, tops, counts = np.unique(
            groups[open_], return_index=True, return_counts=True
        )
        # The groups share the columns of one banded solve.
        ranks, packed = (
            np.arange(len(open_)) - tops.repeat(counts),
            rises[open_].tocoo(),
        )
        normals = np.zeros((size, counts.max()), order="F")
        normals[packed.col, ranks[packed.row]] = packed.data
        normals = dtbtrs(lower, normals, "L")[0]
        for group, count in zip(
            map(slice, edges[own], edges[own + 1]), counts, strict=True
        ):
            block = normals[group, :count] / np.linalg.norm(
                normals[group, :count], axis=0
            )
            multipliers = nnls(block, -target[group], maxiter=30 * sum(block.shape))[0]
            moved[group] = target[group] + block @ multipliers
        found = dtbtrs(upper, moved)[0]
    return found


def _spanned(firsts: Ints, lasts: Ints, size: int) -> Mask:
    """By index, whether some pair spans it and the next."""
    reach = np.zeros(size, np.intp)
    np.maximum.at(reach, firsts, lasts)
    return np.maximum.accumulate(reach) > np.arange(size)
