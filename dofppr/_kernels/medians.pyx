"""Weighted absolute deviations from the median, for every suffix of a series."""

import numpy as np


cdef struct Heap:
    # The least key is on top. `weight` and `moment` sum w and w * key.
    double* keys
    double* weights
    Py_ssize_t size
    double weight, moment


cdef void push(Heap* heap, double key, double weight) noexcept nogil:
    cdef Py_ssize_t at = heap.size, parent
    heap.size += 1
    heap.weight += weight
    heap.moment += weight * key
    while at > 0 and heap.keys[(at - 1) // 2] > key:
        parent = (at - 1) // 2
        heap.keys[at], heap.weights[at] = heap.keys[parent], heap.weights[parent]
        at = parent
    heap.keys[at], heap.weights[at] = key, weight


cdef void hand_over(Heap* heap, Heap* other) noexcept nogil:
    """Move the top item to the other side of the median."""
    cdef Py_ssize_t at = 0, child = 1
    push(other, -heap.keys[0], heap.weights[0])
    heap.weight -= heap.weights[0]
    heap.moment -= heap.weights[0] * heap.keys[0]
    heap.size -= 1
    while child < heap.size:
        if child + 1 < heap.size and heap.keys[child + 1] < heap.keys[child]:
            child += 1
        if heap.keys[child] >= heap.keys[heap.size]:
            break
        heap.keys[at], heap.weights[at] = heap.keys[child], heap.weights[child]
        at, child = child, 2 * child + 1
    heap.keys[at], heap.weights[at] = heap.keys[heap.size], heap.weights[heap.size]


def suffix_deviations(const double[::1] y, const double[::1] weight):
    """result[i] = min over c of sum(weight[i:] * abs(y[i:] - c))."""
    cdef Py_ssize_t n = y.shape[0], i
    cdef double[::1] result = np.empty(n)
    cdef double[:, ::1] memory = np.empty((4, n))
    # The lower half is stored negated, and the median is its top.
    cdef Heap lower = Heap(&memory[0, 0], &memory[1, 0], 0, 0, 0)
    cdef Heap upper = Heap(&memory[2, 0], &memory[3, 0], 0, 0, 0)
    cdef double value, median = 0
    with nogil:
        for i in reversed(range(n)):
            value = y[i] - y[n - 1]
            if value <= median:
                push(&lower, -value, weight[i])
            else:
                push(&upper, value, weight[i])
            while upper.size > 0 and upper.weight > lower.weight:
                hand_over(&upper, &lower)
            while lower.size > 1 and (
                lower.weight - lower.weights[0] >= upper.weight + lower.weights[0]
            ):
                hand_over(&lower, &upper)
            median = -lower.keys[0]
            result[i] = max(
                upper.moment + lower.moment + median * (lower.weight - upper.weight), 0
            )
    return np.asarray(result)
