"""A mixture of Kalman filters for a level and a slope, one for each kind and age of the
last change. It learns the noise and the rates of the kinds as it goes.

docs/averaging_model.md has the model. Covariances are in units of a filter's own
estimate of the noise's variance, so that the channels share them. The level may also
wander: with a gain g, its steps have the variance g**2, and the readings 1 - g. So a
forecast's error has the same variance at any gain.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, exp, log, log1p, pow
from libc.string cimport memcpy

import numpy as np

# The columns of the table of kinds.
cdef enum:
    RATE, JUMP, KEPT_SLOPE, BEND, SPIKE, NEW_GAIN, IS_CHANGE, NEEDS_LINE
# A filter's fields. After them come four for each channel, and a count for each kind.
cdef enum:
    WEIGHT, START, AGE, CHANGES, IS_LINE, GAIN, DOFS
    LEVEL_VAR, LEVEL_SLOPE, SLOPE_VAR, JUMP_LEVEL, JUMP_SLOPE, CHANNELS
cdef enum:
    LEVEL, SLOPE, STEP, NOISE, PER_CHANNEL
# Slot j holds the changes of 2**j samples in one filter; the last, all older ones.
cdef enum:
    SLOTS = 11

# A filter with less of the probability is dropped.
cdef double NEGLIGIBLE = 1e-30


cdef class Tracker:
    """`prior_rows` is the weight of the kinds' given rates. After a change, the noise's
    variance keeps at most `kept_dofs`. The last kind is that of a known break.

    `sensitivity` weighs the log-likelihood against the logs of the rates. Whichever it
    favours is sharpened, since flattening either would follow the noise.
    """

    cdef const double[:, ::1] kinds
    cdef double prior_rows, kept_dofs, sensitivity
    cdef Py_ssize_t min_length, channels, counts, width
    cdef double[:, :, ::1] filters  # by kind, slot and field
    cdef double[::1] mean
    cdef double last_time, total_weight
    cdef readonly Py_ssize_t done  # the samples so far

    def __init__(
        self, kinds, double prior_rows, double kept_dofs, double sensitivity,
        Py_ssize_t min_length, Py_ssize_t channels
    ):
        self.kinds, self.prior_rows, self.kept_dofs = kinds, prior_rows, kept_dofs
        self.sensitivity = sensitivity
        self.min_length, self.channels = min_length, channels
        self.counts = CHANNELS + PER_CHANNEL * channels
        self.width = self.counts + len(kinds)
        self.filters = np.zeros((len(kinds), SLOTS, self.width))
        self.mean = np.zeros(self.width)

    def fork(self):
        """Return a copy, which goes on by itself."""
        cdef Tracker other = Tracker(
            self.kinds, self.prior_rows, self.kept_dofs, self.sensitivity,
            self.min_length, self.channels,
        )
        other.filters[...], other.mean[...] = self.filters, self.mean
        other.last_time, other.total_weight = self.last_time, self.total_weight
        other.done = self.done
        return other

    def run(
        self, const double[::1] t, const double[:, ::1] y, const double[::1] weights,
        const double[:, ::1] floors, const double[::1] breaks,
        const unsigned char[::1] is_known
    ):
        """Take further samples, and return the expectations after each: the time of the
        last change, the number of changes and the degree; and by channel the level,
        slope and jump.

        The very first time is 0. `floors` bound the noise's variance from below, and
        `breaks` holds the time of a change before each sample.
        """
        cdef double[:, ::1] means = np.empty((len(t), self.counts))
        cdef double gap, usual
        cdef Py_ssize_t i, c, done
        with nogil:
            for i in range(t.shape[0]):
                done, gap = self.done, t[i] - self.last_time
                self.total_weight += weights[i]
                if done:
                    self.grow_older(done, is_known[i])
                    usual = (done + 1) / self.total_weight
                    self.change(done, breaks[i], gap, t[i] / done, usual, is_known[i])
                    self.observe(&y[i, 0], &floors[i, 0], 1 / weights[i])
                    self.average()
                else:
                    for c in range(self.channels):
                        channel(&self.mean[0], c)[LEVEL] = y[i, c]
                    self.mean[LEVEL_VAR] = 1 / weights[i]
                    self.mean[WEIGHT], self.mean[AGE] = 1, self.min_length
                self.done, self.last_time = done + 1, t[i]
                memcpy(&means[i, 0], &self.mean[0], self.counts * sizeof(double))
                if i % 1024 == 1023:
                    with gil:
                        PyErr_CheckSignals()
        table = np.asarray(means)
        own = table[:, CHANNELS:].reshape(len(t), self.channels, PER_CHANNEL)
        shared = table[:, START], table[:, CHANGES], table[:, IS_LINE]
        return *shared, own[..., LEVEL], own[..., SLOPE], own[..., STEP]

    cdef void grow_older(self, Py_ssize_t sample, bint is_known) noexcept nogil:
        cdef Py_ssize_t kind, slot
        cdef double* one
        for kind in range(self.kinds.shape[0]):
            for slot in reversed(range(SLOTS)):
                one = &self.filters[kind, slot, 0]
                if one[WEIGHT] and not is_known:
                    if slot == SLOTS - 1 or sample % (1 << slot):
                        continue
                    self.merge(one + self.width, one)
                one[WEIGHT] = 0

    cdef void change(
        self, Py_ssize_t sample, double time, double gap, double usual_gap,
        double usual_variance, bint is_known
    ) noexcept nogil:
        """Begin a filter of each kind from the mean one. Move all across the gap."""
        cdef Py_ssize_t kind, slot, c, last = self.kinds.shape[0] - 1
        cdef bint is_first = sample == 1
        cdef double rate, kept, lost = 0
        cdef const double* given
        cdef double* one
        for kind in range(last + 1):
            one, given = &self.filters[kind, 0, 0], &self.kinds[kind, 0]
            memcpy(one, &self.mean[0], self.width * sizeof(double))
            rate = given[RATE] * self.prior_rows + one[self.counts + kind]
            rate /= self.prior_rows + sample
            if self.sensitivity < 1 and not is_first:
                rate = pow(rate, 1 / self.sensitivity)
            if given[NEEDS_LINE]:
                rate *= one[IS_LINE]
            if is_known or kind == last:
                rate = (is_known and kind == last) / one[WEIGHT]
            one[WEIGHT] *= rate
            lost += rate
            if given[NEW_GAIN] >= 0:
                one[GAIN] = given[NEW_GAIN]
            kept = given[KEPT_SLOPE]
            one[IS_LINE] = 1 if given[BEND] else kept * one[IS_LINE]
            one[SLOPE_VAR] *= kept
            one[SLOPE_VAR] += usual_variance * (given[BEND] / usual_gap) ** 2
            one[LEVEL_SLOPE] *= kept
            for c in range(self.channels):
                channel(one, c)[SLOPE] *= kept
            # The second sample only learns from the kinds how the first segment slopes.
            if is_first and not is_known:
                continue
            one[self.counts + kind] += 1
            one[LEVEL_VAR] += usual_variance * given[JUMP] ** 2
            if given[IS_CHANGE]:
                one[START], one[AGE], one[CHANGES] = time, 0, one[CHANGES] + 1
                one[JUMP_LEVEL], one[JUMP_SLOPE] = usual_variance * given[JUMP] ** 2, 0
                one[DOFS] = min(one[DOFS], self.kept_dofs)
                for c in range(self.channels):
                    channel(one, c)[STEP] = 0

        for kind in range(last + 1):
            for slot in range(SLOTS):
                one = &self.filters[kind, slot, 0]
                if not one[WEIGHT]:
                    continue
                if slot and self.may_end(one):
                    one[WEIGHT] *= max(1 - lost, 0.01)
                one[AGE] += 1
                one[LEVEL_VAR] += usual_variance * one[GAIN] ** 2 * gap / usual_gap
                one[LEVEL_VAR] += gap * (2 * one[LEVEL_SLOPE] + gap * one[SLOPE_VAR])
                one[LEVEL_SLOPE] += gap * one[SLOPE_VAR]
                one[JUMP_LEVEL] += gap * one[JUMP_SLOPE]
                for c in range(self.channels):
                    channel(one, c)[LEVEL] += gap * channel(one, c)[SLOPE]

    cdef void observe(
        self, const double* y, const double* floors, double variance
    ) noexcept nogil:
        """Update each filter, and its weight by Student's t."""
        cdef Py_ssize_t kind, slot, c
        cdef double own, total, error, squared, dofs, noise, score
        cdef double best = -INFINITY, weight = 0
        cdef double* one
        cdef double* means
        for kind in range(self.kinds.shape[0]):
            for slot in range(SLOTS):
                one = &self.filters[kind, slot, 0]
                if not one[WEIGHT]:
                    continue
                dofs, own = one[DOFS], variance * (1 - one[GAIN])
                if slot == 0 and dofs:
                    own += variance * self.kinds[kind, SPIKE] ** 2
                total, score = own + one[LEVEL_VAR], 0
                for c in range(self.channels):
                    means = channel(one, c)
                    error = y[c] - means[LEVEL]
                    squared = error * error / total
                    # Without noise, the last digits take its place.
                    noise = max(means[NOISE], (DBL_EPSILON * y[c]) ** 2, 1e-200)
                    noise = max(noise, floors[c])
                    if dofs:
                        score -= log(total * noise) / 2 + 0.25 / dofs
                        score -= (dofs + 1) / 2 * log1p(squared / (dofs * noise))
                    means[NOISE] = (dofs * noise + squared) / (dofs + 1)
                    means[LEVEL] += error * one[LEVEL_VAR] / total
                    means[SLOPE] += error * one[LEVEL_SLOPE] / total
                    means[STEP] += error * one[JUMP_LEVEL] / total
                one[DOFS] += 1
                one[SLOPE_VAR] -= one[LEVEL_SLOPE] ** 2 / total
                one[SLOPE_VAR] = max(one[SLOPE_VAR], 0)
                one[JUMP_SLOPE] -= one[JUMP_LEVEL] * one[LEVEL_SLOPE] / total
                one[JUMP_LEVEL] *= own / total
                one[LEVEL_SLOPE] *= own / total
                one[LEVEL_VAR] *= own / total
                score = max(self.sensitivity, 1) * score + log(one[WEIGHT])
                # Until all are known, a weight holds its logarithm. That is never 0.
                one[WEIGHT], best = score or DBL_MIN, max(best, score)
        for c in range(self.kinds.shape[0] * SLOTS):
            one = &self.filters[0, 0, 0] + c * self.width
            if one[WEIGHT]:
                one[WEIGHT] = exp(one[WEIGHT] - best)
                weight += one[WEIGHT]
        for c in range(self.kinds.shape[0] * SLOTS):
            one = &self.filters[0, 0, 0] + c * self.width
            one[WEIGHT] = one[WEIGHT] / weight if one[WEIGHT] > NEGLIGIBLE else 0

    cdef inline bint may_end(self, const double* one) noexcept nogil:
        return one[AGE] + 0.5 >= self.min_length

    cdef void average(self) noexcept nogil:
        """Set the mean of the filters whose segment is long enough; or else of all."""
        cdef Py_ssize_t i, turn
        cdef double* one
        self.mean[WEIGHT] = 0
        for turn in range(2):
            for i in range(0 if self.mean[WEIGHT] else self.kinds.shape[0] * SLOTS):
                one = &self.filters[0, 0, 0] + i * self.width
                if one[WEIGHT] and (turn or self.may_end(one)):
                    self.merge(&self.mean[0], one)

    cdef void merge(self, double* into, double* other) noexcept nogil:
        """Make one filter of two, with the moments of their mixture."""
        cdef Py_ssize_t c
        cdef double share = other[WEIGHT] / (into[WEIGHT] + other[WEIGHT])
        cdef double scale, level, slope, step, weight = into[WEIGHT] + other[WEIGHT]
        cdef double* first
        cdef double* second
        if not into[WEIGHT]:
            memcpy(into, other, self.width * sizeof(double))
            return
        for c in range(LEVEL_VAR, CHANNELS):
            into[c] += share * (other[c] - into[c])
        for c in range(self.channels):
            first, second = channel(into, c), channel(other, c)
            level, slope = second[LEVEL] - first[LEVEL], second[SLOPE] - first[SLOPE]
            step = second[STEP] - first[STEP]
            scale = (1 - share) * first[NOISE] + share * second[NOISE]
            scale = share * (1 - share) / (self.channels * max(scale, 1e-200))
            into[LEVEL_VAR] += scale * level * level
            into[LEVEL_SLOPE] += scale * level * slope
            into[SLOPE_VAR] += scale * slope * slope
            into[JUMP_LEVEL] += scale * step * level
            into[JUMP_SLOPE] += scale * step * slope
        for c in range(LEVEL_VAR):
            into[c] += share * (other[c] - into[c])
        for c in range(CHANNELS, self.width):
            into[c] += share * (other[c] - into[c])
        into[WEIGHT] = weight


cdef inline double* channel(double* fields, Py_ssize_t c) noexcept nogil:
    return fields + CHANNELS + PER_CHANNEL * c
