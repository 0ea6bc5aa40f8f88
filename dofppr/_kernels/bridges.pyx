"""Where a gap's polynomial fails, and the bridge that takes its place there.

docs/forecast_model.md has the formulas, and names the data that tuned the constants.
"""

import numpy as np

from libc.math cimport NAN, exp, fabs, fmax, fmin, isnan, sqrt

from .leverage cimport Leverages

cdef enum:
    # The polynomial is checked at so many places of a gap, densest at both ends.
    PROBES = 22

# The chord's squared error is this share of the signal's variance, for each span of
# distance from the nearest sample.
cdef double OF_CHORD = 0.25
# Lines that meet may leave the chord by so many of its errors.
cdef double PLAUSIBLE = 4
# A bridge bends away from the polynomial's slope over this times the polynomial's
# reach, but over less if that slope would lead the signal's deviation off.
cdef double BEND = 3


cdef struct Probe:
    Py_ssize_t segment
    double time, value, variance, departure, of_chord


cdef class BridgeFinder:
    """For one channel's pieces in Newton's form, whose `coefficients` are in the unit
    of the variances. `noises` are by segment, and the three arrays after them by break.
    An error of the variance `tolerated` is never a reason to leave the polynomial."""

    cdef Leverages leverages
    cdef const double[:, ::1] nodes, coefficients
    cdef const double[::1] scales, noises, edges
    cdef const unsigned char[::1] is_jump, is_found
    cdef const Py_ssize_t[::1] dofs
    cdef double tolerated, spread, span, step
    cdef double shares[PROBES]
    cdef Probe probes[PROBES]

    def __init__(
        self, Leverages leverages, const double[:, ::1] nodes, const double[::1] scales,
        const double[:, ::1] coefficients, const Py_ssize_t[::1] dofs,
        const double[::1] noises, const double[::1] edges, is_jump, is_found,
        double tolerated, double spread, double step
    ):
        cdef int i
        self.leverages, self.nodes, self.scales = leverages, nodes, scales
        self.coefficients, self.dofs, self.noises = coefficients, dofs, noises
        self.is_jump, self.is_found = is_jump.view(np.uint8), is_found.view(np.uint8)
        self.edges, self.tolerated = edges, tolerated
        self.spread, self.step = spread, step
        for i in range(1, PROBES - 1):
            self.shares[i] = 1 / (1 + exp(6 - 12.0 * (i - 1) / (PROBES - 3)))
        self.shares[0], self.shares[PROBES - 1] = 0, 1

    def find(self, const double[::1] t):
        """The bridges among the samples at `t`, as the arguments of `draw_bridges`."""
        cdef Py_ssize_t gap, before, after = 0
        cdef double start, end
        self.span, found = t[t.shape[0] - 1] - t[0], []
        for gap in range(t.shape[0] - 1):
            before = after = self.segment_at(after, t[gap])
            after = self.segment_at(before, t[gap + 1])
            if before == after:
                if self.leverages.at(before, t[gap] + (t[gap + 1] - t[gap]) / 2) <= 1:
                    continue
            self.probe(before, after, t[gap], t[gap + 1])
            start, end = self.first_failure(0, 1), self.first_failure(PROBES - 1, -1)
            if start < end:
                found.append(self.bridge(before, t[gap], start, end, t[gap + 1]))
        table = np.array(found).reshape(-1, 9)
        return *(table[:, k:k + 2].copy() for k in range(0, 8, 2)), table[:, 8].copy()

    cdef Py_ssize_t segment_at(self, Py_ssize_t first, double t) noexcept:
        while first < self.edges.shape[0] and self.edges[first] <= t:
            first += 1
        return first

    cdef (double, double) value_and_slope(self, Py_ssize_t s, double t) noexcept:
        cdef double value = 0, slope = 0, u
        cdef Py_ssize_t k
        for k in reversed(range(self.dofs[s])):
            u = (t - self.nodes[s, k]) / self.scales[s]
            slope = slope * u + value / self.scales[s]
            value = value * u + self.coefficients[s, k]
        return value, slope

    cdef void probe(
        self, Py_ssize_t before, Py_ssize_t after, double start, double end
    ) noexcept:
        """Fill the probes of the gap between two samples, in these segments."""
        cdef double first = self.value_and_slope(before, start)[0], jump = 0
        cdef double last = self.value_and_slope(after, end)[0], share, over, passed
        cdef bint has_jump = after > before and self.is_jump[before]
        cdef Probe* p
        cdef int i
        if has_jump and self.is_found[before]:
            jump = self.value_and_slope(before + 1, self.edges[before])[0]
            jump -= self.value_and_slope(before, self.edges[before])[0]
        for i in range(PROBES):
            p, share = self.probes + i, self.shares[i]
            p.time = fmin(start + share * (end - start), end) if share < 1 else end
            p.segment = self.segment_at(before, p.time)
            p.value = self.value_and_slope(p.segment, p.time)[0]
            p.departure = (p.value - first - share * (last - first)) ** 2
            p.of_chord = OF_CHORD * self.spread * fmin(share, 1 - share)
            p.of_chord *= (end - start) / self.span
            over = self.leverages.at(p.segment, p.time) - 1
            is_inside = 0 < i < PROBES - 1
            p.variance = over * self.noises[p.segment] if over > 0 and is_inside else 0
            # Few samples suffice for lines that meet, unless they meet far off.
            if self.dofs[p.segment] <= 2 and not has_jump:
                if p.departure <= PLAUSIBLE * PLAUSIBLE * p.of_chord:
                    p.variance = 0
            # A piece may run off before a found jump brings it back. That jump may as
            # well have come earlier, by the share of the gap that is passed.
            over = fmax(p.value - fmax(first, last), fmin(first, last) - p.value)
            passed = share if p.segment == before else 1 - share
            passed -= 2 * self.step / (end - start)
            if over > 0 and passed > 0:
                p.variance += fmin(over * over, jump * jump) * passed

    cdef double first_failure(self, int i, int direction) noexcept:
        """The time at which the error first exceeds the chord's, or the polynomial's
        departure from the chord so far, going from probe i; NaN if it never does."""
        cdef double departure = 0, ratio, earlier = 0, share
        cdef Probe* p
        cdef Probe* passed
        while 0 <= i + direction < PROBES:
            passed, p = self.probes + i, self.probes + i + direction
            departure = fmax(departure, p.departure)
            ratio = p.variance / fmax(fmin(p.of_chord, departure), self.tolerated)
            if not ratio <= 1:
                share = (1 - earlier) / (ratio - earlier)
                if isnan(share) or p.segment != passed.segment:
                    return passed.time
                return passed.time + share * (p.time - passed.time)
            i, earlier = i + direction, ratio
        return NAN

    cdef tuple bridge(
        self, Py_ssize_t first, double sample, double start, double end,
        double following
    ):
        """Both times, levels, bends and widths, and the time of any known jump."""
        cdef Py_ssize_t before = self.segment_at(first, start)
        cdef Py_ssize_t after = self.segment_at(before, end)
        cdef double low, high, left, right, chord, step = NAN
        low, left = self.value_and_slope(before, start)
        high, right = self.value_and_slope(after, end)
        chord = (high - low) / (end - start)
        # A known jump has its place. A found one may lie anywhere, as the chord has it.
        if after > before and self.is_jump[before] and not self.is_found[before]:
            chord, step = 0, self.edges[before]
        left = left - chord if start > sample else 0
        right = right - chord if end < following else 0
        return (
            start, end, low, high, left, right,
            self.width(start - sample, end - start, left),
            self.width(following - end, end - start, right), step,
        )

    cdef double width(self, double reach, double length, double bend) noexcept:
        return fmin(fmin(BEND * reach, length), sqrt(self.spread) / fabs(bend))


