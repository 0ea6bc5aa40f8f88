# The lower envelope of parabolas under a flat cap.

from libc.math cimport INFINITY, copysign, sqrt

from .memory cimport Growing, append


# A model up to a knot. With the value x there, it costs
# cost + (x - mean)**2 / variance. The variance is infinite where x is free.
cdef struct History:
    double cost, mean, variance
    int parent  # the history that its last segment extends
    int start, dofs  # of that segment


cdef struct Rival:
    History history
    double curvature
    bint is_kept


# From the end of the arc before it, up to `high`, this rival is lowest.
cdef struct Arc:
    double high
    Py_ssize_t owner


cdef struct Envelope:
    Growing rivals  # all that were ever lowest somewhere; the first is the cap
    Growing arcs, spare


cdef inline Rival* rival_at(const Envelope* envelope, Py_ssize_t i) noexcept nogil:
    return <Rival*>envelope.rivals.data + i


cdef inline Py_ssize_t count_rivals(const Envelope* envelope) noexcept nogil:
    return envelope.rivals.size // sizeof(Rival)


cdef inline int reset(Envelope* envelope, double cap) except -1 nogil:
    envelope.rivals.size = envelope.arcs.size = 0
    (<Rival*>append(&envelope.rivals, sizeof(Rival)))[0] = (
        Rival(History(cap, 0, INFINITY, 0, 0, 0), 0, False)
    )
    return add_arc(&envelope.arcs, INFINITY, 0)


cdef inline int add_arc(Growing* arcs, double high, Py_ssize_t owner) except -1 nogil:
    if arcs.size > 0 and (<Arc*>(arcs.data + arcs.size) - 1).owner == owner:
        arcs.size -= sizeof(Arc)
    (<Arc*>append(arcs, sizeof(Arc)))[0] = Arc(high, owner)
    return 0


# square * z**2 + 2 * linear * z + constant, where z counts from the new mean.
cdef struct Excess:
    double square, linear, constant


cdef inline Excess excess_over(const Rival* old, const Rival* new) noexcept nogil:
    cdef double shift = old.history.mean - new.history.mean
    # The margin keeps out twins, which differ by rounding alone.
    cdef double rise = new.history.cost * (1 + 1e-13) - old.history.cost
    return Excess(
        new.curvature - old.curvature, old.curvature * shift,
        rise - old.curvature * shift * shift,
    )


cdef inline double value_at(Excess excess, double z) noexcept nogil:
    return (excess.square * z + 2 * excess.linear) * z + excess.constant


cdef inline double depth_under(
    const Envelope* envelope, const History* new
) noexcept nogil:
    """How far a parabola dips under the envelope; negative if it stays above."""
    cdef Rival rival = Rival(new[0], 1 / new.variance, False)
    cdef const Arc* arcs = <Arc*>envelope.arcs.data
    cdef Py_ssize_t count = envelope.arcs.size // sizeof(Arc)
    cdef Py_ssize_t i, side, half, middle = 0, span = count
    cdef double near, far, least = INFINITY, cap = rival_at(envelope, 0).history.cost
    # Beyond this distance from its mean it lies above the cap, and so above them all.
    cdef double reach = sqrt((cap - new.cost) * new.variance)
    cdef Excess excess
    while span > 1:
        half = span // 2
        middle += half * (arcs[middle + half - 1].high <= new.mean)
        span -= half
    # Outwards from its mean, until it rises away from a wider one, as it will for good.
    for side in range(-1, 2, 2):
        i, near = middle, 0
        while 0 <= i < count:
            excess = excess_over(rival_at(envelope, arcs[i].owner), &rival)
            excess.linear *= side
            least = min(least, value_at(excess, near))
            if side > 0:
                far = arcs[i].high - new.mean
            else:
                far = new.mean - arcs[i - 1].high if i > 0 else INFINITY
            if excess.square > 0 and excess.square * far > -excess.linear:
                if excess.square * near < -excess.linear:
                    least = min(least, value_at(excess, -excess.linear / excess.square))
                break
            if far > reach:
                break
            i, near = i + side, far
    return -least


cdef inline int offer(Envelope* envelope, const History* new) except -1 nogil:
    """Let a parabola take over where it is lowest."""
    cdef Rival rival
    cdef double reach
    if depth_under(envelope, new) > 0:
        rival = Rival(new[0], 1 / new.variance, False)
        reach = sqrt((rival_at(envelope, 0).history.cost - new.cost) * new.variance)
        if 0 < reach < INFINITY:
            take_over(envelope, &rival, reach)
    return 0


cdef inline int take_over(
    Envelope* envelope, const Rival* new, double reach
) except -1 nogil:
    cdef Py_ssize_t i, k, newcomer = count_rivals(envelope)
    cdef double mean = new.history.mean, low = -INFINITY, high, root
    cdef double[3] cuts
    cdef Growing* result = &envelope.spare
    cdef Excess excess
    cdef Arc arc
    cdef bint is_lower
    (<Rival*>append(&envelope.rivals, sizeof(Rival)))[0] = new[0]
    result.size = 0
    for i in range(<Py_ssize_t>(envelope.arcs.size // sizeof(Arc))):
        arc = (<Arc*>envelope.arcs.data)[i]
        excess = excess_over(rival_at(envelope, arc.owner), new)
        high = min(arc.high - mean, reach)
        if low < -reach < high:
            add_arc(result, mean - reach, arc.owner)
        low = max(low, -reach)
        if low < high:
            # Without real roots, both cuts are NaN and are passed over.
            root = excess.linear * excess.linear - excess.square * excess.constant
            root = -excess.linear - copysign(sqrt(root), excess.linear)
            cuts[0], cuts[1] = root / excess.square, excess.constant / root
            if cuts[1] < cuts[0]:
                cuts[0], cuts[1] = cuts[1], cuts[0]
            cuts[2] = high
            for k in range(3):
                if low < cuts[k] <= high:
                    is_lower = value_at(excess, (low + cuts[k]) / 2) < 0
                    add_arc(result, mean + cuts[k], newcomer if is_lower else arc.owner)
                    low = cuts[k]
        if not -reach < high < reach:
            add_arc(result, arc.high, arc.owner)
        low = arc.high - mean
    envelope.arcs, envelope.spare = envelope.spare, envelope.arcs
    return 0


cdef inline void mark_kept(Envelope* envelope, double cap) noexcept nogil:
    """Those that are lowest somewhere under this cap, which may be a lower one."""
    cdef double low = -INFINITY, offset
    cdef Py_ssize_t i
    cdef const Arc* arcs = <Arc*>envelope.arcs.data
    cdef Rival* rival
    for i in range(<Py_ssize_t>(envelope.arcs.size // sizeof(Arc))):
        rival = rival_at(envelope, arcs[i].owner)
        offset = max(low - rival.history.mean, rival.history.mean - arcs[i].high, 0)
        if arcs[i].owner and rival.history.cost + rival.curvature * offset**2 < cap:
            rival.is_kept = True
        low = arcs[i].high
