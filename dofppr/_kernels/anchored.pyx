"""Least squares for joined pieces: one at a time, given what its neighbours say."""

from libc.math cimport INFINITY, NAN, frexp, isnan, ldexp
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from .givens cimport absorb_segment, back_substitute, choose_nodes
from .memory cimport zeroed

PIECE = np.dtype(
    [("start", np.intp), ("stop", np.intp), ("dofs", np.intp), ("knot", float)],
    align=True,
)


cdef Anchor no_anchor() noexcept:
    return Anchor(NAN, 0, INFINITY, 0)


cdef class AnchoredFit:
    """A polynomial for some samples, and for an anchor as one more observation."""

    cdef int solve(
        self, const double* t, const double* y, const double* weight, Py_ssize_t count,
        Py_ssize_t dofs, Anchor anchor
    ) except -1:
        cdef Py_ssize_t k, extra = anchor.variance < INFINITY, size = count + extra
        cdef double low = t[0], high = t[count - 1]
        cdef int exponent
        self.nodes = <double*>zeroed((dofs + 5) * (dofs + 1) + 4 * size, sizeof(double))
        self.factors, self.row = self.nodes + dofs, self.nodes + 2 * dofs
        self.triangle = self.row + dofs + 1
        cdef double* residuals = self.triangle + dofs * (dofs + 1)
        cdef double* zeros = residuals + dofs
        cdef double* times = zeros + dofs
        cdef double* values = times + size
        cdef double* weights = values + size
        memcpy(times, t, count * sizeof(double))
        memcpy(values, y, count * sizeof(double))
        memcpy(weights, weight, count * sizeof(double))
        if extra:
            times[size - 1], values[size - 1] = anchor.knot, anchor.mean
            weights[size - 1] = 1 / anchor.variance
            low, high = min(low, anchor.knot), max(high, anchor.knot)
        frexp(high - low, &exponent)
        self.scale, self.level = ldexp(1, exponent), values[0]
        choose_nodes(
            times, weights, 1, size, dofs, 1 / self.scale, weights + size, self.nodes,
            self.factors,
        )
        while self.dofs < dofs and self.factors[self.dofs] > 0:
            self.dofs += 1
        self.is_loose = self.dofs < dofs
        for k in range(self.dofs):
            self.factors[k] = 1 / self.factors[k]
        absorb_segment(
            times, values, weights, 1, size, self.dofs, 1, self.nodes, 1 / self.scale,
            self.factors, zeros, self.triangle, self.row, residuals,
        )
        back_substitute(self.triangle, self.dofs, self.dofs + 1)
        self.cost = residuals[self.dofs - 1]
        return 0

    def __dealloc__(self):
        free(self.nodes)

    def at(self, double x):
        return self.anchor_at(x).mean

    cdef Anchor anchor_at(self, double x) noexcept:
        cdef Py_ssize_t k, j, columns = self.dofs + 1
        cdef double basis = 1, value = 0, variance = 0
        for k in range(self.dofs):
            self.row[k] = basis * self.factors[k]
            value += self.row[k] * self.triangle[k * columns + self.dofs]
            basis *= (x - self.nodes[k]) / self.scale
        for k in range(self.dofs):
            variance += self.row[k] / self.triangle[k * columns + k] * self.row[k]
            for j in range(k + 1, self.dofs):
                self.row[j] -= self.row[k] * self.triangle[k * columns + j]
        variance = INFINITY if self.is_loose else variance
        return Anchor(x, self.level + value, variance, self.cost)

    def newton_form(self):
        """Its nodes, and its coefficients."""
        cdef double[:, ::1] form = np.empty((2, self.dofs))
        cdef Py_ssize_t k
        for k in range(self.dofs):
            form[0, k] = self.nodes[k]
            form[1, k] = self.triangle[k * (self.dofs + 1) + self.dofs]
            form[1, k] *= self.factors[k]
        form[1, 0] += self.level
        return np.asarray(form)


cdef class ChainFits:
    """Fits to the pieces of one channel."""

    def __init__(
        self, const double[::1] t, const double[::1] y, const double[::1] weight
    ):
        self.t, self.y, self.weight = t, y, weight

    def fit(
        self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t dofs, double knot=NAN,
        double mean=0, double variance=INFINITY
    ):
        return self.anchored(start, stop, dofs, Anchor(knot, mean, variance, 0))

    def knot_values(self, const Piece[::1] pieces):
        """Those of the least-squares fit, by piece; NaN where it has no knot."""
        cdef Py_ssize_t i, count = pieces.shape[0]
        cdef double[::1] values = np.full(count, np.nan)
        cdef Anchor* rights = <Anchor*>zeroed(count + 1, sizeof(Anchor))
        cdef Anchor left = no_anchor()
        cdef double share
        try:
            self.from_the_right(&pieces[0], count, rights)
            for i in range(1, count):
                left = self.across(pieces[i - 1], left, rights[i].knot)
                # A line from one sample goes where the rest needs it, or is flat.
                is_loose = left.variance == INFINITY and i == 1 and not isnan(left.knot)
                if is_loose and rights[i].variance == INFINITY:
                    left.variance = 1 / self.weight[0]
                share = left.variance / (left.variance + rights[i].variance)
                if is_loose and left.variance == INFINITY:
                    share = 1
                values[i] = left.mean + share * (rights[i].mean - left.mean)
        finally:
            free(rights)
        return np.asarray(values)

    cdef AnchoredFit anchored(
        self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t dofs, Anchor anchor
    ):
        cdef AnchoredFit fit = AnchoredFit.__new__(AnchoredFit)
        fit.solve(
            &self.t[start], &self.y[start], &self.weight[start], stop - start, dofs,
            anchor,
        )
        return fit

    cdef Anchor across(self, Piece piece, Anchor anchor, double knot) except *:
        """From an anchor at one end of a piece to the knot at its other end."""
        cdef AnchoredFit fit = self.anchored(
            piece.start, piece.stop, piece.dofs, anchor
        )
        cdef Anchor reached = no_anchor() if isnan(knot) else fit.anchor_at(knot)
        reached.cost = anchor.cost + fit.cost
        return reached

    cdef int from_the_right(
        self, const Piece* pieces, Py_ssize_t count, Anchor* anchors
    ) except -1:
        """Fill in the anchors at each piece's knot, and then at the end."""
        cdef Py_ssize_t i
        anchors[count] = no_anchor()
        for i in reversed(range(count)):
            anchors[i] = self.across(pieces[i], anchors[i + 1], pieces[i].knot)
        return 0
