"""Segment costs, streamed by tiles of starts and blocks of ends.

Lane i of tile a starts at sample a * TILE + i. End j of block b stops before sample
b * TILE + j + 1. Blocks are opened in order, and each tile is filled once per block.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

import numpy as np

from .machine cimport (
    ALPHA, BETA, COEFFICIENT, HEAD_SIZE, LEVEL_SIZE, ORIGIN_T, ORIGIN_Y, TILE,
    Samples, active_loops,
)
from .memory cimport SPARE, aligned, zeroed


cdef class CostStream:
    """The source of costs for one run of a solver."""

    def __cinit__(self):
        self.loops = active_loops()

    cdef int open_block(self, Py_ssize_t block, Py_ssize_t oldest_tile) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef void fill(self, Py_ssize_t tile, double* costs) noexcept nogil:
        """Write the open block's costs. Tiles may be filled in parallel."""

    cdef void release(self, Py_ssize_t tile) noexcept nogil:
        """The tile will not be filled again."""


cdef void forbid_short_segments(
    double* costs, Py_ssize_t tile, Py_ssize_t block, Py_ssize_t max_dofs,
    Py_ssize_t min_length
) noexcept nogil:
    """Make the cost infinite where a segment is too short, or too short for its dofs.

    The first segment is exempt from `min_length`: cross-validation fits short
    prefixes, and the solvers never build on those.
    """
    cdef Py_ssize_t end, lane, length, allowed, k
    if (block - tile - 1) * TILE + 2 >= max(min_length, max_dofs + 1):
        return
    for end in range(TILE):
        for lane in range(TILE):
            length = (block - tile) * TILE + end + 1 - lane
            allowed = max(1, length - 1)
            if length < (min_length if tile + lane > 0 else 1):
                allowed = 0
            for k in range(allowed, max_dofs):
                costs[(end * max_dofs + k) * TILE + lane] = INFINITY


