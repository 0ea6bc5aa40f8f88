from .machine cimport Loops, Samples
from .quadrature cimport Quadratures

cdef enum:
    SAMPLES_OF_A_LINE = 3


cdef class CostStream:
    cdef readonly Py_ssize_t size, max_dofs
    cdef const Loops* loops
    # The doubles that a tile carries from block to block. With none, `extend` serves
    # only the open block, and only tiles of consecutive starts.
    cdef Py_ssize_t state_size
    # The rough number of cycles that `extend` takes.
    cdef double work_per_tile
    # The most that a cost loses by being taken for an exact fit.
    cdef readonly double blur
    # By sample: the last known break up to it, or 0. NULL if there are none.
    cdef const Py_ssize_t* openings
    cdef object openings_array
    # The fewest dofs of any segment, and of one beside a known break.
    cdef Py_ssize_t min_dofs, min_beside_known

    cdef inline Py_ssize_t opening(self, Py_ssize_t sample) noexcept nogil:
        """Where the stretch between known breaks that holds a sample begins."""
        return self.openings[min(sample, self.size - 1)] if self.openings else 0

    cdef inline bint is_known(self, Py_ssize_t sample) noexcept nogil:
        return sample > 0 and self.opening(sample) == sample

    cdef inline (Py_ssize_t, Py_ssize_t) dofs_allowed(
        self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t min_length
    ) noexcept nogil:
        """A segment's fewest and most, as its length and the known breaks allow."""
        cdef Py_ssize_t opening = self.opening(stop - 1), fewest = 1
        if start < opening or (start > opening and stop - start < min_length):
            return 1, 0
        if self.is_known(start) or self.is_known(stop):
            if start > opening or stop - start >= SAMPLES_OF_A_LINE:
                fewest = min(2, self.min_beside_known)
        return fewest, min(max(stop - start - 1, 1), self.max_dofs)

    cdef bint may_start(self, Py_ssize_t sample, Py_ssize_t min_length) noexcept nogil
    cdef void forbid(
        self, double* costs, Py_ssize_t tile, Py_ssize_t block, Py_ssize_t min_length
    ) noexcept nogil
    cdef int open_block(self, Py_ssize_t block, Py_ssize_t oldest_tile) except -1 nogil
    cdef void start_lanes(
        self, double* state, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t sample,
        Py_ssize_t step
    ) noexcept nogil
    cdef void extend(
        self, double* state, Py_ssize_t first_start, Py_ssize_t sample, double* costs
    ) noexcept nogil
    cdef int skip(
        self, double* state, Py_ssize_t sample, Py_ssize_t stop, double* costs
    ) except -1 nogil


cdef class PolynomialStream(CostStream):
    cdef readonly object noise  # the cost of each sample's rounding errors
    cdef object arrays
    cdef Samples samples
    cdef Quadratures quadratures

    cdef void subtract_prediction(
        self, const double* lane, Py_ssize_t sample, Py_ssize_t dofs, double* errors
    ) noexcept nogil
    cdef void expand(
        self, const double* lane, Py_ssize_t sample, Py_ssize_t dofs, double scale,
        double* basis, double* powers
    ) noexcept nogil
    cdef int visit(
        self, starts, const Py_ssize_t[::1] stop, const Py_ssize_t[::1] wanted,
        const double[::1] scales, double[::1] costs, double[:, :, ::1] results
    ) except -1


cdef inline double time_at(const Samples* samples, Py_ssize_t i) noexcept nogil:
    return samples.t[i] * samples.t_factor


cdef inline double signal_at(
    const Samples* samples, Py_ssize_t i, Py_ssize_t c
) noexcept nogil:
    return samples.y[i * samples.channels + c] * samples.y_factor
