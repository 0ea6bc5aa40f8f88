"""Segment costs, streamed by tiles of starts and blocks of ends.

Lane i of tile a starts at sample a * TILE + i. End j of block b stops before sample
b * TILE + j + 1. Blocks are opened in order. The solvers keep the tiles' states.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

import numpy as np

from .machine cimport (
    ALPHA, BETA, COEFFICIENT, EXACT_FIT, HEAD_SIZE, LEVEL_SIZE, ORIGIN_T, ORIGIN_Y,
    TILE, Samples, active_loops,
)
from .memory cimport SPARE, aligned
from .quadrature cimport Quadratures


cdef class CostStream:
    """The source of costs for one run of a solver."""

    def __cinit__(self):
        self.loops, self.min_dofs, self.min_beside_known = active_loops(), 1, 1

    def restrict(self, starts, Py_ssize_t min_dofs, Py_ssize_t min_beside_known):
        """Set the known breaks, which no segment spans, and the fewest dofs. Only a
        whole stretch may be too short for those, or for `min_length`."""
        cdef Py_ssize_t[::1] openings
        self.min_dofs, self.min_beside_known = min_dofs, min_beside_known
        if len(starts):
            marks = np.zeros(self.size, np.intp)
            marks[starts] = starts
            self.openings_array = openings = np.maximum.accumulate(marks)
            self.openings = &openings[0]

    cdef bint may_start(self, Py_ssize_t sample, Py_ssize_t min_length) noexcept nogil:
        """Whether a segment may follow the prefix that stops here.

        A stretch's first segment may be too short, so that every prefix has a model for
        cross-validation. The solvers never build on those.
        """
        cdef Py_ssize_t opening = self.opening(sample)
        if opening > 0 and self.min_beside_known > 1:
            min_length = max(min_length, SAMPLES_OF_A_LINE)
        return sample == opening or sample - opening >= min_length

    cdef void forbid(
        self, double* costs, Py_ssize_t tile, Py_ssize_t block, Py_ssize_t min_length
    ) noexcept nogil:
        """Make the cost infinite where a segment, or its dofs, are not allowed."""
        cdef Py_ssize_t end, lane, k, fewest, most
        if self.min_dofs > 1:
            forbid_low_degrees(costs, tile, block, self.max_dofs, self.min_dofs)
        if self.opening((block + 1) * TILE) < max(tile * TILE, 1):
            forbid_short_segments(costs, tile, block, self.max_dofs, min_length)
            return
        for end in range(TILE):
            for lane in range(TILE):
                fewest, most = self.dofs_allowed(
                    tile * TILE + lane, block * TILE + end + 1, min_length
                )
                for k in range(self.max_dofs):
                    if not fewest <= k + 1 <= most:
                        costs[(end * self.max_dofs + k) * TILE + lane] = INFINITY

    cdef int open_block(self, Py_ssize_t block, Py_ssize_t oldest_tile) except -1 nogil:
        return 0

    cdef void start_lanes(
        self, double* state, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t sample,
        Py_ssize_t step
    ) noexcept nogil:
        """Empty some lanes' segments. Each will begin at `sample + step * lane`."""

    cdef void extend(
        self, double* state, Py_ssize_t first_start, Py_ssize_t sample, double* costs
    ) noexcept nogil:
        """Add the block that begins with `sample`. Tiles may do so in parallel."""

    cdef int skip(
        self, double* state, Py_ssize_t sample, Py_ssize_t stop, double* costs
    ) except -1 nogil:
        """Add whole blocks whose costs are not needed, to a tile whose lanes have all
        begun. `costs` is scratch, with room for a state beyond a block's costs."""
        return 0


cdef void forbid_short_segments(
    double* costs, Py_ssize_t tile, Py_ssize_t block, Py_ssize_t max_dofs,
    Py_ssize_t min_length
) noexcept nogil:
    """`CostStream.forbid`, away from any known break."""
    cdef Py_ssize_t end, lane, k, needed, longest, too_short
    if (block - tile - 1) * TILE + 2 >= max(min_length, max_dofs + 1):
        return
    for end in range(TILE):
        longest = (block - tile) * TILE + end + 1  # that of lane 0
        for k in range(max_dofs):
            needed = k + 2 if k > 0 else 1
            if tile == 0 and longest < needed:
                costs[0] = INFINITY
            too_short = max(longest - max(needed, min_length) + 1, 0 if tile else 1)
            for lane in range(too_short, TILE):
                costs[lane] = INFINITY
            costs += TILE


cdef void forbid_low_degrees(
    double* costs, Py_ssize_t tile, Py_ssize_t block, Py_ssize_t max_dofs,
    Py_ssize_t min_dofs
) noexcept nogil:
    """Forbid too few dofs wherever the segment is long enough for one more."""
    cdef Py_ssize_t end, lane, k, longest
    for end in range(TILE):
        longest = (block - tile) * TILE + end + 1
        for k in range(min_dofs - 1):
            for lane in range(min(longest - k - 2, TILE)):
                costs[(end * max_dofs + k) * TILE + lane] = INFINITY


cdef inline double slip(
    const Samples* samples, Py_ssize_t i, Py_ssize_t c
) noexcept nogil:
    """How far the last digit of a time can move the signal, in the step up to it."""
    cdef double gap = samples.t[i] - samples.t[i - 1]
    cdef double step = signal_at(samples, i, c) - signal_at(samples, i - 1, c)
    return fabs(step) * min(DBL_EPSILON * fabs(samples.t[i]) / gap, 1e-6)


