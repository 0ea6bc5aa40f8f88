"""The best model for one penalty, by optimal partitioning with PELT's pruning.

F[stop] is the least penalized cost of a prefix. Once F[l] + d(l, r, p) exceeds F[r] for
every p, the start l never wins again, and a tile of such starts is dropped. Ties go
as on the path: the fewest dofs in total, then the longest last segment.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY
from libc.stdlib cimport free

import numpy as np

from .machine cimport TIE, TILE, Loops
from .memory cimport SPARE, Growing, aligned, append
from .residuals cimport CostStream, forbid_short_segments

# Below this many cycles a block is not worth waking a thread for.
cdef enum:
    LEAST_PARALLEL_WORK = 100000


cdef struct LiveTile:
    Py_ssize_t tile
    Py_ssize_t needed_until  # the last end at which one of its starts may still win
    double least[TILE]  # its best total, by end
    double latest[TILE]  # the least cost over all dofs at the last end, by lane
    double cheapest[TILE * TILE]  # the penalized cost, by end and lane
    double dofs[TILE * TILE]


cdef class SinglePenalty:
    """Call `advance` until `done` reaches the stream's size, then `segments`."""

    cdef readonly Py_ssize_t done
    cdef CostStream stream
    cdef const Loops* loops
    cdef Py_ssize_t size, max_dofs, min_length, stand_in_length, n_live
    cdef bint may_prune
    cdef double gamma, segment_penalty
    cdef Growing live
    cdef double[:, ::1] scratch
    # By stop: F plus the next segment's penalty, the total dofs, the last start.
    cdef double[::1] before
    cdef Py_ssize_t[::1] total_dofs, last_start

    def __init__(
        self, CostStream stream, double gamma, Py_ssize_t min_length,
        double segment_penalty, bint may_prune, Py_ssize_t stand_in_length
    ):
        self.stream, self.loops = stream, stream.loops
        self.size, self.max_dofs = stream.size, stream.max_dofs
        self.gamma, self.segment_penalty = gamma, segment_penalty
        self.min_length = min_length
        self.may_prune, self.stand_in_length = may_prune, stand_in_length
        self.scratch = np.empty((0, TILE * self.max_dofs * TILE + SPARE))
        self.before = np.full(self.size + TILE, np.inf)
        self.before[0] = 0
        self.total_dofs = np.zeros(self.size + TILE, np.intp)
        self.last_start = np.zeros(self.size + 1, np.intp)

    def __dealloc__(self):
        free(self.live.data)

    def advance(self, double quota, int threads):
        """Finish blocks until about `quota` cycles are spent; return the estimate."""
        cdef double work = 0
        if self.scratch.shape[0] < threads:
            self.scratch = np.empty((threads, self.scratch.shape[1]))
        with nogil:
            while self.done < self.size and work <= quota:
                work += self.finish_block(self.done // TILE, threads)
        return work

    def segments(self):
        """The starts and the dofs of the segments, in time order."""
        cdef Py_ssize_t[::1] edges = np.empty(self.size + 1, np.intp)
        cdef Py_ssize_t first = self.size
        edges[first] = self.size
        while edges[first] > 0:
            edges[first - 1] = self.last_start[edges[first]]
            first -= 1
        found = np.asarray(edges[first:])
        dofs = np.diff(np.asarray(self.total_dofs)[found])
        return found[:len(dofs)].copy(), dofs

    cdef double finish_block(self, Py_ssize_t block, int threads) except -1 nogil:
        cdef LiveTile* newest = <LiveTile*>append(&self.live, sizeof(LiveTile))
        cdef LiveTile* live = <LiveTile*>self.live.data
        cdef Py_ssize_t i
        cdef int end
        cdef double work
        newest.tile, newest.needed_until = block, self.size
        self.n_live += 1
        work = self.n_live * self.stream.work_per_tile
        self.stream.open_block(block, live[0].tile)
        if threads > 1 and work >= LEAST_PARALLEL_WORK:
            for i in prange(self.n_live, schedule="static", num_threads=threads):
                self.price(&live[i], block, aligned(&self.scratch[threadid(), 0]))
        else:
            for i in range(self.n_live):
                self.price(&live[i], block, aligned(&self.scratch[0, 0]))
        for end in range(min(TILE, self.size - self.done)):
            # The newest tile builds on this block's own results.
            self.loops.least_sums(
                &self.before[block * TILE], &newest.cheapest[end * TILE], 1,
                &newest.least[end],
            )
            self.done += 1
            self.choose_last_segment(live, self.done, end)
        if self.may_prune:
            self.prune(live)
        return work

    cdef void price(
        self, LiveTile* entry, Py_ssize_t block, double* costs
    ) noexcept nogil:
        cdef Py_ssize_t lane
        self.stream.fill(entry.tile, costs)
        for lane in range(TILE):
            entry.latest[lane] = costs[(TILE * self.max_dofs - 1) * TILE + lane]
        forbid_short_segments(costs, entry.tile, block, self.max_dofs, self.min_length)
        self.loops.choose_dofs(
            costs, self.max_dofs, self.gamma, entry.cheapest, entry.dofs
        )
        self.loops.least_sums(
            &self.before[entry.tile * TILE], entry.cheapest, TILE, entry.least
        )

    cdef void choose_last_segment(
        self, const LiveTile* live, Py_ssize_t stop, int end
    ) noexcept nogil:
        cdef double least = INFINITY, tied
        cdef Py_ssize_t i, lane, start, dofs, fewest = stop + 1
        for i in range(self.n_live):
            least = min(least, live[i].least[end])
        tied = least * (1 + TIE)
        for i in range(self.n_live):
            if live[i].least[end] > tied:
                continue
            for lane in range(TILE):
                start = live[i].tile * TILE + lane
                if self.before[start] + live[i].cheapest[end * TILE + lane] <= tied:
                    dofs = <Py_ssize_t>live[i].dofs[end * TILE + lane]
                    dofs += self.total_dofs[start]
                    if dofs < fewest:
                        fewest, self.last_start[stop] = dofs, start
        self.total_dofs[stop] = fewest
        if stop >= self.min_length:
            self.before[stop] = least + self.segment_penalty

    cdef void prune(self, LiveTile* live) noexcept nogil:
        cdef double bound = self.before[self.done] * (1 + 4 * TIE), least
        cdef Py_ssize_t i, kept = 0
        for i in range(self.n_live):
            self.loops.least_sums(
                &self.before[live[i].tile * TILE], live[i].latest, 1, &least
            )
            if least > bound:
                live[i].needed_until = min(
                    live[i].needed_until, self.done + self.stand_in_length - 1
                )
            if live[i].needed_until <= self.done:
                self.stream.release(live[i].tile)
                continue
            # The costs are written anew for each block, so they need not move.
            live[kept].tile = live[i].tile
            live[kept].needed_until = live[i].needed_until
            kept += 1
        self.n_live = kept
        self.live.size = kept * sizeof(LiveTile)
