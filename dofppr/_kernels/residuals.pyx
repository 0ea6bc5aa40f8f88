"""Segment costs, streamed by tiles of starts and blocks of ends.

Lane i of tile a starts at sample a * TILE + i. End j of block b stops before sample
b * TILE + j + 1. Blocks are opened in order. The solvers keep the tiles' states.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

import numpy as np

from .machine cimport (
    ALPHA, BETA, COEFFICIENT, EXACT_FIT, HEAD_SIZE, LEVEL_SIZE, ORIGIN_T, ORIGIN_Y,
    TILE, Samples, active_loops,
)
from .memory cimport SPARE, aligned


cdef class CostStream:
    """The source of costs for one run of a solver."""

    def __cinit__(self):
        self.loops = active_loops()

    cdef int open_block(self, Py_ssize_t block, Py_ssize_t oldest_tile) except -1 nogil:
        return 0

    cdef void start_lane(
        self, double* state, Py_ssize_t lane, Py_ssize_t sample
    ) noexcept nogil:
        """Empty one lane's segment, which will begin with this sample."""

    cdef void extend(
        self, double* state, Py_ssize_t first_start, Py_ssize_t sample, double* costs
    ) noexcept nogil:
        """Add the block that begins with `sample`. Tiles may do so in parallel."""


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

    def __init__(
        self, const double[::1] t, const double[:, ::1] y, const double[::1] weight,
        const double[::1] noise, Py_ssize_t max_dofs
    ):
        cdef Py_ssize_t i, c, channels = y.shape[1]
        cdef double variation = 0
        self.arrays = t, y, weight, noise
        self.size, self.max_dofs = t.shape[0], max_dofs
        self.samples = Samples(&t[0], &y[0, 0], &weight[0], &noise[0], len(t), channels)
        self.state_size = HEAD_SIZE(channels) + max_dofs * LEVEL_SIZE(channels)
        self.work_per_tile = TILE * (max_dofs + 1.0) * (32 + 10 * channels)
        for i in range(self.size):
            self.blur += noise[i]
            for c in range(channels):
                variation += weight[i] * (y[i, c] - y[0, c]) * (y[i, c] - y[0, c])
        self.blur += EXACT_FIT * variation

    cdef void start_lane(
        self, double* state, Py_ssize_t lane, Py_ssize_t sample
    ) noexcept nogil:
        cdef Py_ssize_t field, c, channels = self.samples.channels
        cdef Py_ssize_t start = min(sample, self.size - 1)
        for field in range(self.state_size // TILE):
            state[field * TILE + lane] = 0
        state[ORIGIN_T * TILE + lane] = self.samples.t[start]
        for c in range(channels):
            state[(ORIGIN_Y + c) * TILE + lane] = self.samples.y[start * channels + c]

    cdef void extend(
        self, double* state, Py_ssize_t first_start, Py_ssize_t sample, double* costs
    ) noexcept nogil:
        self.loops.extend_tile(
            state, &self.samples, first_start, sample, sample + TILE, self.max_dofs, costs
        )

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

    cdef void expand(
        self, const double* lane, Py_ssize_t sample, Py_ssize_t dofs, double scale,
        double* basis, double* powers
    ) noexcept nogil:
        """A lane's fit in powers of (t - t[sample]) / scale, by power and channel."""
        cdef Py_ssize_t k, j, c, channels = self.samples.channels
        cdef const double* level = lane + HEAD_SIZE(channels)
        cdef double x = self.samples.t[sample] - lane[ORIGIN_T * TILE]
        cdef double* below = basis + dofs + 1
        memset(basis, 0, 2 * (dofs + 1) * sizeof(double))
        basis[0] = 1
        for k in range(dofs):
            for j in range(k + 1):
                for c in range(channels):
                    powers[j * channels + c] += level[(COEFFICIENT + c) * TILE] * basis[j]
            for j in reversed(range(k + 2)):
                below[j], basis[j] = basis[j], (
                    (x - level[ALPHA * TILE]) * basis[j] - level[BETA * TILE] * below[j]
                    + (scale * basis[j - 1] if j > 0 else 0)
                )
            level += LEVEL_SIZE(channels)
        for c in range(channels):
            powers[c] += lane[(ORIGIN_Y + c) * TILE]

    def fit_and_predict(self, starts, stops, dofs):
        """Each segment's cost, and its error at the sample that follows it.

        `stops` must ascend and stay below `size`.
        """
        costs, errors = np.empty(len(starts)), np.empty((len(starts), 1, self.samples.channels))
        self.visit(starts, stops, dofs, None, costs, errors)
        return costs, errors[:, 0]

    def fit_in_powers(self, starts, stops, dofs, scales):
        """Each segment's fit in powers of the time since its last sample, over its
        scale: by segment, power and channel. `stops` must ascend."""
        powers = np.zeros((len(starts), dofs.max(), self.samples.channels))
        self.visit(starts, stops, dofs, scales, np.empty(len(starts)), powers)
        return powers

    cdef int visit(
        self, starts, const Py_ssize_t[::1] stop, const Py_ssize_t[::1] wanted,
        const double[::1] scales, double[::1] costs, double[:, :, ::1] results
    ) except -1:
        """Stream only the tiles that are asked about, as far and to as many dofs as is
        asked."""
        cdef const Py_ssize_t[::1] start = starts
        cdef const Py_ssize_t[::1] order = np.argsort(starts // TILE, kind="stable")
        cdef int[::1] levels = np.empty(len(order), np.intc)
        cdef double[::1] room = np.empty(
            self.state_size + (self.max_dofs + 1) * (TILE + 2) + SPARE
        )
        cdef double* state = aligned(&room[0])
        cdef double* latest = state + self.state_size
        cdef Py_ssize_t i, lane, query, tile = -1, sample = 0, most = 0, steps = 0
        cdef bint predicts = scales is None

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
                    for lane in range(TILE):
                        self.start_lane(state, lane, sample + lane)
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
                lane = start[query] % TILE
                costs[query] = latest[(wanted[query] - 1) * TILE + lane]
                if predicts:
                    self.subtract_prediction(
                        state + lane, sample, wanted[query], &results[query, 0, 0]
                    )
                else:
                    self.expand(
                        state + lane, sample - 1, wanted[query], scales[query],
                        latest + self.max_dofs * TILE, &results[query, 0, 0],
                    )
        return 0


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

    cdef void extend(
        self, double* state, Py_ssize_t first_start, Py_ssize_t sample, double* costs
    ) noexcept nogil:
        memcpy(
            costs, &self.costs[first_start // TILE - self.oldest_tile, 0, 0, 0],
            TILE * self.max_dofs * TILE * sizeof(double),
        )
