"""Least squares in an explicit basis, a row at a time.

Square-root-free Givens rotations keep a triangle whose row k holds a pivot (a squared
norm) on the diagonal and, right of it, multipliers and then the targets.
"""

from libc.math cimport fabs, frexp, ldexp, sqrt

import numpy as np

# A column that keeps less of its size than this depends on the columns before it.
cdef double DEPENDENT = 1e-11


cdef inline void absorb(
    double* triangle, double* row, double weight, Py_ssize_t dofs,
    Py_ssize_t columns, const double* negligible, double* residuals
) noexcept nogil:
    """Add a row; residuals[k] gains its share of the residual with k + 1 dofs."""
    cdef Py_ssize_t k, j
    cdef double pivot, kept, gain, entering
    for k in range(dofs):
        if weight == 0:
            return
        if triangle[k * columns + k] > 0 or fabs(row[k]) > negligible[k]:
            pivot = triangle[k * columns + k] + weight * row[k] * row[k]
            if pivot > 0:
                kept = triangle[k * columns + k] / pivot
                gain = weight * row[k] / pivot
                triangle[k * columns + k] = pivot
                weight *= kept
                for j in range(k + 1, columns):
                    entering = row[j]
                    row[j] -= row[k] * triangle[k * columns + j]
                    triangle[k * columns + j] = (
                        kept * triangle[k * columns + j] + gain * entering
                    )
        for j in range(dofs, columns):
            residuals[k] += weight * row[j] * row[j]


cdef void back_substitute(
    double* triangle, Py_ssize_t dofs, Py_ssize_t columns
) noexcept nogil:
    """Turn the targets into coefficients."""
    cdef Py_ssize_t k, i, j
    for k in reversed(range(dofs)):
        for i in range(k + 1, dofs):
            for j in range(dofs, columns):
                triangle[k * columns + j] -= (
                    triangle[k * columns + i] * triangle[i * columns + j]
                )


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
                &triangle[0, 0], &row[0], weight[i], dofs, dofs + 1, &negligible[0],
                &residuals[i, 0],
            )
        back_substitute(&triangle[0, 0], dofs, dofs + 1)
    return np.asarray(residuals[:n]), np.array(triangle[:, dofs])


cdef void choose_nodes(
    const double* t, const double* weight, double weight_factor, Py_ssize_t size,
    Py_ssize_t count, double inverse_scale, double* sizes, double* nodes, double* peaks
) noexcept nogil:
    """Leja's order: each node is the sample where the basis so far is largest.

    Every basis polynomial then peaks at its own node, which keeps the fit well
    conditioned however the times are spaced.
    """
    cdef Py_ssize_t k, i, best
    cdef double peak, root = 0, rooted = -1
    for k in range(count):
        best, peak = 0, -1
        for i in range(size):
            if k > 0:
                root = sizes[i] * (fabs(t[i] - nodes[k - 1]) * inverse_scale)
            elif weight[i] != rooted:
                root, rooted = sqrt(weight[i] * weight_factor), weight[i]
            if k + 1 < count:
                sizes[i] = root
            if root > peak:
                best, peak = i, root
        nodes[k], peaks[k] = t[best], peak


cdef inline void absorb_segment(
    const double* t, const double* y, const double* weight, double weight_factor,
    Py_ssize_t size, Py_ssize_t dofs, Py_ssize_t channels, const double* nodes,
    double inverse_scale, const double* factors, const double* zeros, double* triangle,
    double* row, double* residuals
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double value
    for i in range(size):
        value = 1
        for k in range(dofs):
            row[k] = value * factors[k]
            value *= (t[i] - nodes[k]) * inverse_scale
        for k in range(channels):
            row[dofs + k] = y[i * channels + k] - y[k]
        value = weight[i] * weight_factor
        absorb(triangle, row, value, dofs, dofs + channels, zeros, residuals)


def fit_polynomials(
    const double[::1] t, const double[:, ::1] y, const double[::1] weight,
    double weight_factor, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] dofs
):
    """Fit each segment in Newton form: (nodes, scales, coefficients, residual sums)."""
    cdef Py_ssize_t segments = starts.shape[0], channels = y.shape[1]
    cdef Py_ssize_t most = 1, s, start, size, p, k, c
    for s in range(segments):
        most = max(most, dofs[s])
    results = (
        np.zeros((segments, most)), np.empty(segments),
        np.zeros((segments, most, channels)), np.empty(segments),
    )
    cdef double[:, ::1] nodes = results[0]
    cdef double[::1] scales = results[1], rss = results[3]
    cdef double[:, :, ::1] coefficients = results[2]
    cdef double[::1] room = np.empty((most + 4) * (most + channels) + t.shape[0])
    cdef double* triangle = &room[0]
    cdef double* row = triangle + most * (most + channels)
    cdef double* peaks = row + most + channels
    cdef double* residuals = peaks + most
    cdef double* zeros = residuals + most
    cdef double[2] pair, short_row
    cdef double inverse_scale, residual
    cdef int exponent
    with nogil:
        for s in range(segments):
            start, p = starts[s], dofs[s]
            size = (starts[s + 1] if s + 1 < segments else t.shape[0]) - start
            frexp(t[start + size - 1] - t[start], &exponent)
            scales[s], inverse_scale = ldexp(1, exponent), ldexp(1, -exponent)
            choose_nodes(
                &t[start], &weight[start], weight_factor, size, p, inverse_scale,
                zeros + most, &nodes[s, 0], peaks,
            )
            for k in range(p):
                peaks[k], residuals[k], zeros[k] = 1 / peaks[k], 0, 0
            for k in range(p * (p + channels)):
                triangle[k] = 0
            if p == channels == 1:
                # The commonest case, with all that changes in registers.
                pair[0] = pair[1] = residual = 0
                absorb_segment(
                    &t[start], &y[start, 0], &weight[start], weight_factor, size, 1, 1,
                    &nodes[s, 0], inverse_scale, peaks, zeros, pair, short_row,
                    &residual,
                )
                triangle[1], residuals[0] = pair[1], residual
            else:
                absorb_segment(
                    &t[start], &y[start, 0], &weight[start], weight_factor, size, p,
                    channels, &nodes[s, 0], inverse_scale, peaks, zeros, triangle, row,
                    residuals,
                )
            back_substitute(triangle, p, p + channels)
            rss[s] = residuals[p - 1]
            for c in range(channels):
                for k in range(p):
                    coefficients[s, k, c] = (
                        triangle[k * (p + channels) + p + c] * peaks[k]
                    )
                coefficients[s, 0, c] += y[start, c]
    return results
