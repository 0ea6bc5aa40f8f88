from .machine cimport Loops


cdef class CostStream:
    cdef readonly Py_ssize_t size, max_dofs
    cdef const Loops* loops
    # The doubles that a tile carries from block to block. With none, `extend` serves
    # only the open block, and only tiles of consecutive starts.
    cdef Py_ssize_t state_size
    # The rough number of cycles that `extend` takes.
    cdef double work_per_tile
    # The most that a cost loses by being taken for an exact fit.
    cdef double blur

    cdef int open_block(self, Py_ssize_t block, Py_ssize_t oldest_tile) except -1 nogil
    cdef void start_lanes(
        self, double* state, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t sample,
        Py_ssize_t step
    ) noexcept nogil
    cdef void extend(
        self, double* state, Py_ssize_t first_start, Py_ssize_t sample, double* costs
    ) noexcept nogil


cdef void forbid_short_segments(
    double* costs, Py_ssize_t tile, Py_ssize_t block, Py_ssize_t max_dofs,
    Py_ssize_t min_length
) noexcept nogil
