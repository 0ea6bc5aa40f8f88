"""The marginal likelihoods of segments that share their end, and their mean curves.

docs/averaging_model.md has the prior. Each segment takes any free lane of a tile.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, exp, fabs, lgamma, log, sqrt
from libc.stdlib cimport free

import numpy as np

from .machine cimport (
    ALPHA, BETA, COEFFICIENT, HEAD_SIZE, LEVEL_SIZE, NORM, ORIGIN_T, ORIGIN_Y, TILE,
    Samples,
)
from .memory cimport zeroed
from .residuals cimport PolynomialStream

# A degree with a lower probability adds nothing to a curve.
cdef double NEGLIGIBLE = 1e-9
# Across a long gap, a high degree's value is the small difference of huge terms. Terms
# of over so many deviations of the signal leave only rounding, and the degree is lost.
cdef double MOST_CANCELLED = 1e11
# A product is kept above this, or its square, so that it never underflows.
cdef double TINY = 1e-100


@cython.final
cdef class OpenSegments:
    """The streams hold a channel each, whitened. A segment's first sample has no
    predecessor in it, and comes from `t`, `y` and `first_weights` as it is.

    `rows` and `scatter` are the running sums of the rows behind the samples, and of
    their squares around them. `prior_dofs` are those of a segment's own variance; 0
    means that it is `noises`, by channel. `variances` are those of the orthonormal
    polynomials' coefficients, by channel and degree.
    """

    def __init__(
        self, list streams, t, y, first_weights, rows, scatter, log_priors, noises,
        variances, double prior_dofs
    ):
        cdef PolynomialStream stream
        self.streams, self.t, self.y, self.first_weights = streams, t, y, first_weights
        self.rows, self.scatter, self.prior_dofs = rows, scatter, prior_dofs
        self.log_priors, self.noises, self.variances = log_priors, noises, variances
        self.channels = len(streams)
        self.samples = <Samples*>zeroed(self.channels, sizeof(Samples))
        for c, stream in enumerate(streams):
            self.samples[c] = stream.samples
        self.size, self.max_dofs = stream.size, stream.max_dofs
        self.loops, self.state_size = stream.loops, stream.state_size
        self.degrees, self.factors = np.empty((2, self.max_dofs))
        self.shrinkage = np.zeros((self.channels, self.max_dofs))
        width = self.state_size + TILE * self.max_dofs
        self.states = np.zeros((0, self.channels, width))
        self.starts, self.used = np.empty((2, 0), np.intp)

    def __dealloc__(self):
        free(self.samples)

    cdef Py_ssize_t open(self, Py_ssize_t sample) except -1 nogil:
        """Begin a segment with this sample, once the others have taken it."""
        cdef Py_ssize_t c, field, lane = 0
        cdef double* state
        while lane < self.tiles * TILE and self.starts[lane] >= 0:
            lane += TILE if self.used[lane // TILE] == TILE else 1
        if lane == self.tiles * TILE:
            with gil:
                more = self.tiles + 1
                self.states = np.pad(self.states, ((0, more), (0, 0), (0, 0)))
                self.starts = np.pad(self.starts, (0, more * TILE), constant_values=-1)
                self.used = np.pad(self.used, (0, more))
                self.tiles += more
        self.starts[lane] = sample
        self.used[lane // TILE] += 1
        for c in range(self.channels):
            state = self.lane_of(lane, c)
            for field in range(self.states.shape[2] // TILE):
                state[field * TILE] = 0
            state[ORIGIN_T * TILE] = self.t[sample]
            state[ORIGIN_Y * TILE] = self.y[sample, c] * self.samples[c].y_factor
            state[HEAD_SIZE(1) + NORM * TILE] = (
                self.first_weights[sample] * self.samples[c].weight_factor
            )
        return lane

    cdef void close(self, Py_ssize_t lane) noexcept nogil:
        self.starts[lane] = -1
        self.used[lane // TILE] -= 1

    cdef int add(self, Py_ssize_t sample) except -1 nogil:
        """Give the sample to all open segments."""
        cdef Py_ssize_t tile, c
        cdef double* state
        for tile in range(self.tiles):
            for c in range(self.channels if self.used[tile] else 0):
                state = &self.states[tile, c, 0]
                # From a start long before, every lane and level takes part.
                self.loops.extend_tile(
                    state, &self.samples[c], -TILE - self.max_dofs, sample, sample + 1,
                    self.max_dofs, state + self.state_size,
                )
        if sample % 256 == 255:
            with gil:
                PyErr_CheckSignals()
        return 0

    cdef double weigh(self, Py_ssize_t lane, Py_ssize_t stop) noexcept nogil:
        """The log marginal likelihood, summed over the degrees and up to a constant for
        each row."""
        cdef Py_ssize_t k, c, start = self.starts[lane]
        cdef Py_ssize_t most = max(min(self.max_dofs, stop - start - 1), 1)
        cdef double rows = self.rows[stop] - self.rows[start], own = self.prior_dofs
        cdef double best = -INFINITY, total = 0, shared = 0
        cdef double precision, weight, lost, squares, product, deviance
        # Each degree's weight is exp(degrees) * sqrt(factors), which spares logarithms.
        cdef double* degrees = &self.degrees[0]
        cdef double* factors = &self.factors[0]
        cdef const double* state
        cdef const double* costs

        for k in range(most):
            degrees[k], factors[k] = self.log_priors[k], 1
        for c in range(self.channels):
            state, precision = self.lane_of(lane, c), 1 / self.noises[c]
            costs, squares, product = state + self.state_size, 0, 1
            weight = weight_in(state, self.samples) * precision
            if own:
                squares = self.scatter[stop, c] - self.scatter[start, c]
                shared += lgamma((own + rows) / 2) - lgamma(own / 2)
                shared -= rows / 2 * log(own / 2)
            for k in range(most):
                self.shrinkage[c, k] = lost = 1 / (1 + weight * self.variances[c, k])
                squares += lost * self.gain(state, k)
                deviance = (squares + costs[k * TILE]) * precision
                if own:
                    deviance = (own + rows) * log(1 + deviance / own)
                degrees[k] -= deviance / 2
                product = max(product * lost, TINY * TINY)
                factors[k] *= product
                if factors[k] < TINY:
                    degrees[k], factors[k] = degrees[k] + log(factors[k]) / 2, 1
        for k in range(most):
            best = max(best, degrees[k])
        for k in range(most):
            deviance = degrees[k] - best
            degrees[k] = exp(deviance) * sqrt(factors[k]) if deviance > -200 else 0
            total += degrees[k]
        weight = 1 / total
        for k in range(self.max_dofs):
            degrees[k] = degrees[k] * weight if k < most else 0
        return shared + best + log(total)

    cdef double gain(self, const double* state, Py_ssize_t k) noexcept nogil:
        """The squares that a lane's orthogonal polynomial of degree k accounts for."""
        cdef const double* costs = state + self.state_size
        if k == 0:
            return weight_in(state, self.samples) * level_in(state, self.samples) ** 2
        return costs[(k - 1) * TILE] - costs[k * TILE]

    cdef void tally(
        self, Py_ssize_t lane, Py_ssize_t stop, double* sums
    ) noexcept nogil:
        """Set the sums of the segment that was weighed last."""
        cdef Py_ssize_t k, c, start = self.starts[lane]
        cdef double reached, lost, gain, squares, spare, curve, dofs
        cdef const double* state
        cdef double* own
        sums[SEGMENTS], sums[CURVES], sums[HIGHER_DOFS] = 1, 1 - self.degrees[0], 0
        for k in range(self.max_dofs):
            sums[HIGHER_DOFS] += k * self.degrees[k]
        for c in range(self.channels):
            state, own = self.lane_of(lane, c), sums + SHARED_SUMS + c * CHANNEL_SUMS
            squares = self.scatter[stop, c] - self.scatter[start, c]
            spare, reached, curve, dofs = self.rows[stop] - self.rows[start], 1, 0, 0
            for k in range(self.max_dofs):
                lost, gain = self.shrinkage[c, k], self.gain(state, k)
                squares += reached * lost * lost * gain
                squares += self.degrees[k] * state[self.state_size + k * TILE]
                spare -= reached * (1 - lost)
                if k:
                    curve += reached * lost * (1 - lost) * gain
                    dofs += reached * (1 - lost)
                reached -= self.degrees[k]
                if reached < NEGLIGIBLE:
                    break
            own[CURVE_SQUARES], own[CURVE_DOFS] = curve / self.noises[c], dofs
            own[NOISE_SQUARES], own[NOISE_DOFS] = squares, spare
            if self.prior_dofs:  # their ratio is the harmonic mean of the variances
                squares += self.prior_dofs * self.noises[c]
                own[NOISE_SQUARES] = 1
                own[NOISE_DOFS] = (self.prior_dofs + spare) / squares

    cdef void add_curve(
        self, Py_ssize_t lane, Py_ssize_t stop, double mass, double[:, :, ::1] moments,
        double* ends
    ) noexcept nogil:
        """Add the mean curves of the segment that was weighed last to `moments`."""
        cdef Py_ssize_t i, k, c, start = self.starts[lane], most = self.max_dofs
        cdef double x, value, below, rise, rise_below, coefficient, step, beta
        cdef double curve, curve_rise, mean, square, slope, size, size_below
        cdef double unit = 1 / self.samples.y_factor
        cdef const double* state
        cdef const double* level
        while most > 1 and self.degrees[most - 1] < NEGLIGIBLE:
            most -= 1
        for c in range(self.channels):
            state = self.lane_of(lane, c)
            for i in range(start, stop):
                x, level = self.t[i] - state[ORIGIN_T * TILE], state + HEAD_SIZE(1)
                curve = (1 - self.shrinkage[c, 0]) * level_in(state, self.samples)
                curve -= self.y[i, c]
                value, below, rise, rise_below, curve_rise = 1, 0, 0, 0, 0
                size, size_below = 1, 0
                mean, slope = self.degrees[0] * curve, 0
                square = mean * curve
                for k in range(1, most):
                    step, beta = x - level[ALPHA * TILE], level[BETA * TILE]
                    rise_below, rise = rise, value + step * rise - beta * rise_below
                    below, value = value, step * value - beta * below
                    step = fabs(x) + fabs(level[ALPHA * TILE])
                    size_below, size = size, step * size + fabs(beta) * size_below
                    level += LEVEL_SIZE(1)
                    coefficient = level[COEFFICIENT * TILE] * unit
                    coefficient *= 1 - self.shrinkage[c, k]
                    if not fabs(coefficient) * size < MOST_CANCELLED:
                        coefficient = 0
                    curve += coefficient * value
                    curve_rise += coefficient * rise
                    mean += self.degrees[k] * curve
                    square += self.degrees[k] * curve * curve
                    slope += self.degrees[k] * curve_rise
                moments[i, c, 0] += mass * mean
                moments[i, c, 1] += mass * square
                moments[i, c, 2] += mass * slope
                if i == start:
                    ends[4 * c], ends[4 * c + 1] = mean + self.y[i, c], slope
            ends[4 * c + 2], ends[4 * c + 3] = mean + self.y[stop - 1, c], slope

    def describe(
        self, starts, const Py_ssize_t[::1] stops, const double[::1] masses,
        const double[:, ::1] given=None
    ):
        """For segments whose `stops` ascend, return:

        - by segment, the probability of each degree, unless that is `given`;
        - by sample and channel, sums over them, times their masses: of the mean curve
          less y, of its square for each degree, and of its slope;
        - by segment and channel, that curve's value and slope at both ends.
        """
        cdef bint is_given = given is not None
        cdef const Py_ssize_t[::1] start = starts
        cdef Py_ssize_t[::1] left = np.bincount(starts, minlength=self.size)
        cdef Py_ssize_t[::1] lanes = np.empty(self.size, np.intp)
        cdef double[:, ::1] degrees = np.empty((len(stops), self.max_dofs))
        cdef double[:, :, ::1] moments = np.zeros((self.size, self.channels, 3))
        cdef double[:, :, ::1] ends = np.zeros((len(stops), self.channels, 4))
        cdef Py_ssize_t sample, lane, k, i = 0
        with nogil:
            for sample in range(self.size):
                self.add(sample)
                if left[sample]:
                    lanes[sample] = self.open(sample)
                while i < stops.shape[0] and stops[i] == sample + 1:
                    lane = lanes[start[i]]
                    self.weigh(lane, stops[i])
                    for k in range(self.max_dofs):
                        if is_given:
                            self.degrees[k] = given[i, k]
                        degrees[i, k] = self.degrees[k]
                    if masses[i]:
                        self.add_curve(
                            lane, stops[i], masses[i], moments, &ends[i, 0, 0]
                        )
                    left[start[i]] -= 1
                    if not left[start[i]]:
                        self.close(lane)
                    i += 1
        return np.asarray(degrees), np.asarray(moments), np.asarray(ends)


cdef inline double weight_in(const double* lane, const Samples* units) noexcept nogil:
    return lane[HEAD_SIZE(1) + NORM * TILE] / units.weight_factor


cdef inline double level_in(const double* lane, const Samples* units) noexcept nogil:
    """The weighted mean of the lane's samples."""
    cdef double offset = lane[HEAD_SIZE(1) + COEFFICIENT * TILE]
    return (lane[ORIGIN_Y * TILE] + offset) / units.y_factor
