from .memory cimport Growing


# From total dofs `first` on, up to the next run, a row's last segment is `choice`.
cdef struct Run:
    int first, choice


# From `gamma` on, up to its next piece, prefix `stop` ends in the segment `choice`.
cdef struct PrefixEntry:
    double gamma, slack
    int stop, choice


cdef class Envelopes:
    cdef Py_ssize_t size, max_dofs, surcharge
    cdef Growing runs, pieces
    cdef Py_ssize_t[::1] first_run
    # The hull of the latest row, by ascending dofs.
    cdef Py_ssize_t count
    cdef int[::1] dofs
    cdef double[::1] costs

    cdef void find_hull(self, const double* row, Py_ssize_t width) noexcept nogil
    cdef PrefixEntry lower_end(self, Py_ssize_t vertex) noexcept nogil
    cdef Py_ssize_t dofs_at(self, double gamma) noexcept nogil
    cdef int record_pieces(self, Py_ssize_t stop, const double* choices) except -1 nogil
    cdef int record_runs(
        self, Py_ssize_t stop, const int* cells, Py_ssize_t count, const double* choices
    ) except -1 nogil
    cdef Py_ssize_t walk(self, int model, void* memory, Growing* found) except -1 nogil
