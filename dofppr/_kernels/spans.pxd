# How the free fit of the samples after a knot extends a history, as in a Kalman filter.

from libc.math cimport INFINITY

from .envelope cimport History
from .machine cimport (
    ALPHA, BETA, COEFFICIENT, HEAD_SIZE, LEVEL_SIZE, NORM, ORIGIN_T, ORIGIN_Y, TILE,
)


# Such a fit, and how it sees the knot and the next sample.
cdef struct Span:
    double cost
    double at_knot, ahead  # its values, less the signal there
    double precision, variance  # of the first, and of the second
    double carry, rest  # the second's slope on the first, and its variance given that


cdef struct Point:
    double time, signal


cdef inline void fill_spans(
    Span* spans, Py_ssize_t most_dofs, const double* lane, const double* costs,
    Py_ssize_t seen, Py_ssize_t highest, Point knot, Point following
) noexcept nogil:
    """By dofs, from the stream's `lane` after `seen` samples. With the knot, those fix
    a polynomial up to the degree `highest`.

    The fits have not seen the next sample: at a sample of their own, beside a long gap,
    the polynomials' recurrence loses all digits.
    """
    cdef const double* level = lane + HEAD_SIZE(1)
    cdef double x_knot = knot.time - lane[ORIGIN_T * TILE]
    cdef double x_next = following.time - lane[ORIGIN_T * TILE]
    cdef double at_knot = 1, at_next = 1, old_knot = 0, old_next = 0
    cdef double norm, inverse, surprise, alpha, beta, origin = lane[ORIGIN_Y * TILE]
    cdef Span span = Span(
        0, origin - knot.signal, origin - following.signal, level[NORM * TILE], 0, 1, 0
    )
    cdef Py_ssize_t k
    for k in range(most_dofs):
        norm = level[NORM * TILE]
        span.cost = costs[k * TILE]
        span.at_knot += level[COEFFICIENT * TILE] * at_knot
        span.ahead += level[COEFFICIENT * TILE] * at_next
        span.variance += at_next / norm * at_next if k < seen else INFINITY
        if k > highest:
            span.rest = INFINITY
        elif k > 0:
            inverse = 1 / (norm + span.precision * at_knot * at_knot)
            surprise = at_next - span.carry * at_knot
            span.rest += surprise * inverse * surprise
            span.carry += surprise * (span.precision * at_knot * inverse)
            span.precision *= norm * inverse
        spans[k + 1] = span
        alpha, beta = level[ALPHA * TILE], level[BETA * TILE]
        old_knot, at_knot = at_knot, (x_knot - alpha) * at_knot - beta * old_knot
        old_next, at_next = at_next, (x_next - alpha) * at_next - beta * old_next
        level += LEVEL_SIZE(1)


cdef inline History forecast(History old, const Span* span) noexcept nogil:
    """The history at the next sample, before it sees the signal there."""
    cdef double mismatch = old.mean - span.at_knot, pull
    old.cost += span.cost
    if old.variance == INFINITY:
        old.mean, old.variance = span.ahead, span.variance
        return old
    pull = 1 / (1 + old.variance * span.precision)
    old.cost += mismatch * span.precision * mismatch * pull
    old.mean = span.ahead + span.carry * pull * mismatch
    old.variance = span.rest + span.carry * (old.variance * pull) * span.carry
    return old
