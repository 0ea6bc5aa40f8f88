"""Least squares in an explicit basis."""

from libc.math cimport fabs, frexp, ldexp

import numpy as np

from .givens cimport absorb, absorb_segment, back_substitute, choose_nodes

# A column that keeps less of its size than this depends on the columns before it.
cdef double DEPENDENT = 1e-11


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
