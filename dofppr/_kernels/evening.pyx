"""The loops that make the noise even, which every default fit runs."""

from libc.math cimport fabs, sqrt
from libc.stdlib cimport free

import numpy as np

from .memory cimport zeroed
from .order cimport median


def centres_of_five(const double[:] t, const double[:] y, const double[:] slopes):
    """By sample: the median of the five around it; the same along its slope; and
    whether its neighbours lead to it."""
    cdef Py_ssize_t i, k, first, size = t.shape[0]
    found, flags = np.empty((2, size)), np.empty(size, bool)
    cdef double[:, ::1] centres = found
    cdef unsigned char[::1] is_led = flags.view(np.uint8)
    cdef double[5] level, sloped
    with nogil:
        for i in range(size):
            first = min(max(i - 2, 0), size - 5)
            for k in range(5):
                level[k] = y[first + k]
                sloped[k] = level[k] + slopes[min(i, size - 2)] * (t[i] - t[first + k])
            centres[0, i], centres[1, i] = median(level, 5), median(sloped, 5)
            is_led[i] = (i >= 3 and leads(t, y, i, -1)) or (
                i + 3 < size and leads(t, y, i, 1)
            )
    return found[0], found[1], flags


cdef bint leads(
    const double[:] t, const double[:] y, Py_ssize_t i, Py_ssize_t side
) noexcept nogil:
    """Whether three slopes on this side go one way, each at most twice as steep as the
    one farther off. So they do at a sharp tip, and not at a spike."""
    cdef double farther, nearer = (y[i + side] - y[i]) / (t[i + side] - t[i])
    for _ in range(2):
        i += side
        farther = (y[i + side] - y[i]) / (t[i + side] - t[i])
        if not (nearer != 0 and 0 < nearer / farther < 2):
            return False
        nearer = farther
    return True


def huber_variance(
    const double[:] squares, const double[:] repeats, double clip, double median_square
):
    """The mean of the squares, each cut off at `clip` times that mean."""
    cdef Py_ssize_t i, size = squares.shape[0]
    cdef double* room = <double*>zeroed(size, sizeof(double))
    cdef double before, variance, total = 0
    with nogil:
        for i in range(size):
            room[i], total = squares[i], total + repeats[i]
        variance = median(room, size) / median_square
        free(room)
        for _ in range(20):
            before, variance = variance, 0
            for i in range(size):
                variance += repeats[i] / total * min(squares[i], clip * before)
            if fabs(variance - before) <= 0.01 * before:
                break
    return variance


def distances_to_chords(
    const double[:] t, const double[:, :] y, const double[:] weights
):
    """By inner sample and channel, the distance to the line through its neighbours, in
    deviations of a row of weight 1."""
    cdef Py_ssize_t i, c
    found = np.empty((max(t.shape[0] - 2, 0), y.shape[1]))
    cdef double[:, ::1] distances = found
    cdef double share, deviation
    with nogil:
        for i in range(1, t.shape[0] - 1):
            share = (t[i] - t[i - 1]) / (t[i + 1] - t[i - 1])
            deviation = sqrt(
                1 / weights[i] + share * share * (1 / weights[i + 1])
                + (1 - share) * (1 - share) * (1 / weights[i - 1])
            )
            for c in range(y.shape[1]):
                distances[i - 1, c] = fabs(
                    y[i, c] - y[i - 1, c] - share * (y[i + 1, c] - y[i - 1, c])
                ) / deviation
    return found


def share_of_kept_bends(const double[:] t, const double[:, :] y):
    """How often a second difference has the sign of the one before."""
    cdef Py_ssize_t i, c, kept = 0
    cdef double slope, bend, last_slope = 0, last_bend = 0
    with nogil:
        for c in range(y.shape[1]):
            for i in range(1, t.shape[0]):
                slope = (y[i, c] - y[i - 1, c]) / (t[i] - t[i - 1])
                bend = slope - last_slope if i > 1 else 0
                kept += (bend > 0 and last_bend > 0) or (bend < 0 and last_bend < 0)
                last_slope, last_bend = slope, bend
    return <double>kept / max((t.shape[0] - 3) * y.shape[1], 1)