cdef double find_rounding(const Samples* samples, double* noise) noexcept nogil:
    """Set the cost of how far the last digits of y, and of t, can move each sample.
    Return the most that a segment's cost can be and still count as 0."""
    cdef Py_ssize_t i, c, last = samples.size - 1
    cdef double error, offset, squares, spread, weight, total = 0
    cdef bint is_whole = True
    for i in range(samples.size):
        # From 2**52 on, floats are whole.
        if fabs(samples.t[i]) < 2.0**52 and samples.t[i] != <long long>samples.t[i]:
            is_whole = False
            break
    for i in range(samples.size):
        squares = spread = 0
        for c in range(samples.channels):
            error = 2 * DBL_EPSILON * fabs(signal_at(samples, i, c))
            if not is_whole and 0 < i < last:
                # The lesser side, so that a jump or a spike does not count as a slope.
                error += min(slip(samples, i, c), slip(samples, i + 1, c))
            offset = signal_at(samples, i, c) - signal_at(samples, 0, c)
            squares, spread = squares + error * error, spread + offset * offset
        weight = samples.weight[i] * samples.weight_factor
        noise[i] = weight * squares
        total += noise[i] + EXACT_FIT * weight * spread
    return total


cdef class PolynomialStream(CostStream):
    """Weighted residual sums of least-squares polynomials, summed over channels.

    The three factors scale the samples as they are read. A residual within the rounding
    errors of its segment's samples is reported as 0.
    """

    def __init__(
        self, const double[::1] t, const double[:, ::1] y, const double[::1] weight,
        Py_ssize_t max_dofs, double t_factor=1, double y_factor=1,
        double weight_factor=1
    ):
        cdef Py_ssize_t channels = y.shape[1]
        cdef double[::1] noise
        self.arrays, self.noise = (t, y, weight), np.empty(t.shape[0])
        self.size, self.max_dofs, noise = t.shape[0], max_dofs, self.noise
        self.samples = Samples(
            &t[0], &y[0, 0], &weight[0], &noise[0], t_factor, y_factor, weight_factor,
            self.size, channels,
        )
        self.state_size = HEAD_SIZE(channels) + max_dofs * LEVEL_SIZE(channels)
        self.work_per_tile = TILE * (max_dofs + 1.0) * (32 + 10 * channels)
        self.quadratures = Quadratures(max_dofs, channels)
        self.quadratures.samples = self.samples
        with nogil:
            self.blur = find_rounding(&self.samples, &noise[0])

    cdef void start_lanes(
        self, double* state, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t sample,
        Py_ssize_t step
    ) noexcept nogil:
        cdef Py_ssize_t field, lane, start, c, channels = self.samples.channels
        if stop - first == TILE:
            memset(state, 0, self.state_size * sizeof(double))
        for lane in range(first, stop):
            for field in range(0 if stop - first == TILE else self.state_size // TILE):
                state[field * TILE + lane] = 0
            start = min(sample + step * lane, self.size - 1)
            state[ORIGIN_T * TILE + lane] = time_at(&self.samples, start)
            for c in range(channels):
                state[(ORIGIN_Y + c) * TILE + lane] = signal_at(&self.samples, start, c)

    cdef void extend(
        self, double* state, Py_ssize_t first_start, Py_ssize_t sample, double* costs
    ) noexcept nogil:
        self.loops.extend_tile(
            state, &self.samples, first_start, sample, sample + TILE, self.max_dofs,
            costs,
        )

    cdef int skip(
        self, double* state, Py_ssize_t sample, Py_ssize_t stop, double* costs
    ) except -1 nogil:
        return self.quadratures.add(state, self.max_dofs, sample, stop, costs)

    cdef void subtract_prediction(
        self, const double* lane, Py_ssize_t sample, Py_ssize_t dofs, double* errors
    ) noexcept nogil:
        cdef Py_ssize_t _, c, channels = self.samples.channels
        cdef const double* level = lane + HEAD_SIZE(channels)
        cdef double x = time_at(&self.samples, sample) - lane[ORIGIN_T * TILE]
        cdef double value = 1, below = 0
        for c in range(channels):
            errors[c] = (
                signal_at(&self.samples, sample, c) - lane[(ORIGIN_Y + c) * TILE]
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
        cdef double x = time_at(&self.samples, sample) - lane[ORIGIN_T * TILE]
        cdef double* below = basis + dofs + 1
        memset(basis, 0, 2 * (dofs + 1) * sizeof(double))
        basis[0] = 1
        for k in range(dofs):
            for j in range(k + 1):
                for c in range(channels):
                    powers[j * channels + c] += (
                        level[(COEFFICIENT + c) * TILE] * basis[j]
                    )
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
        costs = np.empty(len(starts))
        errors = np.empty((len(starts), 1, self.samples.channels))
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
            2 * self.state_size + TILE * self.max_dofs * TILE + SPARE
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
                    self.start_lanes(state, 0, TILE, sample, 1)
                while sample < stop[query]:
                    if sample >= (tile + 1) * TILE and sample + 1 < stop[query]:
                        self.quadratures.add(
                            state, levels[i], sample, stop[query] - 1, latest
                        )
                        steps += min(stop[query] - 1 - sample, 256)
                        sample = stop[query] - 1
                    self.loops.extend_tile(
                        state, &self.samples, tile * TILE, sample, sample + 1,
                        levels[i], latest,
                    )
                    sample += 1
                    steps += 1
                    if steps >= 65536:
                        steps = 0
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
