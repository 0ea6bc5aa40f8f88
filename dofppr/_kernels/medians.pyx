"""Medians of a moving window, and absolute deviations from those of all suffixes."""

from libc.math cimport INFINITY

import numpy as np

# A sum that has shrunk to this share of its peak has lost digits, and is taken anew.
cdef double FADED = 1e-3


cdef struct Side:
    # A heap of the samples above the median, or of those below it, negated. The
    # nearest is on top.
    double* keys
    double* weights
    Py_ssize_t size
    double weight, deviation, peak_weight, peak_deviation


cdef void push(Side* side, double key, double weight, double median) noexcept nogil:
    cdef Py_ssize_t at = side.size, parent
    side.size += 1
    side.weight += weight
    side.deviation += weight * (key - median)
    while at > 0 and side.keys[(at - 1) // 2] > key:
        parent = (at - 1) // 2
        side.keys[at], side.weights[at] = side.keys[parent], side.weights[parent]
        at = parent
    side.keys[at], side.weights[at] = key, weight


cdef void drop_top(Side* side) noexcept nogil:
    cdef Py_ssize_t at = 0, child = 1
    side.size -= 1
    while child < side.size:
        if child + 1 < side.size and side.keys[child + 1] < side.keys[child]:
            child += 1
        if side.keys[child] >= side.keys[side.size]:
            break
        side.keys[at], side.weights[at] = side.keys[child], side.weights[child]
        at, child = child, 2 * child + 1
    side.keys[at], side.weights[at] = side.keys[side.size], side.weights[side.size]


cdef double move_median(
    Side* ahead, Side* behind, double median, double* weight
) noexcept nogil:
    """Make the top of `ahead` the median. Both medians have the sign of `ahead`."""
    cdef double new = ahead.keys[0]
    cdef Py_ssize_t i
    behind.deviation += behind.weight * (new - median)
    push(behind, -median, weight[0], -new)
    ahead.peak_weight = max(ahead.peak_weight, ahead.weight)
    ahead.peak_deviation = max(ahead.peak_deviation, ahead.deviation)
    weight[0] = ahead.weights[0]
    ahead.deviation -= ahead.weight * (new - median)
    ahead.weight -= weight[0]
    drop_top(ahead)
    if (
        ahead.weight < FADED * ahead.peak_weight
        or ahead.deviation < FADED * ahead.peak_deviation
    ):
        ahead.weight = ahead.deviation = ahead.peak_weight = ahead.peak_deviation = 0
        for i in range(ahead.size):
            ahead.weight += ahead.weights[i]
            ahead.deviation += ahead.weights[i] * (ahead.keys[i] - new)
    return new


def suffix_deviations(const double[::1] y, const double[::1] weight):
    """result[i] = min over c of sum(weight[i:] * abs(y[i:] - c))."""
    cdef Py_ssize_t n = y.shape[0], i
    cdef double[::1] result = np.zeros(n)
    cdef double[:, ::1] memory = np.empty((4, n))
    cdef Side lower = Side(&memory[0, 0], &memory[1, 0], 0, 0, 0, 0, 0)
    cdef Side upper = Side(&memory[2, 0], &memory[3, 0], 0, 0, 0, 0, 0)
    cdef double median = y[n - 1], held = weight[n - 1]
    with nogil:
        for i in reversed(range(n - 1)):
            if y[i] == median:
                held += weight[i]
            elif y[i] > median:
                push(&upper, y[i], weight[i], median)
                while upper.size > 0 and upper.weight > lower.weight + held:
                    median = move_median(&upper, &lower, median, &held)
            else:
                push(&lower, -y[i], weight[i], -median)
                while lower.size > 0 and lower.weight > upper.weight + held:
                    median = -move_median(&lower, &upper, -median, &held)
            result[i] = lower.deviation + upper.deviation
    return np.asarray(result)


cdef enum Edge:
    REFLECT, MIRROR, NEAREST

cdef dict EDGES = {"reflect": REFLECT, "mirror": MIRROR, "nearest": NEAREST}


cdef inline Py_ssize_t inside(Py_ssize_t i, Py_ssize_t n, Edge edge) noexcept nogil:
    """The sample that stands in for position `i`, which may lie beyond an end."""
    cdef Py_ssize_t repeats_end = edge == REFLECT
    if edge == NEAREST or n == 1:
        return min(max(i, 0), n - 1)
    while not 0 <= i < n:
        i = -i - repeats_end if i < 0 else 2 * (n - 1) - i + repeats_end
    return i


cdef inline void exchange(
    double* window, double* rest, Py_ssize_t size, double old, double new
) noexcept nogil:
    """Keep `window` sorted, without branches, which noise would make unpredictable.

    `rest` has `size + 1` places, with -inf in the first and inf in the last.
    """
    cdef Py_ssize_t j
    cdef double here, above
    for j in range(size - 1):
        here, above = window[j], window[j + 1]
        rest[j + 1] = here if here < old else above
    for j in range(size):
        window[j] = max(rest[j], min(rest[j + 1], new))


def moving_median(
    const double[:] y, Py_ssize_t size, str mode="reflect", Py_ssize_t origin=0
):
    """The values of `scipy.ndimage.median_filter`, for 1-D data without NaN.

    That function corrupts the heap on 1-D data in SciPy 1.15.0 to 1.15.2.
    """
    cdef Py_ssize_t n = y.shape[0], first = -(size // 2) - origin, i
    cdef Edge edge = EDGES[mode]
    cdef double[::1] result = np.empty(n), memory = np.full(2 * size + 1, INFINITY)
    cdef double* window = &memory[0]
    cdef double* rest = window + size
    rest[0] = -INFINITY
    with nogil:
        for i in range(first, first + size if n else first):
            exchange(window, rest, size, INFINITY, y[inside(i, n, edge)])
        for i in range(n):
            result[i] = window[size // 2]
            exchange(
                window, rest, size, y[inside(first + i, n, edge)],
                y[inside(first + i + size, n, edge)],
            )
    return np.asarray(result)
