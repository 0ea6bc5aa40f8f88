cimport cython

from .machine cimport TILE, Loops, Samples

# What the prior is learned from, as sums over segments: three for all channels, and
# then four for each.
cdef enum:
    SEGMENTS, CURVES, HIGHER_DOFS, SHARED_SUMS
cdef enum:
    NOISE_SQUARES, NOISE_DOFS, CURVE_SQUARES, CURVE_DOFS, CHANNEL_SUMS


@cython.final
cdef class OpenSegments:
    cdef readonly Py_ssize_t size, channels, max_dofs
    cdef list streams
    cdef const Loops* loops
    cdef Samples* samples  # by channel
    cdef const double[::1] t, first_weights, rows, log_priors, noises
    cdef const double[:, ::1] y, scatter, variances
    cdef double prior_dofs
    cdef Py_ssize_t state_size, tiles
    # By tile and channel, the streams' states and then their latest costs.
    cdef double[:, :, ::1] states
    cdef Py_ssize_t[::1] starts  # by lane; -1 if it is free
    cdef Py_ssize_t[::1] used  # by tile, its number of lanes
    # Of the latest call of `weigh`: the probability of each number of dofs, and by
    # channel and degree the share of a coefficient that the prior takes back.
    cdef double[::1] degrees
    cdef double[:, ::1] shrinkage
    cdef double[::1] factors  # scratch

    cdef inline double* lane_of(self, Py_ssize_t lane, Py_ssize_t c) noexcept nogil:
        return &self.states[lane // TILE, c, lane % TILE]

    cdef Py_ssize_t open(self, Py_ssize_t sample) except -1 nogil
    cdef void close(self, Py_ssize_t lane) noexcept nogil
    cdef int add(self, Py_ssize_t sample) except -1 nogil
    cdef double weigh(self, Py_ssize_t lane, Py_ssize_t stop) noexcept nogil
    cdef double gain(self, const double* state, Py_ssize_t k) noexcept nogil
    cdef void tally(self, Py_ssize_t lane, Py_ssize_t stop, double* sums) noexcept nogil
    cdef void add_curve(
        self, Py_ssize_t lane, Py_ssize_t stop, double mass, double[:, :, ::1] moments,
        double* ends
    ) noexcept nogil
