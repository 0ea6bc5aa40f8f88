"""Where a polynomial comes closest to zero on [-1, 1]."""

from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

# Points this near each other are one point; a double root spreads about this far.
cdef double SAME_POINT = 1e-4
# A root this near an end is that end, up to rounding.
cdef double AT_THE_END = 1e-9


cdef inline double horner(const double* c, Py_ssize_t size, double x) noexcept nogil:
    cdef double value = 0
    cdef Py_ssize_t k
    for k in reversed(range(size)):
        value = value * x + c[k]
    return value


cdef Py_ssize_t sign_changes(
    const double* c, Py_ssize_t size, double* points, Py_ssize_t count
) noexcept nogil:
    """Replace the `count` turning points of a polynomial by its roots."""
    cdef double low = -1, high, following, middle
    cdef Py_ssize_t i, _, found = 0
    cdef bint negative
    for i in range(count + 1):
        high = following = points[i] if i < count else 1
        negative = horner(c, size, low) < 0
        if negative != (horner(c, size, high) < 0):
            for _ in range(54):
                middle = 0.5 * (low + high)
                if negative == (horner(c, size, middle) < 0):
                    low = middle
                else:
                    high = middle
            points[found] = high
            found += 1
        low = following
    return found


def closest_points(const double[:, :, ::1] differences, double noise):
    """Where each polynomial is nearest to 0; 0 if that is not unique within `noise`.

    `differences` holds power coefficients as [polynomial][channel][degree]. The
    distance is Euclidean, so its turning points are the roots of sum(f * f').
    """
    cdef Py_ssize_t channels = differences.shape[1], width = differences.shape[2]
    cdef double[::1] best = np.zeros(differences.shape[0])
    cdef double[:, ::1] chain = np.empty((2 * width, 2 * width))
    cdef double[::1] points = np.empty(2 * width + 2)
    cdef double[::1] distances = np.empty(2 * width + 2)
    cdef Py_ssize_t i, c, j, k, size, terms, count
    cdef double least, first, last, value
    with nogil:
        for i in range(differences.shape[0]):
            terms = 1
            for c in range(channels):
                for k in range(width):
                    if differences[i, c, k] != 0:
                        terms = max(terms, k + 1)
            size = 2 * terms - 2
            for k in range(size):
                chain[0, k] = 0
            for c in range(channels):
                for j in range(terms):
                    for k in range(1, terms):
                        chain[0, j + k - 1] += (
                            k * differences[i, c, j] * differences[i, c, k]
                        )
            # The roots of each derivative bracket those of the one before.
            for j in range(1, size):
                for k in range(size - j):
                    chain[j, k] = chain[j - 1, k + 1] * (k + 1) / (size - j)
            count = 0
            for j in reversed(range(size - 1)):
                count = sign_changes(&chain[j, 0], size - j, &points[0], count)
            points[count], points[count + 1] = -1, 1

            least, first, last = INFINITY, 1, -1
            for j in range(count + 2):
                distances[j] = 0
                for c in range(channels):
                    value = horner(&differences[i, c, 0], terms, points[j])
                    distances[j] += value * value
                distances[j] = sqrt(distances[j])
                if distances[j] < least:
                    least, best[i] = distances[j], points[j]
            for j in range(count + 2):
                if distances[j] <= least + noise:
                    first, last = min(first, points[j]), max(last, points[j])
            if last - first > SAME_POINT:
                best[i] = 0
            elif 1 - fabs(best[i]) < AT_THE_END:
                best[i] = 1 if best[i] > 0 else -1
    return np.asarray(best)