def draw_bridges(
    const double[:, ::1] times,
    const double[:, ::1] levels,
    const double[:, ::1] bends,
    const double[:, ::1] widths,
    const double[::1] steps,
    const Py_ssize_t[::1] places,
    const double[::1] t,
    double[:] values,
):
    """Overwrite the values at the times whose `places` among the bridges' ends are odd.

    The first four arrays hold both ends of each bridge. It is the chord between them,
    or a step where `steps` is not NaN. At each end it leaves that with the slope in
    `bends`, and returns to it within `widths`, as a cubic Hermite spline does.
    """
    cdef Py_ssize_t i, b, end
    cdef double share, distance, left
    with nogil:
        for i in range(t.shape[0]):
            if places[i] % 2 == 0:
                continue
            b = places[i] // 2
            share = (t[i] - times[b, 0]) / (times[b, 1] - times[b, 0])
            if steps[b] == steps[b]:
                share = t[i] >= steps[b]
            values[i] = levels[b, 0] + share * (levels[b, 1] - levels[b, 0])
            for end in range(2):
                distance = t[i] - times[b, end]
                if -widths[b, end] < distance < widths[b, end]:
                    left = 1 - fmax(distance, -distance) / widths[b, end]
                    values[i] += bends[b, end] * distance * left * left
