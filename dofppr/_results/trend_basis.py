"""The trend as a linear model, given its breaks and degrees."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._common import Floats, Ints, Mask
from .curve import Curve


class TrendBasis:
    """A column for each coefficient of each piece, in its own Newton form.

    `t` and `weights` are those of the samples of the fit. The pieces have these `dofs`,
    their own or more, and meet at the breaks that are `joints`.
    """

    def __init__(
        self, curve: Curve, t: Floats, weights: Floats, dofs: Ints, joints: Mask
    ) -> None:
        pieces, segmentation = curve.newton("A standard error"), curve.segmentation
        count, most = len(dofs), int(dofs.max())
        # Further degrees get their nodes in the middle of the piece.
        nodes = np.pad(pieces.nodes, ((0, 0), (0, most)))[:, :most]
        middles = np.c_[curve.first + (curve.last - curve.first) / 2]
        nodes = np.where(np.arange(most) < np.c_[pieces.dofs], nodes, middles)
        pieces = replace(pieces, nodes=nodes, dofs=dofs)
        self._is_own = np.arange(most) < pieces.dofs[:, np.newaxis]
        self.segments, self.terms = np.nonzero(self._is_own)
        # With a channel for each term, the curve's own code evaluates the basis.
        units = replace(pieces, coefficients=np.tile(np.eye(most), (count, 1, 1)))
        labels, everyone = segmentation.labels(len(t)), np.arange(count)
        peaks = np.maximum.reduceat(
            np.abs(units.values(labels, t)), segmentation.starts
        )
        for ends in curve.extents:
            peaks = np.maximum(peaks, np.abs(units.values(everyone, ends)))
        peaks[peaks == 0] = 1
        units = replace(units, coefficients=units.coefficients / peaks[:, np.newaxis])
        self._curve = replace(curve, pieces=units)
        roots = np.sqrt(weights)[:, np.newaxis]
        self.weighted = self._spread(labels, units.values(labels, t) * roots)

        kinks = np.flatnonzero(joints)
        knots = curve.breaks[kinks]
        gaps = self.of(kinks + 1, knots) - self.of(kinks, knots)
        self.dofs = len(self.segments) - len(kinks)
        gram = self.weighted.T @ self.weighted
        # The ridge is below all rounding, and keeps an undetermined piece from raising.
        gram += 1e-30 * sparse.identity(gram.shape[0])
        system = sparse.bmat([[gram, gaps.T], [gaps, None]]) if len(kinks) else gram
        self._factors = splu(system.tocsc())

    def of(self, segments: Ints, t: Floats) -> sparse.csr_matrix:
        """The rows of these pieces at these times."""
        return self._spread(segments, self._curve.pieces.values(segments, t))

    def at(self, t: Floats) -> sparse.csr_matrix:
        """The rows of the curve itself."""
        return self._spread(self._curve.segments_at(t), self._curve.values(t))

    def solve(self, products: Floats) -> Floats:
        """The normal equations, among the coefficients whose kinks are joined."""
        padded = np.zeros((self._factors.shape[0], products.shape[1]))
        padded[: len(products)] = products
        return self._factors.solve(padded)[: len(products)]

    def _spread(self, segments: Ints, values: Floats) -> sparse.csr_matrix:
        is_own = self._is_own[segments]
        rows, terms = np.nonzero(is_own)
        columns = self.segments.searchsorted(segments)[rows] + terms
        shape = len(segments), len(self.segments)
        return sparse.csr_matrix((values[is_own], (rows, columns)), shape)
