"""The Bellman table: B[stop][total] is the least cost of a prefix with `total` dofs.

Rows are found a block at a time. The tiles of finished rows offer their candidates
first, in tasks that may run in parallel; then the block's own rows, one by one. The
tasks depend on the data alone, so any number of threads gives the same bits.

Pruning rests on d(l, s, p) >= d(l, r, p) + d(r, s, p): once B[l][v] + d(l, r, p)
exceeds B[r][v], the candidate (l, p, v) loses to (r, p, v) at every later end. It
keeps every model that some penalty selects, but not every cell of the table.
"""

from cython.parallel cimport prange
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from .hull cimport Envelopes
from .machine cimport (
    CHUNK, GROUP, TIE, TILE, Cutoff, Incumbents, Loops, Offer, Row,
)
from .memory cimport SPARE, aligned, out_of_memory, zeroed
from .residuals cimport CostStream
from .rows cimport allocate_row, row_bytes, trim_row

cdef enum:
    TASKS = 8
    # Below this many cycles a task does not repay its own incumbents.
    LEAST_TASK_WORK = 150000


cdef struct Task:
    Py_ssize_t first_tile, stop_tile, cells, freed_bytes
    double* costs
    Incumbents best


cdef class BellmanTable:
    """Call `advance` until `done` reaches the stream's size, then read `envelopes`.

    `stand_in_length` is the least length at which a segment can stand in for the tail
    of any longer one. A verdict of the pruning waits for that many samples.

    Each segment after the first adds `surcharge` to the total beyond its dofs. A degree
    then has 1 / (1 + surcharge) of a step's price, and `max_total` must be no cap.
    """

    cdef readonly Envelopes envelopes
    cdef readonly Py_ssize_t done
    cdef CostStream stream
    cdef const Loops* loops
    cdef Py_ssize_t size, max_dofs, max_total, min_length, stand_in_length, prune_period
    cdef Py_ssize_t table_bytes, stride, n_tasks, forgotten, surcharge
    cdef double segment_penalty
    cdef bint may_prune, hull_only
    cdef Row* rows
    cdef Task tasks[TASKS]
    cdef Cutoff* cutoffs
    cdef int* shortlists
    cdef double* bound
    # Of the segments within the newest block: see own_block.h.
    cdef double* alone
    cdef double* lows
    cdef double* highs
    cdef double[::1] task_memory, tile_work, padded_bound, newest_costs
    cdef double[:, ::1] latest_costs
    cdef double[::1] states
    cdef int[::1] kept

    def __init__(
        self, CostStream stream, Py_ssize_t max_total, Py_ssize_t min_length,
        double segment_penalty, bint may_prune, Py_ssize_t stand_in_length,
        Py_ssize_t surcharge=0
    ):
        cdef Py_ssize_t i, tiles = stream.size // TILE + 1
        cdef Py_ssize_t per_end = stream.max_dofs * TILE
        cdef Py_ssize_t costs_size = TILE * per_end, task_size
        self.stream, self.loops = stream, stream.loops
        self.size, self.max_dofs = stream.size, stream.max_dofs
        self.max_total, self.min_length = max_total, min_length
        self.segment_penalty, self.surcharge = segment_penalty, surcharge
        self.may_prune, self.stand_in_length = may_prune, stand_in_length
        self.prune_period = max(1, (stand_in_length + TILE - 2) // TILE)
        # With no cap, a prefix of an optimal model is optimal for the same penalty.
        self.hull_only = may_prune and max_total >= self.largest_total(self.size)
        self.envelopes = Envelopes(self.size, self.max_dofs, max_total, surcharge)
        # An odd number of cache lines keeps a block's rows out of each other's way.
        self.stride = ((max_total // CHUNK + 1) | 1) * CHUNK
        self.rows = <Row*>zeroed(tiles * TILE + 1, sizeof(Row))
        self.tile_work = np.zeros(tiles)
        self.latest_costs = np.zeros((tiles, self.max_dofs * TILE))
        self.states = np.empty(tiles * stream.state_size + SPARE)
        self.padded_bound = np.full(self.max_dofs + TILE + self.stride, np.inf)
        self.bound = &self.padded_bound[self.max_dofs + TILE]
        self.newest_costs = np.empty(3 * costs_size + TILE * TILE * TILE + SPARE)
        self.lows = aligned(&self.newest_costs[0]) + costs_size
        self.highs, self.alone = self.lows + costs_size, self.lows + 2 * costs_size
        self.shortlists = <int*>zeroed(TASKS * per_end, sizeof(int))
        # A cutoff cuts the block anywhere, which these two would not allow.
        if may_prune and min_length == 1 and stream.openings == NULL:
            self.cutoffs = <Cutoff*>zeroed(self.stride // CHUNK, sizeof(Cutoff))
        self.kept = np.empty(max_total, np.intc)
        task_size = costs_size + per_end + TILE * CHUNK + 2 * TILE * self.stride
        self.task_memory = np.zeros(TASKS * task_size + SPARE)
        for i in range(TASKS):
            self.tasks[i].costs = aligned(&self.task_memory[0]) + i * task_size
            self.tasks[i].best.shortlist = self.shortlists + i * per_end
            self.tasks[i].best.excess = self.tasks[i].costs + costs_size
            self.tasks[i].best.bar = self.tasks[i].best.excess + per_end + TILE * CHUNK
            self.tasks[i].best.choice = self.tasks[i].best.bar + TILE * self.stride
            self.tasks[i].best.stride = self.stride
        self.open_row(0, 0).values[0] = 0

    def __dealloc__(self):
        cdef Py_ssize_t start
        if self.rows != NULL:
            for start in range(self.size + 1):
                if self.rows[start].values != NULL:
                    free(self.rows[start].values - self.max_dofs)
            free(self.rows)
        free(self.cutoffs)
        free(self.shortlists)

    @property
    def grown_bytes(self):
        """The memory whose amount depends on the data."""
        return self.table_bytes + self.envelopes.runs.size + self.envelopes.pieces.size

    def row(self, Py_ssize_t stop):
        """What is left of B[stop], plus the penalty of the segment that follows."""
        cdef Row* row = &self.rows[stop]
        return np.array([row.values[i] for i in range(row.chunks * CHUNK)])

    def advance(self, double quota, int threads):
        """Finish blocks until about `quota` cycles are spent; return the estimate."""
        cdef double work = 0
        with nogil:
            while self.done < self.size and work <= quota:
                work += self.finish_block(self.done // TILE, threads)
        return work

    cdef double finish_block(self, Py_ssize_t block, int threads) except -1 nogil:
        cdef double* newest = aligned(&self.newest_costs[0])
        cdef double margin, work = self.plan_tasks(block)
        cdef Py_ssize_t i
        cdef int end
        self.forget_before(self.oldest_tile(block) * TILE)
        self.stream.open_block(block, self.oldest_tile(block))
        self.stream.start_lanes(self.state_of(block), 0, TILE, block * TILE, 1)
        self.fill_costs(block, block, newest)
        if self.cutoffs != NULL:
            self.find_cutoffs(newest)
        if threads > 1 and self.n_tasks > 1:
            # The newest tiles have the longest rows, so they go first.
            for i in prange(
                self.n_tasks, schedule="dynamic", num_threads=min(threads, self.n_tasks)
            ):
                self.run_task(&self.tasks[self.n_tasks - 1 - i], block)
            for end in prange(TILE, num_threads=min(threads, self.n_tasks)):
                self.merge_into_first(end)
        else:
            for i in range(self.n_tasks):
                self.run_task(&self.tasks[i], block)
            for end in range(TILE):
                self.merge_into_first(end)
        for i in range(self.n_tasks):
            self.table_bytes -= self.tasks[i].freed_bytes
            self.tasks[0].cells = max(self.tasks[0].cells, self.tasks[i].cells)

        margin = self.find_ranges(newest)
        for end in range(min(TILE, self.size - self.done)):
            if margin > 0:
                self.offer_in_ranges(newest, end, margin)
            else:
                self.offer_newest_row(newest, block, end)
            self.done += 1
            self.finish_row(self.done, end)
        self.estimate_work(block)
        return work + self.tile_work[block]

    cdef inline Py_ssize_t largest_total(self, Py_ssize_t stop) noexcept nogil:
        """A bound on the total of a prefix, and that of its row."""
        return stop * (1 + self.surcharge)

    cdef inline Py_ssize_t oldest_tile(self, Py_ssize_t block) noexcept nogil:
        """Of those with a start that no known break cuts off from the block."""
        return self.stream.opening(block * TILE) // TILE

    cdef void forget_before(self, Py_ssize_t start) noexcept nogil:
        """Free the rows that a known break has cut off, so that memory stays linear."""
        cdef Row* row
        while self.forgotten < start:
            row = &self.rows[self.forgotten]
            if row.values != NULL:
                self.table_bytes -= row_bytes(row.allocated_chunks, self.max_dofs)
                free(row.values - self.max_dofs)
                row.values, row.chunks = NULL, 0
            self.forgotten += 1

    cdef double plan_tasks(self, Py_ssize_t block) noexcept nogil:
        """Split the finished tiles into runs of about equal work; return the total."""
        cdef double total = 0, so_far = 0, share
        cdef Py_ssize_t tile, oldest = self.oldest_tile(block)
        for tile in range(oldest, block):
            total += self.tile_work[tile]
        share = max(total / TASKS, <double>LEAST_TASK_WORK)
        self.n_tasks = 1
        self.tasks[0].first_tile = self.tasks[0].stop_tile = oldest
        for tile in range(oldest, block):
            if (
                so_far > 0 and so_far + self.tile_work[tile] / 2 > share
                and self.n_tasks < TASKS
            ):
                self.tasks[self.n_tasks].first_tile = tile
                self.n_tasks += 1
                so_far = 0
            self.tasks[self.n_tasks - 1].stop_tile = tile + 1
            so_far += self.tile_work[tile]
        return total

    cdef void estimate_work(self, Py_ssize_t tile) noexcept nogil:
        cdef Py_ssize_t start, chunk, offers = 0
        cdef Row* row
        for start in range(tile * TILE, (tile + 1) * TILE):
            row = &self.rows[start]
            for chunk in range(row.chunks):
                offers += self.max_dofs + 1 - row.lowest[chunk]
        self.tile_work[tile] = self.stream.work_per_tile + TILE * offers

    cdef void run_task(self, Task* task, Py_ssize_t block) noexcept nogil:
        cdef Py_ssize_t tile
        task.cells = task.freed_bytes = 0
        for tile in range(task.first_tile, task.stop_tile):
            if self.is_due(tile, block):
                task.freed_bytes += self.prune_tile(tile)
                self.estimate_work(tile)
            self.fill_costs(tile, block, task.costs)
            self.offer_tile(task, tile, block)

    cdef bint is_due(self, Py_ssize_t tile, Py_ssize_t block) noexcept nogil:
        """Whether to prune a tile before this block."""
        if not self.may_prune or block % self.prune_period != 0:
            return False
        # Old rows lose little from one block to the next.
        return block - tile < 8 or (block // self.prune_period + tile) % 4 == 0

    cdef void find_cutoffs(self, const double* costs) noexcept nogil:
        """Solve the block's samples on their own, and add that to the latest row."""
        cdef Py_ssize_t cells = self.largest_total(self.done) + self.max_dofs
        self.loops.solve_alone(
            costs, self.max_dofs, self.segment_penalty, self.surcharge, self.alone
        )
        self.loops.find_cutoffs(
            self.bound, self.alone, min(self.max_total, cells) // CHUNK + 1,
            self.cutoffs,
        )

    cdef double find_ranges(self, const double* costs) noexcept nogil:
        """Return the margin for ties that they need, or 0 if they would not help."""
        # Of all models on a hull in this block, the last constant costs the most.
        cdef double margin = 8 * TIE * self.latest_costs[0, 0]
        if self.cutoffs == NULL or not self.hull_only or self.done == 0:
            return 0
        if not 100 * margin < self.envelopes.lower_end(self.envelopes.count // 2).gamma:
            return 0
        self.loops.find_ranges(costs, self.alone, self.max_dofs, self.lows, self.highs)
        return margin

    cdef inline double* state_of(self, Py_ssize_t tile) noexcept nogil:
        return aligned(&self.states[0]) + tile * self.stream.state_size

    cdef void fill_costs(
        self, Py_ssize_t tile, Py_ssize_t block, double* costs
    ) noexcept nogil:
        cdef Py_ssize_t per_end = self.max_dofs * TILE
        self.stream.extend(self.state_of(tile), tile * TILE, block * TILE, costs)
        memcpy(
            &self.latest_costs[tile, 0], costs + (TILE - 1) * per_end,
            per_end * sizeof(double),
        )
        self.stream.forbid(costs, tile, block, self.min_length)

    cdef Py_ssize_t prune_tile(self, Py_ssize_t tile) noexcept nogil:
        """Prune against the latest row. A delayed verdict waits for the next call."""
        cdef Py_ssize_t lane, freed = 0
        cdef Row* row
        for lane in range(TILE):
            row = &self.rows[tile * TILE + lane]
            if row.chunks == 0:
                continue
            if self.stand_in_length > 1:
                memcpy(row.lowest, row.pending, row.chunks * sizeof(int))
            self.loops.prune_row(
                row, &self.latest_costs[tile, lane], self.max_dofs, self.bound
            )
            if self.stand_in_length == 1:
                memcpy(row.lowest, row.pending, row.chunks * sizeof(int))
            freed += trim_row(row, self.max_dofs)
        return freed

    cdef void offer_tile(
        self, Task* task, Py_ssize_t tile, Py_ssize_t block
    ) noexcept nogil:
        cdef Offer offer
        offer.costs, offer.first_lane, offer.stop_lane = task.costs, 0, TILE
        offer.first_end, offer.stop_end = 0, TILE
        self.make_offer(&offer, task, tile, block, self.cutoffs)

    cdef void offer_newest_row(
        self, const double* costs, Py_ssize_t block, int lane
    ) noexcept nogil:
        cdef Offer offer
        cdef int group
        offer.costs, offer.first_lane, offer.stop_lane = costs, lane, lane + 1
        for group in range(lane // GROUP, TILE // GROUP):
            offer.first_end, offer.stop_end = group * GROUP, (group + 1) * GROUP
            self.make_offer(&offer, &self.tasks[0], block, block, NULL)

    cdef void offer_in_ranges(
        self, const double* costs, int lane, double margin
    ) noexcept nogil:
        """`offer_newest_row`, to just the cells whose penalties suit each segment."""
        cdef const Row* row = &self.rows[self.done]
        cdef Incumbents best = self.tasks[0].best
        cdef Py_ssize_t end, dofs, at, first, last
        cdef double low, high, rival
        self.widen(&self.tasks[0], row.chunks * CHUNK)
        for end in range(lane, TILE):
            for dofs in range(1, min(self.max_dofs, max(end - lane, 1)) + 1):
                at = (end * self.max_dofs + dofs - 1) * TILE + lane
                low, high = self.lows[at] - margin, self.highs[at] + margin
                rival = self.alone[(end * TILE + dofs - 1) * TILE + lane]
                if low > high or not costs[at] - rival <= margin:
                    continue
                first = self.envelopes.dofs_at(high) + self.surcharge + dofs
                last = self.envelopes.dofs_at(low) + self.surcharge + dofs
                last = min(last, row.chunks * CHUNK - 1)
                self.loops.offer_cells(
                    row.values - dofs, costs[at], self.done * self.max_dofs + dofs - 1,
                    first - first % CHUNK, last - last % CHUNK + CHUNK,
                    best.bar + end * self.stride, best.choice + end * self.stride,
                )

    cdef void make_offer(
        self, Offer* offer, Task* task, Py_ssize_t tile, Py_ssize_t block,
        const Cutoff* cutoffs
    ) noexcept nogil:
        cdef Py_ssize_t lane, dofs, length = (block - tile) * TILE + offer.stop_end
        cdef const double* longest = (
            offer.costs + (offer.stop_end - 1) * self.max_dofs * TILE
        )
        offer.rows, offer.first_start = &self.rows[tile * TILE], tile * TILE
        offer.max_dofs = self.max_dofs
        for lane in range(offer.first_lane, offer.stop_lane):
            self.widen(task, offer.rows[lane].chunks * CHUNK)
            dofs = min(self.max_dofs, max(1, length - lane - 1))
            # Dofs beyond an exact fit buy nothing.
            while (
                self.may_prune and dofs > 1
                and longest[(dofs - 2) * TILE + lane] == 0
            ):
                dofs -= 1
            offer.highest[lane] = dofs
        self.loops.offer_rows(offer, cutoffs, &task.best)

    cdef void widen(self, Task* task, Py_ssize_t cells) noexcept nogil:
        cdef Py_ssize_t end, cell
        if cells > task.cells:
            for end in range(TILE):
                for cell in range(task.cells, cells):
                    task.best.bar[end * self.stride + cell] = INFINITY
            task.cells = cells

    cdef void merge_into_first(self, int end) noexcept nogil:
        """One end's cells, of all tasks. The caller notes the first one's new width."""
        cdef Incumbents best = self.tasks[0].best
        cdef Py_ssize_t i, cell, first = end * self.stride, cells = self.tasks[0].cells
        for i in range(1, self.n_tasks):
            for cell in range(first + cells, first + self.tasks[i].cells):
                best.bar[cell] = INFINITY
            cells = max(cells, self.tasks[i].cells)
            self.loops.merge_cells(
                &best, &self.tasks[i].best, first, first + self.tasks[i].cells
            )

    cdef int finish_row(self, Py_ssize_t stop, int end) except -1 nogil:
        cdef double* costs = self.tasks[0].best.bar + end * self.stride
        cdef const double* choices = self.tasks[0].best.choice + end * self.stride
        cdef Py_ssize_t width = min(
            self.tasks[0].cells - 1, self.max_total, self.largest_total(stop)
        )
        cdef Py_ssize_t i, count = 0
        cdef int* kept = &self.kept[0]
        cdef double least = INFINITY
        cdef double* values
        cdef Row* row
        for i in range(1, width + 1):
            costs[i] *= 1 + TIE
        self.envelopes.find_hull(costs, width)
        if stop < self.size:
            self.envelopes.record_pieces(stop, choices)
        if self.hull_only:
            kept, count = &self.envelopes.dofs[0], self.envelopes.count
        else:
            for i in range(1, width + 1):
                if costs[i] < least:
                    kept[count] = i
                    count += 1
                    # More dofs at no lower cost can never be part of the path.
                    if self.may_prune:
                        least = costs[i] * (1 - TIE)
        self.envelopes.record_runs(stop, kept, count, choices)
        if self.stream.may_start(stop, self.min_length):
            row = self.open_row(stop, kept[count - 1] + self.surcharge)
            values = row.values + self.surcharge
            for i in range(count):
                values[kept[i]] = costs[kept[i]] + self.segment_penalty
            if end == TILE - 1:
                self.set_bound(values, kept, count)
        elif end == TILE - 1:  # no segment follows this row, so it prunes nothing
            for i in range(self.stride):
                self.bound[i] = INFINITY
        return 0

    cdef Row* open_row(self, Py_ssize_t start, Py_ssize_t width) except NULL nogil:
        cdef Row* row = &self.rows[start]
        cdef Py_ssize_t i
        cdef Py_ssize_t chunks = min(self.max_total, width + self.max_dofs) // CHUNK + 1
        if not allocate_row(row, chunks, self.max_dofs):
            out_of_memory()
        self.table_bytes += row_bytes(chunks, self.max_dofs)
        for i in range(-self.max_dofs, chunks * CHUNK):
            row.values[i] = INFINITY
        for i in range(chunks):
            row.lowest[i] = row.pending[i] = 1
        return row

    cdef void set_bound(
        self, const double* values, const int* kept, Py_ssize_t count
    ) noexcept nogil:
        """What a candidate must stay below to survive, with a margin for ties.

        Above the hull it loses for every penalty. Under a cap it is only known to
        lose to a cell with no more dofs.
        """
        cdef Py_ssize_t i, total, following
        cdef double level, slope
        cdef double* bound = self.bound + self.surcharge
        cdef Py_ssize_t end = self.stride - self.surcharge
        for total in range(-self.surcharge, kept[0]):
            bound[total] = INFINITY
        for i in range(count):
            following = kept[i + 1] if i + 1 < count else end
            level, slope = values[kept[i]], 0
            if self.hull_only and i + 1 < count:
                slope = (level - values[following]) / (following - kept[i])
                level = values[following]
            for total in range(kept[i], following):
                bound[total] = (
                    (level + slope * (following - total)) * (1 + 4 * TIE) + DBL_MIN
                )
