"""The sum over all segmentations of each prefix, in about linear time.

It leaves a chain that `backward` reads. A node of it is a prefix, or a merger of two
nodes whose segments go on as one. Its edges lead to the nodes that its last segment may
follow, with their probabilities.
"""

from libc.math cimport INFINITY, exp, log, log1p
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from .evidence cimport CHANNEL_SUMS, SHARED_SUMS, OpenSegments
from .memory cimport Growing, append

# No segment is merged or dropped before it has so many samples.
cdef Py_ssize_t YOUNG = 12
# A segment whose log-probability trails by so much is dropped.
cdef double HOPELESS = 100
# A smaller probability gets no edge.
cdef double LEAST_SHARE = 1e-13


cdef struct Candidate:
    Py_ssize_t lane, node
    Py_ssize_t first, last  # of the starts that it stands for
    double before  # the log-sum of all that precedes it
    double score, share  # at the latest stop


cdef class ForwardSum:
    """Neighbouring starts merge once they span under 1 / `resolution` of their age,
    unless both have a probability of `heavy` or more. The likelier one stands for both.

    `is_known` flags the samples at which a segment must start.
    """

    cdef OpenSegments segments
    cdef const unsigned char[::1] is_known
    cdef double log_odds, resolution, heavy
    cdef Py_ssize_t min_length, count, n_sums
    cdef bint keeps_chain
    cdef Growing candidates, bounds, stops, targets, shares
    # By lane: the expected sums of all that precedes it, and then its own.
    cdef double[:, :, ::1] sums

    def __init__(
        self, OpenSegments segments, is_known, double log_odds, Py_ssize_t min_length,
        double resolution, double heavy
    ):
        self.segments, self.is_known, self.log_odds = segments, is_known, log_odds
        self.min_length, self.resolution, self.heavy = min_length, resolution, heavy
        self.n_sums = SHARED_SUMS + CHANNEL_SUMS * segments.channels
        self.sums = np.zeros((1, 2, self.n_sums))

    def __dealloc__(self):
        free(self.candidates.data)
        free(self.bounds.data)
        free(self.stops.data)
        free(self.targets.data)
        free(self.shares.data)

    def expected_sums(self):
        """Return the log-sum, and the expectations of the sums of `evidence.pxd`."""
        sums = np.zeros(self.n_sums)
        return self.run(sums), sums

    def chain(self):
        """Return by node its stop, or -1 for a merger, and the bounds of its edges; and
        by edge its target and its probability."""
        self.keeps_chain = True
        (<Py_ssize_t*>append(&self.bounds, sizeof(Py_ssize_t)))[0] = 0
        self.end_node(0)
        self.run(np.zeros(self.n_sums))
        return (
            taken(&self.stops, np.intp),
            taken(&self.bounds, np.intp),
            taken(&self.targets, np.intc),
            taken(&self.shares, np.double),
        )

    cdef double run(self, double[::1] sums) except? -1:
        cdef Py_ssize_t sample, node = 0, opening = 0
        cdef double total = 0
        with nogil:
            for sample in range(self.segments.size):
                if self.is_known[sample]:
                    opening = sample
                    while self.count:
                        self.count -= 1
                        self.segments.close(self.at(self.count).lane)
                self.segments.add(sample)
                if sample == opening:
                    self.start(sample, node, total, &sums[0])
                elif sample - opening >= self.min_length and self.log_odds > -INFINITY:
                    self.start(sample, node, total + self.log_odds, &sums[0])
                total = self.stop(sample + 1, opening, &sums[0])
                node = self.end_node(sample + 1)
                self.thin(sample + 1, total)
        return total

    cdef inline Candidate* at(self, Py_ssize_t place) noexcept nogil:
        return <Candidate*>self.candidates.data + place

    cdef int start(
        self, Py_ssize_t sample, Py_ssize_t node, double before, const double* sums
    ) except -1 nogil:
        cdef Py_ssize_t lane = self.segments.open(sample)
        if lane >= self.sums.shape[0]:
            with gil:
                self.sums = np.pad(self.sums, ((0, lane + 16), (0, 0), (0, 0)))
        memcpy(&self.sums[lane, 0, 0], sums, self.n_sums * sizeof(double))
        self.candidates.size = self.count * sizeof(Candidate)
        (<Candidate*>append(&self.candidates, sizeof(Candidate)))[0] = Candidate(
            lane, node, sample, sample, before, 0, 0
        )
        self.count += 1
        return 0

    cdef double stop(
        self, Py_ssize_t stop, Py_ssize_t opening, double* sums
    ) except? -1 nogil:
        """Return the prefix's log-sum, add its edges, and set its expected sums."""
        cdef Py_ssize_t i, j, count = 0
        cdef double best = -INFINITY, total = 0
        cdef Candidate* one
        while count < self.count:
            one = self.at(count)
            if one.first > opening and stop - one.last < self.min_length:
                break
            one.score = one.before + self.segments.weigh(one.lane, stop)
            if not self.keeps_chain:
                self.segments.tally(one.lane, stop, &self.sums[one.lane, 1, 0])
            best, count = max(best, one.score), count + 1
        for i in range(count):
            self.at(i).share = exp(max(self.at(i).score - best, -HOPELESS))
            total += self.at(i).share
        for j in range(self.n_sums):
            sums[j] = 0
        for i in range(count):
            one = self.at(i)
            one.share /= total
            if one.share > LEAST_SHARE:
                self.add_edge(one.node, one.share)
                for j in range(0 if self.keeps_chain else self.n_sums):
                    sums[j] += one.share * (
                        self.sums[one.lane, 0, j] + self.sums[one.lane, 1, j]
                    )
        return best + log(total)

    cdef int thin(self, Py_ssize_t stop, double total) except -1 nogil:
        cdef Py_ssize_t i, age, kept = 0
        cdef Candidate one
        for i in range(self.count):
            one = self.at(i)[0]
            age = stop - one.last
            if age >= max(YOUNG, self.min_length):
                if one.score < total - HOPELESS:
                    self.segments.close(one.lane)
                    continue
                if (
                    kept
                    and (one.last - self.at(kept - 1).first) * self.resolution <= age
                    and min(one.share, self.at(kept - 1).share) < self.heavy
                ):
                    self.merge(self.at(kept - 1), one)
                    continue
            self.at(kept)[0] = one
            kept += 1
        self.count = kept
        return 0

    cdef int merge(self, Candidate* older, Candidate newer) except -1 nogil:
        cdef Candidate kept = older[0], lost = newer
        cdef Py_ssize_t j
        cdef double odds
        # Rounding must not decide a tie, or the result would depend on the units.
        if newer.score > older.score + 1e-6:
            kept, lost = lost, kept
        odds = exp(lost.score - kept.score)
        for j in range(self.n_sums):
            self.sums[kept.lane, 0, j] += odds / (1 + odds) * (
                self.sums[lost.lane, 0, j] - self.sums[kept.lane, 0, j]
            )
        self.add_edge(kept.node, 1 / (1 + odds))
        self.add_edge(lost.node, odds / (1 + odds))
        self.segments.close(lost.lane)
        kept.node, kept.first, kept.last = self.end_node(-1), older.first, newer.last
        kept.before += log1p(odds)
        kept.score += log1p(odds)
        kept.share += lost.share
        older[0] = kept
        return 0

    cdef inline int add_edge(self, Py_ssize_t target, double share) except -1 nogil:
        if self.keeps_chain:
            (<int*>append(&self.targets, sizeof(int)))[0] = <int>target
            (<double*>append(&self.shares, sizeof(double)))[0] = share
        return 0

    cdef Py_ssize_t end_node(self, Py_ssize_t stop) except -1 nogil:
        """Make a node of the edges since the last, and return its number."""
        if not self.keeps_chain:
            return 0
        (<Py_ssize_t*>append(&self.stops, sizeof(Py_ssize_t)))[0] = stop
        (<Py_ssize_t*>append(&self.bounds, sizeof(Py_ssize_t)))[0] = (
            self.targets.size // sizeof(int)
        )
        return self.stops.size // sizeof(Py_ssize_t) - 1


cdef taken(Growing* buffer, dtype):
    """The items as an array. The buffer is freed at once, to keep the peak low."""
    items = np.array(<char[:buffer.size]>buffer.data).view(dtype)
    free(buffer.data)
    buffer[0] = Growing(NULL, 0, 0)
    return items
