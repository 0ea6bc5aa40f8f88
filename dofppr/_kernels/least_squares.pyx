"""Least squares in an explicit basis, a row at a time.

Square-root-free Givens rotations keep a triangle whose row k holds a pivot (a squared
norm) on the diagonal and, right of it, multipliers and then the targets.
"""

from libc.math cimport fabs, frexp, ldexp, sqrt

import numpy as np

# A column that keeps less of its size than this depends on the columns before it.
cdef double DEPENDENT = 1e-11


cdef inline void absorb(
    double[:, ::1] triangle, double* row, double weight, Py_ssize_t dofs,
    Py_ssize_t columns, const double* negligible, double* residuals
) noexcept nogil:
    """Add a row; residuals[k] gains its share of the residual with k + 1 dofs."""
    cdef Py_ssize_t k, j
    cdef double pivot, kept, gain, entering
    for k in range(dofs):
        if weight == 0:
            return
        if triangle[k, k] > 0 or fabs(row[k]) > negligible[k]:
            pivot = triangle[k, k] + weight * row[k] * row[k]
            if pivot > 0:
                kept, gain = triangle[k, k] / pivot, weight * row[k] / pivot
                triangle[k, k] = pivot
                weight *= kept
                for j in range(k + 1, columns):
                    entering = row[j]
                    row[j] -= row[k] * triangle[k, j]
                    triangle[k, j] = kept * triangle[k, j] + gain * entering
        for j in range(dofs, columns):
            residuals[k] += weight * row[j] * row[j]


cdef void back_substitute(
    double[:, ::1] triangle, Py_ssize_t dofs, Py_ssize_t columns
) noexcept nogil:
    """Turn the targets into coefficients."""
    cdef Py_ssize_t k, i, j
    for k in reversed(range(dofs)):
        for i in range(k + 1, dofs):
            for j in range(dofs, columns):
                triangle[k, j] -= triangle[k, i] * triangle[i, j]


def fit_suffixes(
    const double[:, ::1] design, const double[::1] y, const double[::1] weight
):
    """Residual sums by first row and dofs, and the coefficients of the full fit."""
    cdef Py_ssize_t n = design.shape[0], dofs = design.shape[1], i, k
    cdef double[:, ::1] triangle = np.zeros((dofs, dofs + 1))
    cdef double[:, ::1] residuals = np.zeros((n + 1, dofs))
    cdef double[::1] row = np.empty(dofs + 1)
    cdef double[::1] negligible = np.zeros(dofs)
    with nogil:
        for i in reversed(range(n)):
            for k in range(dofs):
                row[k], residuals[i, k] = design[i, k], residuals[i + 1, k]
                negligible[k] = max(negligible[k], DEPENDENT * fabs(row[k]))
            row[dofs] = y[i]
            absorb(
                triangle, &row[0], weight[i], dofs, dofs + 1, &negligible[0],
                &residuals[i, 0],
            )
        back_substitute(triangle, dofs, dofs + 1)
    return np.asarray(residuals[:n]), np.array(triangle[:, dofs])


cdef void choose_nodes(
    const double[::1] t, const double[::1] weight, Py_ssize_t start, Py_ssize_t stop,
    Py_ssize_t count, double inverse_scale, double[::1] sizes, double* nodes,
    double* peaks
) noexcept nogil:
    """Leja's order: each node is the sample where the basis so far is largest.

    Every basis polynomial then peaks at its own node, which keeps the fit well
    conditioned however the times are spaced.
    """
    cdef Py_ssize_t k, i, best
    for i in range(start, stop):
        sizes[i] = sqrt(weight[i])
    for k in range(count):
        best = start
        for i in range(start, stop):
            if k > 0:
                sizes[i] *= fabs(t[i] - nodes[k - 1]) * inverse_scale
            if sizes[i] > sizes[best]:
                best = i
        nodes[k], peaks[k] = t[best], sizes[best]


def fit_polynomials(
    const double[::1] t, const double[:, ::1] y, const double[::1] weight,
    const Py_ssize_t[::1] starts, const Py_ssize_t[::1] dofs
):
    """Fit each segment in Newton form: (nodes, scales, coefficients, residual sums)."""
    cdef Py_ssize_t segments = starts.shape[0], channels = y.shape[1]
    cdef Py_ssize_t most = np.max(dofs), s, start, stop, p, i, k, c
    cdef double[:, ::1] nodes = np.zeros((segments, most))
    cdef double[::1] scales = np.empty(segments), rss = np.empty(segments)
    cdef double[:, :, ::1] coefficients = np.zeros((segments, most, channels))
    cdef double[:, ::1] triangle = np.empty((most, most + channels))
    cdef double[::1] row = np.empty(most + channels), sizes = np.empty(t.shape[0])
    cdef double[::1] peaks = np.empty(most), residuals = np.empty(most)
    cdef double[::1] zeros = np.zeros(most)
    cdef double inverse_scale, value
    cdef int exponent
    with nogil:
        for s in range(segments):
            start, p = starts[s], dofs[s]
            stop = starts[s + 1] if s + 1 < segments else t.shape[0]
            frexp(t[stop - 1] - t[start], &exponent)
            scales[s], inverse_scale = ldexp(1, exponent), ldexp(1, -exponent)
            choose_nodes(
                t, weight, start, stop, p, inverse_scale, sizes, &nodes[s, 0], &peaks[0]
            )
            for k in range(p):
                peaks[k], residuals[k] = 1 / peaks[k], 0
                for c in range(p + channels):
                    triangle[k, c] = 0
            for i in range(start, stop):
                value = 1
                for k in range(p):
                    row[k] = value * peaks[k]
                    value *= (t[i] - nodes[s, k]) * inverse_scale
                for c in range(channels):
                    row[p + c] = y[i, c] - y[start, c]
                absorb(
                    triangle, &row[0], weight[i], p, p + channels, &zeros[0],
                    &residuals[0],
                )
            back_substitute(triangle, p, p + channels)
            rss[s] = residuals[p - 1]
            for c in range(channels):
                for k in range(p):
                    coefficients[s, k, c] = triangle[k, p + c] * peaks[k]
                coefficients[s, 0, c] += y[start, c]
    return (
        np.asarray(nodes), np.asarray(scales), np.asarray(coefficients), np.asarray(rss)
    )
