"""The best model for one penalty, by optimal partitioning over tiles of starts.

F[stop] is the least penalized cost of a prefix. Ties go as on the path: the fewest dofs
in total, then the longest last segment. Splitting a segment never raises its cost, and
that saves work in two ways:

- Once F[l] + d(l, r, p) exceeds F[r] for every p, the start l never wins again (PELT).
- At time t, a group of starts that all trail may sleep behind a stand-in that starts at
  t with the floors V[p] = min F[l] + d(l, t, p). No member then costs less at u than
  min V[p] + d(t, u, p) + gamma p. Once that bound reaches F[u], the group wakes and
  skips to u. Sixteen stand-ins are a group in their turn.
"""

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY
from libc.stdint cimport SIZE_MAX
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from .groups cimport (
    EMPTY, Group, allocate_group, copy_group, free_group, free_sleeper,
)
from .machine cimport TIE, TILE, Loops, lowest_bit
from .memory cimport SPARE, Growing, aligned, append
from .residuals cimport CostStream

cdef enum:
    # Below this many cycles a block is not worth waking a thread for.
    LEAST_PARALLEL_WORK = 100000
    # A woken group catches up by so many samples between looks at Ctrl-C.
    STRIDE = 4096 * TILE
    # Up to this age, a tile of starts sleeps without its state.
    YOUNG = 16 * TILE
    LEVELS = 16
    # Catching up takes about the work of so many blocks at most.
    SKIP = 8
    # The mean number of tiles awake is taken over at least so many samples.
    GRACE = 1024 * TILE

cdef Py_ssize_t FOREVER = SIZE_MAX // 2
# A bound and its members' costs round differently, relatively by far less than this.
cdef double ROUNDING = 1e-8
# A group sleeps once it trails by this share of gamma, or by what the best total grows
# in so many blocks. On a noiseless curve that is far less.
cdef double DROWSY = 0.2, DROWSY_BLOCKS = 4
# In a solve that is no longer exact, the share of gamma by which a sleeper must lead.
cdef double SLACK = 0.75


# A group that is awake, and its costs in the current block.
cdef struct Live:
    Group* group
    double least[TILE]  # its best total, or its least bound, by end
    double cheapest[TILE * TILE]  # the penalized cost, or the bound, by end and lane
    double dofs[TILE * TILE]


