"""The loops of the search for a cycle, which every default fit makes."""

from libc.math cimport fabs
from libc.stdlib cimport free

import numpy as np

from .memory cimport zeroed
from .order cimport median


def clipped_steps(const double[:] y, double clip):
    """The usual distance of the differences from their median, and those distances in
    that unit, up to `clip`."""
    cdef Py_ssize_t i, count = y.shape[0] - 1
    found = np.empty(count)
    cdef double[::1] steps = found
    cdef double middle, unit, mean_size = 0
    with nogil:
        for i in range(count):
            steps[i] = y[i + 1] - y[i]
        middle = median(&steps[0], count)
        for i in range(count):
            steps[i] = fabs(y[i + 1] - y[i] - middle)
            mean_size += steps[i] / count
        unit = median(&steps[0], count) or mean_size or 1
        for i in range(count):
            steps[i] = max(min((y[i + 1] - y[i] - middle) / unit, clip), -clip)
    return unit, found


def over_background(
    const double[::1] power, Py_ssize_t padding, Py_ssize_t side, Py_ssize_t flank
):
    """The power over the higher of two medians: of `side` frequencies below it and of
    as many above, beyond its `flank`. A frequency has `padding` points, and `side` is
    odd."""
    cdef Py_ssize_t size = power.shape[0], count = (size - 1) // padding + 1
    cdef Py_ssize_t i, k, at, filled
    cdef Py_ssize_t shift = flank + side // 2, padded = count + 2 * shift
    found = np.empty(size)
    cdef double[::1] ratios = found
    cdef double* coarse = <double*>zeroed(count + padded + side, sizeof(double))
    cdef double* medians = coarse + count
    cdef double* window = medians + padded
    cdef double entering, least = 1e-300
    with nogil:
        for i in range(size):
            # Single points could all lie between a strong peak's side lobes.
            coarse[(i + padding // 2) // padding] += power[i] / padding
            # A noiseless cycle has lines and nothing between them.
            least += 1e-9 * power[i] / size
        for i in range(-side + 1, padded):
            # The window stays sorted: the newest value takes the place of the oldest.
            entering = coarse[mirrored(mirrored(i + side // 2, padded) - shift, count)]
            at = filled = min(i + side - 1, side)
            if filled == side:
                k = mirrored(mirrored(i - side // 2 - 1, padded) - shift, count)
                at = 0
                while at < side - 1 and window[at] != coarse[k]:
                    at += 1
            while at + 1 < filled and window[at + 1] < entering:
                window[at], at = window[at + 1], at + 1
            while at > 0 and window[at - 1] > entering:
                window[at], at = window[at - 1], at - 1
            window[at] = entering
            medians[max(i, 0)] = window[side // 2]
        for i in range(size):
            k = (i + padding // 2) // padding
            ratios[i] = power[i] / (max(medians[k], medians[k + 2 * shift]) + least)
        free(coarse)
    return found


cdef inline Py_ssize_t mirrored(Py_ssize_t index, Py_ssize_t size) noexcept nogil:
    """Reflected at the first and the last place."""
    while not 0 <= index < size:
        index = -index if index < 0 else 2 * (size - 1) - index
    return index
