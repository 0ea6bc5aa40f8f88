"""Evaluating a fitted piecewise polynomial."""

import numpy as np


def locate(const double[::1] edges, const double[::1] t):
    """How many of the ascending `edges` are at or before each time."""
    cdef Py_ssize_t[::1] found = np.empty(t.shape[0], np.intp)
    cdef Py_ssize_t n = edges.shape[0], i, at = 0, span, half
    with nogil:
        for i in range(t.shape[0]):
            # Times are mostly sorted, so the last answer is tried first.
            if (at > 0 and t[i] < edges[at - 1]) or (at < n and t[i] >= edges[at]):
                at, span = 0, n
                while span > 1:
                    half = span // 2
                    at += half * (edges[at + half - 1] <= t[i])
                    span -= half
                at += edges[at] <= t[i]
            found[i] = at
    return np.asarray(found)


def evaluate(
    const double[:, ::1] nodes, const double[::1] scales,
    const double[:, :, ::1] coefficients, const Py_ssize_t[::1] dofs,
    const Py_ssize_t[::1] segments, const double[::1] t
):
    """Horner's rule on the Newton form of `segments[i]` at `t[i]`."""
    cdef Py_ssize_t channels = coefficients.shape[2], i, s, k, c
    cdef double[:, ::1] values = np.empty((t.shape[0], channels))
    cdef const double[::1] inverse_scales = np.reciprocal(scales)
    cdef double value
    with nogil:
        for c in range(channels):
            for i in range(t.shape[0]):
                s = segments[i]
                value = coefficients[s, dofs[s] - 1, c]
                for k in reversed(range(dofs[s] - 1)):
                    value *= (t[i] - nodes[s, k]) * inverse_scales[s]
                    value += coefficients[s, k, c]
                values[i, c] = value
    return np.asarray(values)


def in_powers(
    const double[:, ::1] nodes, const double[::1] scales,
    const double[:, :, ::1] coefficients, const Py_ssize_t[::1] segments,
    const double[:] origins, const double[:] units
):
    """The coefficients of (t - origins[i]) / units[i] in `segments[i]`."""
    cdef Py_ssize_t most = coefficients.shape[1], channels = coefficients.shape[2]
    cdef Py_ssize_t i, s, k, j, c
    found = np.zeros((segments.shape[0], most, channels))
    cdef double[:, :, ::1] powers = found
    cdef double shift, stretch
    with nogil:
        for i in range(segments.shape[0]):
            s = segments[i]
            stretch = units[i] / scales[s]
            for k in reversed(range(most)):
                shift = (origins[i] - nodes[s, k]) / scales[s]
                for c in range(channels):
                    for j in reversed(range(1, most - k)):
                        powers[i, j, c] = (
                            powers[i, j, c] * shift + powers[i, j - 1, c] * stretch
                        )
                    powers[i, 0, c] = powers[i, 0, c] * shift + coefficients[s, k, c]
    return found
