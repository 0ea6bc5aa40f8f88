"""The mean and the standard error of losses that change one at a time.

Losses span many orders of magnitude, so a running sum would lose the small ones for
good. A binary tree of partial moments only ever adds.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt

import numpy as np


cdef struct Moments:
    double count, total, scatter


cdef inline void combine(Moments* tree, Py_ssize_t node) noexcept nogil:
    cdef Moments a = tree[2 * node], b = tree[2 * node + 1]
    cdef double count = a.count + b.count
    cdef double contrast = a.total * b.count - b.total * a.count
    tree[node] = Moments(
        count,
        a.total + b.total,
        a.scatter + b.scatter + contrast * (contrast / (a.count * b.count * count)),
    )


def sweep(
    const double[::1] initial, const Py_ssize_t[::1] terms, const double[::1] losses,
    const Py_ssize_t[::1] checkpoints
):
    """Apply `loss[terms[i]] = losses[i]` in order, starting from `initial`.

    Returns the mean and its standard error after each of `checkpoints` changes.
    """
    cdef Py_ssize_t n = initial.shape[0], i, node, change = 0
    cdef double[:, ::1] nodes = np.zeros((2 * n, 3))
    cdef Moments* tree = <Moments*>&nodes[0, 0]
    cdef double[::1] means = np.empty(checkpoints.shape[0])
    cdef double[::1] errors = np.empty(checkpoints.shape[0])
    with nogil:
        for i in range(n):
            tree[n + i] = Moments(1, initial[i], 0)
        for node in reversed(range(1, n)):
            combine(tree, node)
        for i in range(checkpoints.shape[0]):
            while change < checkpoints[i]:
                node = n + terms[change]
                tree[node].total = losses[change]
                while node > 1:
                    node >>= 1
                    combine(tree, node)
                change += 1
                if change % 65536 == 0:
                    with gil:
                        PyErr_CheckSignals()
            means[i] = tree[1].total / n
            errors[i] = sqrt(tree[1].scatter / max(n - 1, 1) / n)
    return np.asarray(means), np.asarray(errors)