cdef class PolynomialStream(CostStream):
    """Weighted residual sums of least-squares polynomials, summed over channels.

    A residual below the segment's summed `noise` is reported as 0.
    """

    cdef object arrays
    cdef Samples samples
    cdef void** states
    cdef Py_ssize_t block, state_size

    def __init__(
        self, const double[::1] t, const double[:, ::1] y, const double[::1] weight,
        const double[::1] noise, Py_ssize_t max_dofs
    ):
        cdef Py_ssize_t channels = y.shape[1]
        self.arrays = t, y, weight, noise
        self.size, self.max_dofs = t.shape[0], max_dofs
        self.samples = Samples(&t[0], &y[0, 0], &weight[0], &noise[0], len(t), channels)
        self.state_size = HEAD_SIZE(channels) + max_dofs * LEVEL_SIZE(channels)
        self.work_per_tile = TILE * (max_dofs + 1.0) * (32 + 10 * channels)
        self.states = <void**>zeroed(self.size // TILE + 1, sizeof(void*))

    def __dealloc__(self):
        cdef Py_ssize_t tile
        if self.states != NULL:
            for tile in range(self.size // TILE + 1):
                free(self.states[tile])
            free(self.states)

    cdef void reset(self, double* state, Py_ssize_t tile) noexcept nogil:
        cdef Py_ssize_t lane, start, c, channels = self.samples.channels
        memset(state, 0, self.state_size * sizeof(double))
        for lane in range(TILE):
            start = min(tile * TILE + lane, self.size - 1)
            state[ORIGIN_T * TILE + lane] = self.samples.t[start]
            for c in range(channels):
                state[(ORIGIN_Y + c) * TILE + lane] = (
                    self.samples.y[start * channels + c]
                )

    cdef int open_block(self, Py_ssize_t block, Py_ssize_t oldest_tile) except -1 nogil:
        self.block = block
        self.states[block] = zeroed(self.state_size + SPARE, sizeof(double))
        self.reset(aligned(self.states[block]), block)
        return 0

    cdef void fill(self, Py_ssize_t tile, double* costs) noexcept nogil:
        self.loops.extend_tile(
            aligned(self.states[tile]), &self.samples, tile * TILE, self.block * TILE,
            (self.block + 1) * TILE, self.max_dofs, costs,
        )

    cdef void release(self, Py_ssize_t tile) noexcept nogil:
        free(self.states[tile])
        self.states[tile] = NULL

    cdef void subtract_prediction(
        self, const double* lane, Py_ssize_t sample, Py_ssize_t dofs, double* errors
    ) noexcept nogil:
        cdef Py_ssize_t _, c, channels = self.samples.channels
        cdef const double* level = lane + HEAD_SIZE(channels)
        cdef double x = self.samples.t[sample] - lane[ORIGIN_T * TILE]
        cdef double value = 1, below = 0
        for c in range(channels):
            errors[c] = (
                self.samples.y[sample * channels + c] - lane[(ORIGIN_Y + c) * TILE]
            )
        for _ in range(dofs):
            for c in range(channels):
                errors[c] -= level[(COEFFICIENT + c) * TILE] * value
            below, value = (
                value, (x - level[ALPHA * TILE]) * value - level[BETA * TILE] * below
            )
            level += LEVEL_SIZE(channels)

    def fit_and_predict(self, starts, stops, dofs):
        """Each segment's cost, and its error at the sample that follows it.

        `stops` must ascend and stay below `size`. Only tiles that are asked about
        are streamed, as far and to as many dofs as is asked.
        """
        cdef const Py_ssize_t[::1] start = starts, stop = stops, wanted = dofs
        cdef const Py_ssize_t[::1] order = np.argsort(starts // TILE, kind="stable")
        cdef Py_ssize_t[::1] levels = np.empty(len(order), np.intp)
        cdef double[::1] costs = np.empty(len(order))
        cdef double[:, ::1] errors = np.empty((len(order), self.samples.channels))
        cdef double[::1] room = np.empty(self.state_size + self.max_dofs * TILE + SPARE)
        cdef double* state = aligned(&room[0])
        cdef double* latest = state + self.state_size
        cdef Py_ssize_t i, query, tile = -1, sample = 0, most = 0, steps = 0

        with nogil:
            for i in reversed(range(order.shape[0])):
                if start[order[i]] // TILE != tile:
                    tile, most = start[order[i]] // TILE, 0
                most = max(most, wanted[order[i]])
                levels[i] = most
            tile = -1
            for i in range(order.shape[0]):
                query = order[i]
                if start[query] // TILE != tile:
                    tile = start[query] // TILE
                    sample = tile * TILE
                    self.reset(state, tile)
                while sample < stop[query]:
                    self.loops.extend_tile(
                        state, &self.samples, tile * TILE, sample, sample + 1,
                        levels[i], latest,
                    )
                    sample += 1
                    steps += 1
                    if steps % 65536 == 0:
                        with gil:
                            PyErr_CheckSignals()
                costs[query] = latest[(wanted[query] - 1) * TILE + start[query] % TILE]
                self.subtract_prediction(
                    state + start[query] % TILE, sample, wanted[query],
                    &errors[query, 0],
                )
        return np.asarray(costs), np.asarray(errors)


cdef class CallbackStream(CostStream):
    """Costs from `suffix_costs(first, stop)`: a row per start, a column per dof."""

    cdef object suffix_costs
    cdef double[:, :, :, ::1] costs
    cdef Py_ssize_t oldest_tile

    def __init__(self, suffix_costs, Py_ssize_t size, Py_ssize_t max_dofs):
        self.suffix_costs, self.size, self.max_dofs = suffix_costs, size, max_dofs
        # Python is slow, so the solver should hand back control after each block.
        self.work_per_tile = 1e9

    cdef int open_block(self, Py_ssize_t block, Py_ssize_t oldest_tile) except -1 nogil:
        with gil:
            self.collect(block, oldest_tile)
        return 0

    cdef int collect(self, Py_ssize_t block, Py_ssize_t oldest_tile) except -1:
        cdef Py_ssize_t end, stop, first = oldest_tile * TILE
        cdef Py_ssize_t tiles = block + 1 - oldest_tile
        by_start = np.zeros((TILE, tiles * TILE, self.max_dofs))
        for end in range(TILE):
            stop = block * TILE + end + 1
            if stop <= self.size:
                by_start[end, :stop - first] = self.suffix_costs(first, stop)
            else:
                by_start[end] = by_start[end - 1]
        by_lane = by_start.reshape(TILE, tiles, TILE, self.max_dofs)
        self.costs = np.ascontiguousarray(by_lane.transpose(1, 0, 3, 2))
        self.oldest_tile = oldest_tile
        return 0

    cdef void fill(self, Py_ssize_t tile, double* costs) noexcept nogil:
        memcpy(
            costs, &self.costs[tile - self.oldest_tile, 0, 0, 0],
            TILE * self.max_dofs * TILE * sizeof(double),
        )
