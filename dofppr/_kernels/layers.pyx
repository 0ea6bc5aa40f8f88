"""The best free pieces for each number of segments up to a given one.

costs[k][stop] is the least cost of a prefix in exactly k segments, each with its
cheapest dofs. Nothing is pruned, since one more segment can raise that cost.
"""

from libc.math cimport INFINITY

import numpy as np

from .machine cimport TIE, TILE, lowest_bit
from .memory cimport SPARE, aligned
from .residuals cimport CostStream


cdef class SegmentLayers:
    """Call `advance` until `done` reaches the stream's size.

    The last layer is only found for the whole series. With `may_interpolate`, a short
    segment may take any dofs, so that the costs are under those of joined pieces.
    `given` holds each segment's dofs, or is empty.
    """

    cdef readonly Py_ssize_t done
    cdef CostStream stream
    cdef Py_ssize_t n_segments, min_length
    cdef double gamma
    cdef bint may_interpolate
    cdef const Py_ssize_t[::1] given
    cdef double[:, ::1] best
    cdef int[:, ::1] starts, dofs
    cdef double[::1] states, scratch
    # Of the current tile and block, by end and lane.
    cdef double cheapest[TILE * TILE]
    cdef double cheapest_dofs[TILE * TILE]

    def __init__(
        self, CostStream stream, Py_ssize_t n_segments, double gamma,
        Py_ssize_t min_length, bint may_interpolate, const Py_ssize_t[::1] given
    ):
        cdef Py_ssize_t tiles = stream.size // TILE + 1
        self.stream, self.n_segments, self.gamma = stream, n_segments, gamma
        self.min_length, self.may_interpolate = min_length, may_interpolate
        self.given = given
        self.best = np.full((n_segments + 1, tiles * TILE + 1), np.inf)
        self.best[0, 0] = 0
        shape = 2, n_segments + 1, tiles * TILE + 1
        self.starts, self.dofs = np.zeros(shape, np.intc)
        self.states = np.empty(tiles * stream.state_size + SPARE)
        self.scratch = np.empty(TILE * stream.max_dofs * TILE + SPARE)

    @property
    def costs(self):
        return np.asarray(self.best[:, :self.done + 1])

    def advance(self, double quota, int threads):
        """Finish blocks until about `quota` cycles are spent; return the estimate."""
        cdef Py_ssize_t block, tile, layer, top
        cdef double work = 0
        with nogil:
            while self.done < self.stream.size and work <= quota:
                block = self.done // TILE
                self.done = min(self.done + TILE, self.stream.size)
                top = self.n_segments - (self.done < self.stream.size)
                self.stream.open_block(block, 0)
                for tile in range(block + 1):
                    self.price(tile, block)
                    # Upwards, since the newest tile builds on this block's results.
                    for layer in range(1 if tile == 0 else 2, top + 1):
                        if self.given.shape[0]:
                            self.take_dofs(self.given[layer - 1], tile, block)
                        self.offer(layer, tile, block)
                work += (block + 1) * (self.stream.work_per_tile + TILE * TILE * top)
        return work

    def segments(self):
        """The starts and the dofs of the whole series' model."""
        cdef Py_ssize_t layer, stop = self.done
        found = np.empty((2, self.n_segments), np.intp)
        for layer in range(self.n_segments, 0, -1):
            found[:, layer - 1] = self.starts[layer, stop], self.dofs[layer, stop]
            stop = self.starts[layer, stop]
        return found

    cdef void price(self, Py_ssize_t tile, Py_ssize_t block) noexcept nogil:
        cdef double* state = aligned(&self.states[0]) + tile * self.stream.state_size
        cdef double* costs = aligned(&self.scratch[0])
        cdef Py_ssize_t end, lane, longest, max_dofs = self.stream.max_dofs
        if tile == block:
            self.stream.start_lanes(state, 0, TILE, tile * TILE, 1)
        self.stream.extend(state, tile * TILE, block * TILE, costs)
        if not self.may_interpolate:
            self.stream.forbid(costs, tile, block, self.min_length)
        self.stream.loops.choose_dofs(
            costs, max_dofs, self.gamma, self.cheapest, self.cheapest_dofs
        )
        for end in range(TILE if self.may_interpolate else 0):
            longest = (block - tile) * TILE + end + 1
            for lane in range(max(longest - self.min_length + 1, 0), TILE):
                self.cheapest[end * TILE + lane] = INFINITY

    cdef void take_dofs(
        self, Py_ssize_t dofs, Py_ssize_t tile, Py_ssize_t block
    ) noexcept nogil:
        """Put the costs with these dofs in the place of the cheapest."""
        cdef const double* costs = aligned(&self.scratch[0]) + (dofs - 1) * TILE
        cdef Py_ssize_t end, lane, longest
        cdef Py_ssize_t needed = max(self.min_length * self.may_interpolate, dofs)
        for end in range(TILE):
            longest = (block - tile) * TILE + end + 1
            for lane in range(TILE):
                self.cheapest_dofs[end * TILE + lane] = dofs
                self.cheapest[end * TILE + lane] = (
                    costs[lane] if longest - lane >= needed else INFINITY
                )
            costs += self.stream.max_dofs * TILE

    cdef void offer(
        self, Py_ssize_t layer, Py_ssize_t tile, Py_ssize_t block
    ) noexcept nogil:
        """Only a clear gain replaces an earlier start."""
        cdef const double* before = &self.best[layer - 1, tile * TILE]
        cdef double[TILE] least
        cdef Py_ssize_t end, stop, lane
        self.stream.loops.least_sums(before, self.cheapest, TILE, least)
        for end in range(TILE):
            stop = block * TILE + end + 1
            if least[end] * (1 + TIE) < self.best[layer, stop] and (
                stop == self.stream.size or self.stream.may_start(stop, self.min_length)
            ):
                lane = lowest_bit(self.stream.loops.lanes_at_most(
                    before, &self.cheapest[end * TILE], least[end] * (1 + TIE)
                ))
                self.best[layer, stop] = least[end]
                self.starts[layer, stop] = tile * TILE + lane
                self.dofs[layer, stop] = <int>self.cheapest_dofs[end * TILE + lane]
