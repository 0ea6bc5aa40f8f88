"""Moves the knots of joined pieces between the samples, one break at a time.

A knot between two samples can cost the exact solver a second knot, a higher degree or
a jump. So besides moving each knot, a sweep undoes those while that lowers the
objective.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, isnan
from libc.stdlib cimport free
from libc.string cimport memmove

import numpy as np

from .anchored cimport Anchor, AnchoredFit, ChainFits, Piece, no_anchor
from .machine cimport TIE
from .memory cimport zeroed

cdef enum:
    MOST_ROOT_STEPS = 200


# Two neighbours, with their cost and penalties.
cdef struct Pair:
    double objective
    Piece before, after


cdef class Refiner:
    """The three prices and `blur` are in the unit of the fits' costs.

    A piece has `min_length` samples, or `beside_known` at a break that `is_known`,
    which is by start and has one more entry for the end.
    """

    cdef ChainFits fits
    cdef const unsigned char[::1] is_known
    cdef Py_ssize_t min_length, beside_known
    cdef double gamma, segment_penalty, jump_price, blur, lowest, highest
    cdef bint keep_count, keep_dofs
    # During a sweep: the pieces, the window's first and last one, and the anchors at
    # its two ends.
    cdef Piece* pieces
    cdef Py_ssize_t count, first, last
    cdef Anchor left, right
    cdef Pair best

    def __init__(
        self, ChainFits fits, const unsigned char[::1] is_known, Py_ssize_t min_length,
        Py_ssize_t beside_known, double gamma, double segment_penalty,
        double jump_price, double blur, bint keep_count, bint keep_dofs
    ):
        self.keep_dofs, self.jump_price = keep_dofs, jump_price
        self.fits, self.is_known, self.keep_count = fits, is_known, keep_count
        self.min_length, self.beside_known = min_length, beside_known
        self.gamma, self.segment_penalty, self.blur = gamma, segment_penalty, blur
        # Two curves may cross anywhere in a long gap, but a knot stays near the data.
        y = np.asarray(fits.y)
        low, high = y.min(), y.max()
        self.lowest, self.highest = low - (high - low), high + (high - low)

    def sweep(self, Piece[::1] pieces):
        """Improve each break in turn, in place. Return the number of pieces that are
        left, the gain, and the cost before it."""
        cdef Anchor* rights = <Anchor*>zeroed(pieces.shape[0] + 1, sizeof(Anchor))
        cdef double gain = 0, noise
        self.pieces, self.count = &pieces[0], pieces.shape[0]
        self.first, self.left = 0, no_anchor()
        try:
            self.fits.from_the_right(self.pieces, self.count, rights)
            noise = self.blur + TIE * rights[0].cost
            while self.first + 1 < self.count:
                gain += self.improve_from_first(rights, noise)
                self.first += 1
                self.left = self.fits.across(
                    self.pieces[self.first - 1], self.left, self.pieces[self.first].knot
                )
            return self.count, gain, rights[0].cost
        finally:
            free(rights)

    cpdef double crossing(
        self, AnchoredFit one, AnchoredFit other, double low, double high
    ) noexcept:
        """Where two fits cross between these times, or else the earlier."""
        cdef double knot = root_between(one, other, low, high)
        cdef bint is_near = self.lowest <= one.anchor_at(knot).mean <= self.highest
        return knot if is_near and knot < high else low

    cdef double improve_from_first(self, Anchor* rights, double noise) except? -1:
        """Try two pieces in the place of the next two, and then of the next three."""
        cdef Py_ssize_t last, later, most = 1 if self.keep_count else 2
        cdef Piece* pieces = self.pieces
        cdef double gain = 0, now
        for last in range(self.first + 1, self.first + most + 1):
            if last >= self.count or self.is_known[pieces[last].start]:
                break
            self.last, self.right = last, rights[last + 1]
            now = self.objective()
            if not self.find_pair_under(now - noise):
                continue
            gain += now - self.best.objective
            if last == self.first + 2:
                later, self.count = self.count - last, self.count - 1
                memmove(pieces + last - 1, pieces + last, later * sizeof(Piece))
                memmove(rights + last - 1, rights + last, (later + 1) * sizeof(Anchor))
            pieces[self.first] = self.best.before
            pieces[self.first + 1] = self.best.after
        return gain

    cdef inline double price(self, Piece piece) noexcept:
        cdef double jump = self.jump_price if isnan(piece.knot) else 0
        return self.gamma * piece.dofs + self.segment_penalty + jump

    cdef double objective(self) except? -1:
        """The window's, without the costs beyond its anchors."""
        cdef Anchor left = self.left, right = self.right
        cdef Py_ssize_t i
        cdef double price = 0
        left.cost = right.cost = 0
        for i in range(self.last, self.first, -1):
            right = self.fits.across(self.pieces[i], right, self.pieces[i].knot)
        left = self.fits.across(self.pieces[self.first], left, right.knot)
        for i in range(self.first, self.last + 1):
            price += self.price(self.pieces[i])
        return left.cost + right.cost + mismatch(left, right) + price

    cdef bint find_pair_under(self, double limit) except -1:
        """The window's outer pieces, meeting near one of its breaks or between them."""
        cdef Py_ssize_t low = self.pieces[self.first].stop
        cdef Py_ssize_t high = self.pieces[self.last].start, middle = (low + high) // 2
        cdef Py_ssize_t split
        self.best.objective = limit
        for split in range(low - 1, high + 2):
            if split <= low + 1 or split >= high - 1 or -1 <= split - middle <= 1:
                self.try_split(split)
        return self.best.objective < limit

    cdef int try_split(self, Py_ssize_t split) except -1:
        """With the dofs that they have. Of two neighbours, either may have fewer."""
        cdef Piece before = self.pieces[self.first], after = self.pieces[self.last]
        cdef Py_ssize_t dofs, first = before.dofs, second = after.dofs
        cdef bint may_simplify = self.last == self.first + 1 and not self.keep_dofs
        cdef AnchoredFit one, other
        before.stop = after.start = split
        one, other = self.fit_before(before), self.fit_after(after)
        for dofs in range(1 + self.is_known[before.start], first * may_simplify):
            if is_worth_trying(dofs, first):
                before.dofs = dofs
                self.try_pair(before, after, self.fit_before(before), other)
        before.dofs = first
        for dofs in range(1 + self.is_known[after.stop], second * may_simplify):
            if is_worth_trying(dofs, second):
                after.dofs = dofs
                self.try_pair(before, after, one, self.fit_after(after))
        after.dofs = second
        return self.try_pair(before, after, one, other)

    cdef inline bint is_allowed(
        self, Piece piece, Py_ssize_t outer_end, bint has_extra_point
    ) noexcept:
        """A knot off a piece's own samples is one more point for it."""
        cdef Py_ssize_t length = piece.stop - piece.start
        return piece.dofs <= length + has_extra_point and length >= (
            self.beside_known if self.is_known[outer_end] else self.min_length
        )

    cdef AnchoredFit fit_before(self, Piece piece):
        """None if the piece is not allowed."""
        if self.is_allowed(piece, piece.start, piece.knot < self.fits.t[piece.start]):
            return self.fits.anchored(piece.start, piece.stop, piece.dofs, self.left)

    cdef AnchoredFit fit_after(self, Piece piece):
        if self.is_allowed(piece, piece.stop, True):
            return self.fits.anchored(piece.start, piece.stop, piece.dofs, self.right)

    cdef int try_pair(
        self, Piece before, Piece after, AnchoredFit one, AnchoredFit other
    ) except -1:
        # The knot between the two is still to be found, so `after` pays for no jump.
        cdef double price = (
            self.price(before) + self.gamma * after.dofs + self.segment_penalty
        )
        cdef double cost
        # Making them meet can only add to this.
        if one is None or other is None or (
            one.cost + other.cost + price >= self.best.objective
        ):
            return 0
        after.knot = self.crossing(
            one, other, self.fits.t[after.start - 1], self.fits.t[after.start]
        )
        cost = mismatch(one.anchor_at(after.knot), other.anchor_at(after.knot))
        cost = one.cost + other.cost + cost + price
        if cost < self.best.objective and not self.is_idle(before, after):
            self.best = Pair(cost, before, after)
        return 0

    cdef bint is_idle(self, Piece before, Piece after) noexcept:
        """With a given number of segments, no two constants may meet."""
        cdef Py_ssize_t earlier = self.first - 1, later = self.last + 1
        return self.keep_count and (
            are_one_constant(before, after)
            or (earlier >= 0 and are_one_constant(self.pieces[earlier], before))
            or (later < self.count and are_one_constant(after, self.pieces[later]))
        )


