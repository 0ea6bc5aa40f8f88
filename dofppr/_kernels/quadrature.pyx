"""A long stretch of samples as a few points, which cost any polynomial the same.

For polynomials of m dofs, take the m nodes and weights of Gauss's quadrature for the
stretch's times, and at each node the value of the stretch's own fit. That rule is exact
for squares of such polynomials, so their cost at the samples is their cost at the
nodes, plus the cost of that fit. Stretches halve as in a binary tree, so a segment
grows by any number of samples in logarithmic time.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, fabs, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from .machine cimport (
    ALPHA, BETA, COEFFICIENT, HEAD_SIZE, LEVEL_SIZE, NOISE_FLOOR, NORM, ORIGIN_T,
    ORIGIN_Y, RESIDUAL, TILE, Samples, active_loops,
)
from .memory cimport SPARE, aligned, zeroed

cdef enum:
    # A rule has these two numbers. Then come its nodes, their weights, their rounding
    # errors and their values. Times and values count from the stretch's first sample.
    STATUS, OWN_COST, NODES
cdef enum:
    UNKNOWN, SOUND, UNSOUND
cdef enum:
    # Over fewer than so many of the shortest stretches, finding the rules does not pay.
    FEWEST_STRETCHES = 4
    MOST_SWEEPS = 60

# Even times have a recurrence whose beta is 1/16 of their squared span. Far below that
# they lie in clusters, and the nodes' rounding would show.
cdef double LEAST_BETA = 0.01


cdef class Quadratures:
    """The rules of one series, each found when it is first needed."""

    def __init__(self, Py_ssize_t max_dofs, Py_ssize_t channels):
        self.loops, self.max_dofs, self.shortest = active_loops(), max_dofs, TILE
        while 2 * self.shortest < 5 * max_dofs:
            self.shortest *= 2
        self.rule_size = NODES + (3 + channels) * max_dofs
        self.state_size = HEAD_SIZE(channels) + max_dofs * LEVEL_SIZE(channels)

    def __dealloc__(self):
        free(self.rules)

    cdef int add(
        self, double* state, Py_ssize_t dofs, Py_ssize_t sample, Py_ssize_t stop,
        double* costs
    ) except -1 nogil:
        """Add samples to a tile whose lanes have all begun. `costs` is scratch."""
        cdef Py_ssize_t length, shortest = self.shortest
        if stop - sample < FEWEST_STRETCHES * shortest:
            self.add_each(state, dofs, &self.samples, sample, stop, costs)
            return 0
        while sample < stop:
            length = shortest - sample % shortest
            if length < shortest or sample + length > stop:
                length = min(length, stop - sample)
                self.add_each(
                    state, dofs, &self.samples, sample, sample + length, costs
                )
            else:
                while sample % (2 * length) == 0 and sample + 2 * length <= stop:
                    length *= 2
                with self.lock:
                    if self.rules == NULL:
                        self.rules = <double*>zeroed(
                            2 * self.samples.size // shortest * self.rule_size
                            + 2 * self.state_size + TILE * self.max_dofs * TILE + SPARE,
                            sizeof(double),
                        )
                    self.prepare(sample, length)
                self.add_stretch(state, dofs, sample, length, costs)
            sample += length
        return 0

    cdef double* rule_of(self, Py_ssize_t first, Py_ssize_t length) noexcept nogil:
        """The rules lie in the order of their stretches' middles, after the scratch."""
        cdef Py_ssize_t scratch = 2 * self.state_size + TILE * self.max_dofs * TILE
        cdef Py_ssize_t place = (2 * first + length) // self.shortest - 1
        return aligned(self.rules) + scratch + place * self.rule_size

    cdef void prepare(self, Py_ssize_t first, Py_ssize_t length) noexcept nogil:
        """Find a stretch's rule from those of its halves."""
        cdef double* rule = self.rule_of(first, length)
        cdef double* state = aligned(self.rules)
        cdef double* costs = state + self.state_size
        cdef const Samples* samples = &self.samples
        cdef Py_ssize_t lane, c
        if rule[STATUS] != UNKNOWN:
            return
        if length > self.shortest:
            self.prepare(first, length // 2)
            self.prepare(first + length // 2, length // 2)
        memset(state, 0, self.state_size * sizeof(double))
        for lane in range(TILE):
            state[ORIGIN_T * TILE + lane] = samples.t[first] * samples.t_factor
            for c in range(samples.channels):
                state[(ORIGIN_Y + c) * TILE + lane] = (
                    samples.y[first * samples.channels + c] * samples.y_factor
                )
        self.add_stretch(state, self.max_dofs, first, length, costs)
        rule[STATUS] = SOUND if find_rule(
            state, self.max_dofs, samples.channels,
            (samples.t[first + length - 1] - samples.t[first]) * samples.t_factor,
            rule, costs,
        ) else UNSOUND

    cdef void add_stretch(
        self, double* state, Py_ssize_t dofs, Py_ssize_t first, Py_ssize_t length,
        double* costs
    ) noexcept nogil:
        cdef const double* rule = self.rule_of(first, length)
        cdef const double* nodes = rule + NODES
        cdef Py_ssize_t k, lane, m = self.max_dofs, channels = self.samples.channels
        cdef double* level = state + HEAD_SIZE(channels)
        cdef double* saved = costs + TILE * m * TILE
        cdef Samples points = Samples(
            nodes, nodes + 3 * m, nodes + m, nodes + 2 * m, 1, 1, 1, m, channels
        )
        if rule[STATUS] != SOUND and length == self.shortest:
            self.add_each(state, dofs, &self.samples, first, first + length, costs)
        elif rule[STATUS] != SOUND:
            self.add_stretch(state, dofs, first, length // 2, costs)
            self.add_stretch(state, dofs, first + length // 2, length // 2, costs)
        else:
            self.shift_origins(state, first, saved)
            self.add_each(state, dofs, &points, 0, m, costs)
            memcpy(state + ORIGIN_T * TILE, saved, TILE * sizeof(double))
            memcpy(
                state + ORIGIN_Y * TILE, saved + TILE, channels * TILE * sizeof(double)
            )
            for k in range(dofs):
                for lane in range(TILE):
                    level[k * LEVEL_SIZE(channels) + RESIDUAL * TILE + lane] += (
                        rule[OWN_COST]
                    )

    cdef void add_each(
        self, double* state, Py_ssize_t dofs, const Samples* samples, Py_ssize_t sample,
        Py_ssize_t stop, double* costs
    ) noexcept nogil:
        while sample < stop:
            self.loops.extend_tile(
                state, samples, -TILE - dofs, sample, min(sample + TILE, stop), dofs,
                costs,
            )
            sample += TILE

    cdef void shift_origins(
        self, double* state, Py_ssize_t first, double* saved
    ) noexcept nogil:
        """Save the lanes' origins, and count them from a sample."""
        cdef const Samples* samples = &self.samples
        cdef Py_ssize_t lane, c
        for lane in range(TILE):
            saved[lane] = state[ORIGIN_T * TILE + lane]
            state[ORIGIN_T * TILE + lane] -= samples.t[first] * samples.t_factor
            for c in range(samples.channels):
                saved[(1 + c) * TILE + lane] = state[(ORIGIN_Y + c) * TILE + lane]
                state[(ORIGIN_Y + c) * TILE + lane] -= (
                    samples.y[first * samples.channels + c] * samples.y_factor
                )


cdef bint find_rule(
    const double* state, Py_ssize_t m, Py_ssize_t channels, double span, double* rule,
    double* scratch
) noexcept nogil:
    """From the recurrence in a tile's first lane, after Golub and Welsch (1969). Return
    whether the rule is sound."""
    cdef const double* level = state + HEAD_SIZE(channels)
    cdef double total = level[NORM * TILE]
    cdef double* nodes = rule + NODES
    cdef double* beside = scratch
    # By node, a constant and then each channel, in the orthonormal polynomials.
    cdef double* vectors = scratch + m
    cdef double root
    cdef Py_ssize_t k, c, width = 1 + channels
    for k in range(m):
        if k > 0 and not level[BETA * TILE] / span > LEAST_BETA * span:
            return False
        nodes[k], vectors[k * width] = level[ALPHA * TILE] / span, k == 0
        beside[k - 1 if k else m - 1] = sqrt(level[BETA * TILE]) / span if k else 0
        root = sqrt(level[NORM * TILE]) / sqrt(total)
        for c in range(channels):
            vectors[k * width + 1 + c] = level[(COEFFICIENT + c) * TILE] * root
        rule[OWN_COST] = level[RESIDUAL * TILE]
        level += LEVEL_SIZE(channels)
    if not diagonalize(nodes, beside, m, vectors, width):
        return False
    for k in range(m):
        nodes[k] *= span
        nodes[m + k] = total * vectors[k * width] * vectors[k * width]
        for c in range(channels):
            nodes[3 * m + k * channels + c] = (
                vectors[k * width + 1 + c] / vectors[k * width]
            )
    nodes[2 * m] = state[NOISE_FLOOR * TILE]
    return True


cdef bint diagonalize(
    double* diagonal, double* beside, Py_ssize_t size, double* vectors, Py_ssize_t width
) noexcept nogil:
    """Turn a symmetric tridiagonal matrix of norm about 1 into its eigenvalues, by QR
    steps with Wilkinson's shift. The rows of `vectors` undergo the same rotations."""
    cdef Py_ssize_t i, j, sweeps = 0, first, last = size - 1
    cdef double half, x, z, radius, cosine, sine, a, b, c
    while last > 0 and sweeps < MOST_SWEEPS * size:
        first = last
        while first > 0 and fabs(beside[first - 1]) > DBL_EPSILON / 4:
            first -= 1
        if first == last:
            last -= 1
            continue
        sweeps += 1
        half, b = (diagonal[last - 1] - diagonal[last]) / 2, beside[last - 1]
        x = b * b / (half + copysign(sqrt(half * half + b * b), half))
        x, z = diagonal[first] - diagonal[last] + x, beside[first]
        for i in range(first, last):  # chase the bulge z down the matrix
            radius = sqrt(x * x + z * z)
            cosine, sine = x / radius, z / radius
            if i > first:
                beside[i - 1] = radius
            a, b, c = diagonal[i], beside[i], diagonal[i + 1]
            half = sine * (sine * (c - a) + 2 * cosine * b)
            diagonal[i], diagonal[i + 1] = a + half, c - half
            x = beside[i] = cosine * (sine * (c - a) + 2 * cosine * b) - b
            if i + 1 < last:
                z, beside[i + 1] = sine * beside[i + 1], cosine * beside[i + 1]
            for j in range(i * width, (i + 1) * width):
                a, b = vectors[j], vectors[j + width]
                vectors[j], vectors[j + width] = (
                    cosine * a + sine * b, cosine * b - sine * a
                )
    return last == 0
