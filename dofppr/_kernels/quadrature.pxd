cimport cython

from .machine cimport Loops, Samples


cdef class Quadratures:
    cdef const Loops* loops
    cdef Samples samples
    cdef Py_ssize_t max_dofs, shortest, rule_size, state_size
    cdef double* rules  # NULL until one is needed
    cdef cython.pymutex lock  # solvers on several threads share the rules

    cdef int add(
        self, double* state, Py_ssize_t dofs, Py_ssize_t sample, Py_ssize_t stop,
        double* costs
    ) except -1 nogil
    cdef double* rule_of(self, Py_ssize_t first, Py_ssize_t length) noexcept nogil
    cdef void prepare(self, Py_ssize_t first, Py_ssize_t length) noexcept nogil
    cdef void add_stretch(
        self, double* state, Py_ssize_t dofs, Py_ssize_t first, Py_ssize_t length,
        double* costs
    ) noexcept nogil
    cdef void add_each(
        self, double* state, Py_ssize_t dofs, const Samples* samples, Py_ssize_t sample,
        Py_ssize_t stop, double* costs
    ) noexcept nogil
    cdef void shift_origins(
        self, double* state, Py_ssize_t first, double* saved
    ) noexcept nogil