cdef inline bint are_one_constant(Piece before, Piece after) noexcept:
    return before.dofs == after.dofs == 1 and not isnan(after.knot)


cdef inline bint is_worth_trying(Py_ssize_t fewer, Py_ssize_t dofs) noexcept:
    """A plateau, a line, and one degree less."""
    return fewer <= 2 or fewer == dofs - 1


cdef inline double mismatch(Anchor one, Anchor other) noexcept:
    """What it costs to make the two meet."""
    return (one.mean - other.mean) ** 2 / (one.variance + other.variance)


cdef inline double distance(AnchoredFit one, AnchoredFit other, double x) noexcept:
    return one.anchor_at(x).mean - other.anchor_at(x).mean


cdef double root_between(
    AnchoredFit one, AnchoredFit other, double low, double high
) noexcept:
    """By the Illinois method; `low` unless the two fits swap their order."""
    cdef double kept = low, latest = high, x, here
    cdef double at_kept = distance(one, other, low)
    cdef double at_latest = distance(one, other, high)
    cdef double close = 4 * DBL_EPSILON * max(high - low, fabs(low), fabs(high))
    cdef int step
    if not (-INFINITY < at_kept < 0 < at_latest < INFINITY) and not (
        -INFINITY < at_latest < 0 < at_kept < INFINITY
    ):
        return low
    for step in range(MOST_ROOT_STEPS):
        x = latest + (kept - latest) * (at_latest / (at_latest - at_kept))
        if step > 8 and step % 2:  # across a long gap, a secant may only creep
            x = (kept + latest) / 2
        elif fabs(x - latest) <= close:
            x = latest + copysign(min(close, fabs(kept - latest)), kept - latest)
            if x == kept or (distance(one, other, x) < 0) != (at_latest < 0):
                break
        here = distance(one, other, x)
        if (here < 0) == (at_latest < 0):
            at_kept /= 2
        else:
            kept, at_kept = latest, at_latest
        latest, at_latest = x, here
        if here == 0:
            break
    return max(latest, low)
