# What the segments on one side say of the value at a knot, and what they cost. The
# variance is infinite where they say nothing.
cdef struct Anchor:
    double knot, mean, variance, cost


# Its knot lies before its first sample, and not before the sample before that. Only a
# known one may lie on the first. It is NaN if the piece begins freely.
cdef struct Piece:
    Py_ssize_t start, stop, dofs
    double knot


cdef class AnchoredFit:
    cdef readonly double cost, scale
    cdef Py_ssize_t dofs
    cdef bint is_loose  # it has more dofs than there are distinct times
    cdef double level
    cdef double* nodes
    cdef double* factors
    cdef double* row
    cdef double* triangle

    cdef int solve(
        self, const double* t, const double* y, const double* weight, Py_ssize_t count,
        Py_ssize_t dofs, Anchor anchor
    ) except -1
    cdef Anchor anchor_at(self, double x) noexcept


cdef class ChainFits:
    cdef const double[::1] t, y, weight

    cdef AnchoredFit anchored(
        self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t dofs, Anchor anchor
    )
    cdef Anchor across(self, Piece piece, Anchor anchor, double knot) except *
    cdef int from_the_right(
        self, const Piece* pieces, Py_ssize_t count, Anchor* anchors
    ) except -1


cdef Anchor no_anchor() noexcept
