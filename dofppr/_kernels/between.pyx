"""Optimal partitioning for many close penalties at once, over a few given segments."""

from cpython.exc cimport PyErr_CheckSignals

import numpy as np

from .machine cimport TIE


def changes_of_winner(
    const Py_ssize_t[::1] starts, const Py_ssize_t[::1] stops,
    const double[::1] sizes, const double[::1] costs, const double[::1] gammas,
):
    """Where a prefix's last segment changes along `gammas`: the index of the penalty,
    and that of the new segment, in the order of the prefixes.

    The segments are sorted by stop and then by start, and each starts at 0 or where
    another stops. A segment's price is its size times the penalty.
    """
    cdef Py_ssize_t size = gammas.shape[0], first = 0, last, i, g, count = 0
    used = np.unique(starts)
    # Least costs are kept for the prefixes that are built on. The last row is spare.
    slots = np.full(stops[stops.shape[0] - 1] + 1, len(used))
    slots[used] = np.arange(len(used))
    cdef const Py_ssize_t[::1] slot = slots.astype(np.intp)
    cdef double[:, ::1] least = np.zeros((len(used) + 1, size))
    cdef double[::1] winner = np.empty(size)
    cdef Py_ssize_t[:, ::1] changes = np.empty((size + stops.shape[0], 2), np.intp)
    cdef double* best
    cdef const double* before
    cdef double total, cost, price
    cdef bint wins

    while first < stops.shape[0]:
        best, last = &least[slot[stops[first]], 0], first + 1
        while last < stops.shape[0] and stops[last] == stops[first]:
            last += 1
        for i in range(first, last):
            before, cost, price = &least[slot[starts[i]], 0], costs[i], sizes[i]
            for g in range(size):
                total = before[g] + cost + price * gammas[g]
                wins = (i == first) | (total * (1 + TIE) < best[g])
                best[g] = total if wins else best[g]
                winner[g] = i if wins else winner[g]
        if count + size > changes.shape[0]:
            changes = np.resize(changes, (2 * changes.shape[0], 2))
        for g in range(1, size if last > first + 1 else 0):
            if winner[g] != winner[g - 1]:
                changes[count, 0], changes[count, 1] = g, <Py_ssize_t>winner[g]
                count += 1
        first = last
        PyErr_CheckSignals()
    return np.asarray(changes)[:count].T
