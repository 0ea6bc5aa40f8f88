"""One segment's least squares, given what the segments on one side say of a knot."""

from libc.math cimport INFINITY, frexp, ldexp
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from .givens cimport absorb_segment, back_substitute, choose_nodes
from .memory cimport zeroed


cdef class AnchoredFit:
    """A polynomial for the samples from `start` to before `stop`, and for one more
    observation at `knot` with this `mean` and `variance`, unless that is infinite."""

    cdef readonly double cost, scale
    cdef Py_ssize_t dofs
    cdef bint is_loose  # it has more dofs than there are distinct times
    cdef double level
    cdef double* nodes
    cdef double* factors
    cdef double* row
    cdef double* triangle

    def __cinit__(
        self, const double[::1] t, const double[::1] y, const double[::1] weight,
        Py_ssize_t start, Py_ssize_t stop, Py_ssize_t dofs, double knot, double mean,
        double variance
    ):
        cdef Py_ssize_t k, extra = variance < INFINITY, size = stop - start + extra
        cdef double low = t[start], high = t[stop - 1]
        cdef int exponent
        self.nodes = <double*>zeroed((dofs + 5) * (dofs + 1) + 4 * size, sizeof(double))
        self.factors, self.row = self.nodes + dofs, self.nodes + 2 * dofs
        self.triangle = self.row + dofs + 1
        cdef double* residuals = self.triangle + dofs * (dofs + 1)
        cdef double* zeros = residuals + dofs
        cdef double* times = zeros + dofs
        cdef double* values = times + size
        cdef double* weights = values + size
        memcpy(times, &t[start], (stop - start) * sizeof(double))
        memcpy(values, &y[start], (stop - start) * sizeof(double))
        memcpy(weights, &weight[start], (stop - start) * sizeof(double))
        if extra:
            times[size - 1], values[size - 1] = knot, mean
            weights[size - 1], low, high = 1 / variance, min(low, knot), max(high, knot)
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

    def __dealloc__(self):
        free(self.nodes)

    def at(self, double x):
        """Its value, and that value's variance."""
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
        return self.level + value, INFINITY if self.is_loose else variance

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
