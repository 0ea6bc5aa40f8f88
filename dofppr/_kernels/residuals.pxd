from .machine cimport Loops


cdef class CostStream:
    cdef readonly Py_ssize_t size, max_dofs
    cdef const Loops* loops
    # The rough number of cycles that `fill` takes.
    cdef double work_per_tile

    cdef int open_block(self, Py_ssize_t block, Py_ssize_t oldest_tile) except -1 nogil
    cdef void fill(self, Py_ssize_t tile, double* costs) noexcept nogil
    cdef void release(self, Py_ssize_t tile) noexcept nogil


cdef void forbid_short_segments(
    double* costs, Py_ssize_t tile, Py_ssize_t block, Py_ssize_t max_dofs,
    Py_ssize_t min_length
) noexcept nogil
