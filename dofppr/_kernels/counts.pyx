"""Segment costs of constant rates: Poisson deviances, from three running sums.

The binomial deviance is that of the successes plus that of the failures. Like a sum of
squares, a deviance is never raised by a split, so the solvers may prune and sleep.
"""

import numpy as np

from .machine cimport EXACT_RATE, TILE, Events
from .residuals cimport CostStream

# Fewer count as none, so that the ratio of any two sums fits a float.
cdef double LEAST_EVENTS = 1e-150


cdef class CountStream(CostStream):
    """`seen` has a row for each kind of event, of which there are one or two."""

    cdef const double[:, :, ::1] columns
    cdef Py_ssize_t n_kinds

    def __init__(self, seen, exposures):
        self.columns = columns = np.empty((3, *seen.shape))
        columns[0] = np.where(seen > LEAST_EVENTS, seen, 0)
        # Against the overall rate, the logarithms are small and cancel least.
        rates = seen.sum(axis=1, keepdims=True) / exposures.sum()
        np.maximum(rates * exposures, LEAST_EVENTS, out=columns[1])
        logs = np.log(np.maximum(seen, LEAST_EVENTS) / columns[1]) * (columns[0] > 0)
        np.multiply(columns[0], logs, out=columns[2])
        self.n_kinds, self.size = seen.shape
        self.max_dofs, self.state_size = 1, 3 * TILE * self.n_kinds
        self.work_per_tile = 100 * TILE * self.n_kinds
        self.blur = 2 * EXACT_RATE * seen.sum() * (1 + np.abs(logs).max())

    cdef void start_lanes(
        self, double* state, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t sample,
        Py_ssize_t step
    ) noexcept nogil:
        cdef Py_ssize_t field, lane
        for field in range(3 * self.n_kinds):
            for lane in range(first, stop):
                state[field * TILE + lane] = 0

    cdef void extend(
        self, double* state, Py_ssize_t first_start, Py_ssize_t sample, double* costs
    ) noexcept nogil:
        cdef Py_ssize_t kind
        cdef Events events
        for kind in range(self.n_kinds):
            events = Events(
                &self.columns[0, kind, 0], &self.columns[1, kind, 0],
                &self.columns[2, kind, 0], self.size,
            )
            self.loops.count_events(
                state + 3 * TILE * kind, &events, first_start, sample, kind > 0, costs
            )

    cdef int skip(
        self, double* state, Py_ssize_t sample, Py_ssize_t stop, double* costs
    ) except -1 nogil:
        cdef Py_ssize_t kind, field, i
        cdef double total
        for kind in range(self.n_kinds):
            for field in range(3):
                total = 0
                for i in range(sample, stop):
                    total += self.columns[field, kind, i]
                for i in range(TILE):
                    state[(3 * kind + field) * TILE + i] += total
        return 0
