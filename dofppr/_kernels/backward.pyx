"""Probabilities and draws, from the last node of a chain of `forward` to its first."""

from libc.stdint cimport uint64_t
from libc.stdlib cimport free

import numpy as np

from .memory cimport Growing, append


cdef class BackwardSum:
    cdef const Py_ssize_t[::1] stops, bounds
    cdef const int[::1] targets
    cdef const double[::1] shares

    def __init__(self, stops, bounds, targets, shares):
        self.stops, self.bounds = stops, bounds
        self.targets, self.shares = targets, shares

    def masses(self, Py_ssize_t last):
        """By node, the probability that the way from this one passes it."""
        cdef double[::1] masses = np.zeros(self.stops.shape[0])
        cdef Py_ssize_t node, edge
        masses[last] = 1
        with nogil:
            for node in reversed(range(last + 1)):
                for edge in range(self.bounds[node], self.bounds[node + 1]):
                    masses[self.targets[edge]] += masses[node] * self.shares[edge]
        return np.asarray(masses)

    def generating(self, Py_ssize_t first, Py_ssize_t stop, double complex z):
        """For the nodes in this range, the expectation of z to the number of further
        prefixes in the range that their ways pass."""
        cdef double complex[::1] own = np.empty(stop - first, complex)
        cdef double complex[::1] passed = np.empty(stop - first, complex)
        cdef double real, imag, share
        cdef Py_ssize_t node, edge, target
        with nogil:
            for node in range(first, stop):
                real = imag = 0
                for edge in range(self.bounds[node], self.bounds[node + 1]):
                    target, share = self.targets[edge] - first, self.shares[edge]
                    real += share * (passed[target].real if target >= 0 else 1)
                    imag += share * (passed[target].imag if target >= 0 else 0)
                own[node - first].real, own[node - first].imag = real, imag
                passed[node - first] = own[node - first]
                if self.stops[node] >= 0:
                    passed[node - first] = passed[node - first] * z
        return np.asarray(own)

    def walk(self, Py_ssize_t last, Py_ssize_t count, uint64_t seed):
        """Send so many walkers from this node, who part at each by systematic sampling.
        Return rows of a segment's start, its stop and its walkers, with falling stops.
        """
        cdef Py_ssize_t[::1] waiting = np.zeros(last + 1, np.intp)
        cdef Growing found = Growing(NULL, 0, 0)
        cdef Py_ssize_t node
        waiting[last] = count
        try:
            with nogil:
                for node in reversed(range(1, last + 1)):
                    if waiting[node]:
                        self.part(
                            node, waiting[node], self.stops[node], seed, &waiting[0],
                            &found,
                        )
            return np.array(<char[:found.size]>found.data).view(np.intp).reshape(-1, 3)
        finally:
            free(found.data)

    cdef int part(
        self, Py_ssize_t node, Py_ssize_t count, Py_ssize_t stop, uint64_t seed,
        Py_ssize_t* waiting, Growing* found
    ) except -1 nogil:
        cdef Py_ssize_t edge, target, taken, gone = 0
        cdef Py_ssize_t* row
        cdef double reached = uniform(seed + (<uint64_t>stop << 32) + node)
        for edge in range(self.bounds[node], self.bounds[node + 1]):
            reached += count * self.shares[edge]
            target, taken = self.targets[edge], min(<Py_ssize_t>reached, count) - gone
            if edge + 1 == self.bounds[node + 1]:
                taken = count - gone
            gone += taken
            if taken and self.stops[target] < 0:
                self.part(target, taken, stop, seed, waiting, found)
            elif taken:
                waiting[target] += taken
                row = <Py_ssize_t*>append(found, 3 * sizeof(Py_ssize_t))
                row[0], row[1], row[2] = self.stops[target], stop, taken
        return 0


cdef inline double uniform(uint64_t key) noexcept nogil:
    """A number in [0, 1) that looks random, by SplitMix64's finalizer."""
    key = (key ^ (key >> 30)) * 0xbf58476d1ce4e5b9ULL
    key = (key ^ (key >> 27)) * 0x94d049bb133111ebULL
    return ((key ^ (key >> 31)) >> 11) / 9007199254740992.0
