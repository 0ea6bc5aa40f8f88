cdef class Leverages:
    cdef const double[::1] origins, scales
    cdef const double[:, ::1] centres, norms
    cdef const Py_ssize_t[::1] terms

    cdef double at(self, Py_ssize_t s, double t) noexcept nogil