cdef class SinglePenalty:
    """Call `advance` until `done` reaches `stop`, then `last_segments`.

    Once it has kept over `most_tiles` awake on average, it is no longer exact. A
    sleeper then wakes only if its bound leads by a slack, so that few are awake.
    """

    cdef readonly Py_ssize_t done, stop
    cdef readonly bint is_exact
    cdef CostStream stream
    cdef SinglePenalty lender  # of the sleepers, to a fork
    cdef const Loops* loops
    cdef Py_ssize_t max_dofs, min_length, stand_in_length, n_live
    cdef bint may_prune, may_sleep
    cdef double gamma, segment_penalty, latest_total, work, all_work, most_tiles, slack
    cdef Growing live
    # By level, the group whose free lanes take new stand-ins. It stays awake.
    cdef Group* hosts[LEVELS]
    cdef double[:, ::1] scratch
    # By stop: F plus the next segment's penalty, the total dofs, the last start.
    cdef double[::1] before
    cdef Py_ssize_t[::1] total_dofs, last_start

    def __init__(
        self, CostStream stream, double gamma, Py_ssize_t min_length,
        double segment_penalty, bint may_prune, Py_ssize_t stand_in_length,
        bint may_sleep=True, double most_tiles=INFINITY
    ):
        self.stream, self.loops = stream, stream.loops
        self.stop, self.max_dofs = stream.size, stream.max_dofs
        self.gamma, self.segment_penalty = gamma, segment_penalty
        self.min_length, self.most_tiles, self.is_exact = min_length, most_tiles, True
        self.may_prune, self.stand_in_length = may_prune, stand_in_length
        self.may_sleep = may_sleep and may_prune and stream.state_size > 0
        self.scratch = np.empty(
            (1, TILE * self.max_dofs * TILE + stream.state_size + SPARE)
        )
        self.before = np.zeros(1)
        self.total_dofs, self.last_start = np.zeros((2, 1), np.intp)

    def __dealloc__(self):
        cdef Py_ssize_t i
        for i in range(self.n_live):
            free_group(self.entry(i).group)
        free(self.live.data)

    def resume(self, CostStream stream, Py_ssize_t sample):
        """Go on with a stream whose first `done` samples are the same, and pause at the
        last whole block before `sample`."""
        if (
            self.done % TILE or stream.size < self.done
            or stream.max_dofs != self.max_dofs
            or stream.state_size != self.stream.state_size
        ):
            raise ValueError("This stream does not continue the solver's.")
        self.stream = stream
        self.stop = max(self.done, min(stream.size, sample) // TILE * TILE)

    def fork(self):
        """A solver for the rest of the stream, which leaves this one where it is.

        It borrows this one's memory, so it and its results last until this one resumes.
        """
        cdef SinglePenalty other = SinglePenalty(
            self.stream, self.gamma, self.min_length, self.segment_penalty,
            self.may_prune, self.stand_in_length, self.may_sleep,
        )
        cdef Live* entry
        cdef Group* group
        cdef Py_ssize_t i
        self.make_room()
        other.lender, other.done, other.before = self, self.done, self.before
        other.total_dofs, other.last_start = self.total_dofs, self.last_start
        for i in range(self.n_live):
            group, entry = self.entry(i).group, other.enlist()
            entry.group = copy_group(group, self.max_dofs, self.stream.state_size)
            if group == self.hosts[group.level]:
                other.hosts[group.level] = entry.group
        return other

    cdef int make_room(self) except -1:
        """For the whole stream, and some more. Entries are set as their block opens."""
        cdef Py_ssize_t needed = self.stream.size + TILE + 1, known = self.done + 1
        if self.before.shape[0] < needed:
            needed += needed // 4
            self.before = enlarged(self.before[:known], needed)
            self.total_dofs = enlarged(self.total_dofs[:known], needed)
            self.last_start = enlarged(self.last_start[:known], needed)
        return 0

    def advance(self, double quota, int threads):
        """Finish blocks until about `quota` cycles are spent; return the estimate."""
        if self.scratch.shape[0] < threads:
            self.scratch = np.empty((threads, self.scratch.shape[1]))
        self.make_room()
        self.work = 0
        with nogil:
            while self.done < self.stop and self.work <= quota:
                self.finish_block(self.done // TILE, threads)
        return self.work

    @property
    def costs(self):
        """By stop, from 0: with all penalties; infinite where no segment may follow."""
        return np.array(self.before[:self.done + 1])

    def last_segments(self):
        """By stop, from 0: the start of the last segment, and the dofs in total."""
        return (
            np.asarray(self.last_start[:self.done + 1]),
            np.asarray(self.total_dofs[:self.done + 1]),
        )

    cdef inline Live* entry(self, Py_ssize_t i) noexcept nogil:
        return <Live*>self.live.data + i

    cdef Live* enlist(self) except NULL nogil:
        """A new entry, still without a group. The others may have moved."""
        cdef Live* entry = <Live*>append(&self.live, sizeof(Live))
        entry.group = NULL
        self.n_live += 1
        return entry

    cdef Group* new_group(self, int level, Py_ssize_t tile) except NULL nogil:
        cdef Live* entry = self.enlist()
        cdef Group* group = allocate_group(self.max_dofs, self.stream.state_size)
        cdef Py_ssize_t lane, i
        entry.group = group
        group.level, group.tile, group.streamed = level, tile, tile * TILE
        for lane in range(TILE):
            group.needed_until[lane], group.sleeping_tile[lane] = FOREVER, EMPTY
        self.stream.start_lanes(group.state, 0, TILE, tile * TILE, level == 0)
        for i in range(self.max_dofs * TILE * (level > 0)):
            group.floors[i] = INFINITY
        return group

    cdef int finish_block(self, Py_ssize_t block, int threads) except -1 nogil:
        cdef Py_ssize_t newest = self.n_live
        cdef Live* entry
        cdef double awake, bound, lowest = INFINITY
        cdef int end
        for end in range(TILE):
            self.before[self.done + end + 1] = INFINITY
        self.new_group(0, block)
        # Where none sleep, the groups are in the order of their starts.
        self.stream.open_block(block, self.entry(0).group.tile)
        self.price_from(0, block, threads)
        for end in range(min(TILE, self.stop - self.done)):
            # The newest tile builds on this block's own results. Each of its segments
            # costs at least gamma, which mostly rules it out at a glance.
            entry, lowest = self.entry(newest), min(lowest, self.before[self.done])
            entry.least[end] = INFINITY
            bound = self.find_least(end)
            if lowest + self.gamma <= self.within_rounding(self.latest_total):
                self.loops.least_sums(
                    &self.before[block * TILE], &entry.cheapest[end * TILE], 1,
                    &entry.least[end],
                )
                self.latest_total = min(self.latest_total, entry.least[end])
            while bound <= self.waking_limit() and bound < INFINITY:
                self.wake_rivals(block, end, threads)
                bound = self.find_least(end)
            self.done += 1
            self.choose_last_segment(self.done, end)
        if self.may_prune and self.done % TILE == 0:
            self.prune_and_lull()
        awake = self.all_work / self.stream.work_per_tile * TILE / max(self.done, GRACE)
        if awake > self.most_tiles:
            self.is_exact, self.slack = False, SLACK * self.gamma
        return 0

    cdef int price_from(
        self, Py_ssize_t first, Py_ssize_t block, int threads
    ) except -1 nogil:
        """Stream the groups from this entry on to the end of the block."""
        cdef Py_ssize_t i, count = self.n_live
        cdef double work = (count - first) * self.stream.work_per_tile
        for i in range(first, count):
            self.catch_up(self.entry(i).group, block * TILE)
        self.work += work
        self.all_work += work
        if threads > 1 and work >= LEAST_PARALLEL_WORK and count - first > 1:
            for i in prange(first, count, schedule="static", num_threads=threads):
                self.price(self.entry(i), block, threadid())
        else:
            for i in range(first, count):
                self.price(self.entry(i), block, 0)
        return 0

    cdef int catch_up(self, Group* group, Py_ssize_t goal) except -1 nogil:
        cdef double* costs = aligned(&self.scratch[0, 0])
        cdef Py_ssize_t stop
        cdef double work
        if group.level == 0 and group.streamed == group.tile * TILE < goal:
            self.stream.extend(group.state, group.streamed, group.streamed, costs)
            group.streamed += TILE
        while group.streamed < goal:
            stop = min(group.streamed // STRIDE * STRIDE + STRIDE, goal)
            self.stream.skip(group.state, group.streamed, stop, costs)
            work = min((stop - group.streamed) // TILE, SKIP)
            work *= self.stream.work_per_tile
            self.work += work
            self.all_work += work
            group.streamed = stop
            if stop < goal:
                with gil:
                    PyErr_CheckSignals()
        return 0

    cdef void price(self, Live* entry, Py_ssize_t block, int thread) noexcept nogil:
        """Find a group's costs in the block."""
        cdef Group* group = entry.group
        cdef double* costs = aligned(&self.scratch[thread, 0])
        cdef Py_ssize_t per_end = self.max_dofs * TILE
        # Every lane of stand-ins has begun.
        cdef Py_ssize_t first_start = group.tile * TILE if group.level == 0 else -TILE
        self.stream.extend(group.state, first_start, group.streamed, costs)
        group.streamed += TILE
        memcpy(group.latest, costs + (TILE - 1) * per_end, per_end * sizeof(double))
        if group.level > 0:
            self.stop_at_known_break(costs, block)
            self.loops.bound_lanes(
                costs, group.floors, self.max_dofs, self.gamma, entry.cheapest,
                entry.least,
            )
            return
        self.stream.forbid(costs, group.tile, block, self.min_length)
        self.loops.choose_dofs(
            costs, self.max_dofs, self.gamma, entry.cheapest, entry.dofs
        )
        if group.tile < block:
            self.loops.least_sums(
                &self.before[first_start], entry.cheapest, TILE, entry.least
            )

    cdef void stop_at_known_break(self, double* costs, Py_ssize_t block) noexcept nogil:
        """Sleepers began before the block, so they reach its first one at most, and
        perhaps as lines. Without this, their bounds would wake them all there."""
        cdef Py_ssize_t i, per_end = self.max_dofs * TILE, end = -1
        if self.stream.opening((block + 1) * TILE) < max(block * TILE, 1):
            return
        while not self.stream.is_known(block * TILE + end + 1):
            end += 1
        for i in range(TILE if end >= 0 and self.stream.min_beside_known > 1 else 0):
            costs[end * per_end + i] = INFINITY
        for i in range((end + 1) * per_end, TILE * per_end):
            costs[i] = INFINITY

    cdef inline double find_least(self, int end) noexcept nogil:
        """Set the best total of the starts that are awake; return the least bound."""
        cdef double least = INFINITY, bound = INFINITY
        cdef Py_ssize_t i
        for i in range(self.n_live):
            if self.entry(i).group.level == 0:
                least = min(least, self.entry(i).least[end])
            else:
                bound = min(bound, self.entry(i).least[end])
        self.latest_total = least
        return bound

    cdef int wake_rivals(self, Py_ssize_t block, int end, int threads) except -1 nogil:
        """Wake all that may match the best total."""
        cdef Py_ssize_t i, lane, known = self.n_live
        cdef double limit = self.waking_limit()
        for i in range(known):
            if self.entry(i).group.level > 0 and self.entry(i).least[end] <= limit:
                for lane in range(TILE):
                    if self.entry(i).cheapest[end * TILE + lane] <= limit:
                        self.wake(i, lane)
        return self.price_from(known, block, threads)

    cdef inline double waking_limit(self) noexcept nogil:
        return self.within_rounding(self.latest_total) - self.slack

    cdef inline double within_rounding(self, double total) noexcept nogil:
        return total * (1 + ROUNDING) + self.stream.blur

    cdef int wake(self, Py_ssize_t i, Py_ssize_t lane) except -1 nogil:
        cdef Group* host = self.entry(i).group
        cdef Group* group = host.sleeper[lane]
        cdef Live* entry
        cdef Py_ssize_t end, other
        cdef double bound
        if group != NULL:
            entry = self.enlist()
            if host.borrowed >> lane & 1:
                group = copy_group(group, self.max_dofs, self.stream.state_size)
            entry.group = group
        elif host.sleeping_tile[lane] != EMPTY:
            group = self.new_group(0, host.sleeping_tile[lane])
        else:
            return 0
        group.was_woken = True
        host.sleeper[lane] = NULL
        self.vacate(host, lane)
        entry = self.entry(i)
        for end in range(TILE):
            entry.cheapest[end * TILE + lane] = entry.least[end] = INFINITY
            for other in range(TILE):
                bound = entry.cheapest[end * TILE + other]
                entry.least[end] = min(entry.least[end], bound)
        return 0

    cdef void vacate(self, Group* host, Py_ssize_t lane) noexcept nogil:
        cdef Py_ssize_t k
        free_sleeper(host, lane)
        host.sleeping_tile[lane], host.needed_until[lane] = EMPTY, FOREVER
        host.occupied -= 1
        for k in range(self.max_dofs):
            host.floors[k * TILE + lane] = INFINITY

    cdef inline void choose_last_segment(self, Py_ssize_t stop, int end) noexcept nogil:
        cdef double tied = self.latest_total * (1 + TIE)
        cdef Py_ssize_t i, lane, start, dofs, fewest = stop + 1, earliest = 0
        cdef unsigned lanes
        cdef Live* entry
        for i in range(self.n_live):
            entry = self.entry(i)
            if entry.group.level > 0 or entry.least[end] > tied:
                continue
            start = entry.group.tile * TILE
            lanes = self.loops.lanes_at_most(
                &self.before[start], &entry.cheapest[end * TILE], tied
            )
            while lanes:
                lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
                dofs = <Py_ssize_t>entry.dofs[end * TILE + lane]
                dofs += self.total_dofs[start + lane]
                if dofs < fewest or (dofs == fewest and start + lane < earliest):
                    fewest, earliest = dofs, start + lane
        self.total_dofs[stop], self.last_start[stop] = fewest, earliest
        if self.stream.may_start(stop, self.min_length):
            self.before[stop] = self.latest_total + self.segment_penalty

    cdef int prune_and_lull(self) except -1 nogil:
        """After a block: drop what can never win, and put to sleep what trails."""
        cdef Py_ssize_t i, kept = 0, known = self.n_live
        cdef Group* group
        for i in range(known):
            group = self.entry(i).group
            if self.is_spent(group):
                if group == self.hosts[group.level]:
                    self.hosts[group.level] = NULL
                free_group(group)
                self.entry(i).group = NULL
        for i in range(known if self.may_sleep else 0):
            if self.entry(i).group != NULL:
                self.lull(i)
        for i in range(self.n_live):
            # The costs are written anew for each block, so they need not move.
            if self.entry(i).group != NULL:
                self.entry(kept).group = self.entry(i).group
                kept += 1
        self.n_live, self.live.size = kept, kept * sizeof(Live)
        return 0

    cdef bint is_spent(self, Group* group) noexcept nogil:
        """PELT's test, at the most dofs, where the costs are least."""
        cdef Py_ssize_t lane, top = (self.max_dofs - 1) * TILE
        cdef Py_ssize_t verdict = self.done + self.stand_in_length - 1
        cdef double least, bound = self.before[self.done] * (1 + 4 * TIE)
        cdef Py_ssize_t opening = self.stream.opening(self.done - 1)
        # Nothing that began before a known break goes on beyond it.
        if opening >= (self.done - TILE if group.level else (group.tile + 1) * TILE):
            return True
        if group.level == 0:
            self.loops.least_sums(
                &self.before[group.tile * TILE], group.latest + top, 1, &least
            )
            if least > bound:
                group.needed_until[0] = min(group.needed_until[0], verdict)
            return group.needed_until[0] <= self.done
        bound = self.within_rounding(bound)
        for lane in range(TILE):
            if group.sleeper[lane] == NULL and group.sleeping_tile[lane] == EMPTY:
                continue
            if group.floors[top + lane] + group.latest[top + lane] > bound:
                group.needed_until[lane] = min(group.needed_until[lane], verdict)
            if group.needed_until[lane] <= self.done:
                self.vacate(group, lane)
        return group.occupied == 0

    cdef Group* host_with_room(self, int level) except NULL nogil:
        """Wakings leave gaps in earlier hosts, and those that are awake are filled
        first."""
        cdef Group* host = self.hosts[level]
        cdef Py_ssize_t i = self.n_live
        while host == NULL or host.level != level or host.occupied == TILE:
            i -= 1
            host = self.entry(i).group if i >= 0 else self.new_group(
                level, self.done // TILE
            )
        self.hosts[level] = host
        return host

    cdef inline double sleeping_limit(self, int level) noexcept nogil:
        """A group may sleep if its totals exceed this. The best start never does."""
        cdef double growth = self.before[self.done] - self.before[self.done - TILE]
        cdef double margin = DROWSY * self.gamma
        if growth >= 0:
            margin = min(DROWSY_BLOCKS * growth, margin)
        return self.waking_limit() + (margin if level else max(margin, self.slack))

    cdef int lull(self, Py_ssize_t i) except -1 nogil:
        cdef Group* group = self.entry(i).group
        cdef double* floors = aligned(&self.scratch[0, 0])
        cdef const double* before = &self.before[group.tile * TILE]
        cdef double least = INFINITY
        cdef Py_ssize_t k, lane = 0, level = group.level + 1
        cdef Py_ssize_t age = self.done - group.tile * TILE
        cdef Group* host
        if group == self.hosts[group.level] or level == LEVELS:
            return 0
        if group.level == 0 and group.needed_until[0] < FOREVER:
            return 0
        for k in range(self.max_dofs):
            self.loops.least_sums(
                before if group.level == 0 else group.floors + k * TILE,
                group.latest + k * TILE, 1, floors + k,
            )
            if k + 1 < self.stream.min_dofs:
                floors[k] = INFINITY
            least = min(least, floors[k] + self.gamma * (k + 1))
        if least <= self.sleeping_limit(group.level):
            return 0

        host = self.host_with_room(level)
        while host.sleeper[lane] != NULL or host.sleeping_tile[lane] != EMPTY:
            lane += 1
        host.occupied += 1
        self.stream.start_lanes(host.state, lane, lane + 1, self.done, 0)
        for k in range(self.max_dofs):
            host.floors[k * TILE + lane], host.latest[k * TILE + lane] = floors[k], 0
        self.entry(i).group = NULL
        if level == 1 and not group.was_woken and age <= YOUNG:
            host.sleeping_tile[lane] = group.tile
            free_group(group)
        else:
            host.sleeper[lane] = group
            host.borrowed &= ~(1u << lane)
        return 0


cdef enlarged(values, Py_ssize_t size):
    known = np.asarray(values)
    result = np.empty(size, known.dtype)
    result[:len(known)] = known
    return result


def trace_back(const Py_ssize_t[::1] last_start, Py_ssize_t stop):
    """The starts of the segments of the best model up to `stop`, and then `stop`."""
    cdef Py_ssize_t[::1] edges = np.empty(stop + 1, np.intp)
    cdef Py_ssize_t first = stop
    edges[first] = stop
    while edges[first] > 0:
        edges[first - 1] = last_start[edges[first]]
        first -= 1
    return np.array(edges[first:])


def count_segments(const Py_ssize_t[::1] last_start):
    """The number of segments of the best model up to each stop."""
    cdef Py_ssize_t[::1] counts = np.zeros(last_start.shape[0], np.intp)
    cdef Py_ssize_t stop
    for stop in range(1, last_start.shape[0]):
        counts[stop] = counts[last_start[stop]] + 1
    return np.asarray(counts)
