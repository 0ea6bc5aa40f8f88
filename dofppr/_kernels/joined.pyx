"""The best model of pieces that meet at samples, or that may also jump.

A history is a model up to a knot, with its cost as a parabola in the value there. The
free least-squares fit of the next segment, which the stream has, extends it as in a
Kalman filter. A history's mean counts from the signal at its knot.

A knot keeps the histories on the lower envelope that are under a cap. A start is
dropped for p dofs once even its free fit lies above the envelope of a later knot, from
which the same polynomial could go on.

With a given number of segments, each layer extends the one before. Otherwise a single
layer extends itself.

A known break is one more step, to its time and without a sample. Only the histories of
that step go on.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport free

import numpy as np

from .envelope cimport (
    Envelope, History, count_rivals, depth_under, mark_kept, offer, reset, rival_at,
)
from .machine cimport TIE, TILE, Samples
from .memory cimport SPARE, Growing, aligned, append, zeroed
from .residuals cimport SAMPLES_OF_A_LINE, PolynomialStream, signal_at, time_at
from .spans cimport Point, Span, fill_spans, forecast

cdef enum:
    PRUNE_PERIOD = 8


# A knot's histories, by cost, and the fewest dofs with which they may still win.
cdef struct Knot:
    int start, first, stop, lowest, pending
    double floor  # the least that a model through it cost when it was last judged


cdef struct Layer:
    Growing knots
    int first, stop  # the histories that end at the latest sample
    Py_ssize_t judged  # the first sample that the knots' floors leave out


# Where the histories are extended to: the next sample, or a known break before it.
cdef struct Step:
    Py_ssize_t stop
    double time, signal, weight
    bint is_known
    bint is_near_known  # where the pieces that pruning counts on may not be allowed


cdef void sort_by_cost(History* histories, Py_ssize_t size) noexcept nogil:
    """Equal costs keep their order, which `qsort` would leave to the C library.

    By insertion, which is no slower than it was to build their envelope.
    """
    cdef Py_ssize_t i, place
    cdef History moved
    for i in range(1, size):
        moved, place = histories[i], i
        while place > 0 and histories[place - 1].cost > moved.cost:
            histories[place] = histories[place - 1]
            place -= 1
        histories[place] = moved


cdef inline History free_at(double cost) noexcept nogil:
    """The beginning of a model."""
    return History(cost, 0, INFINITY, 0, 0, 0)


cdef class JoinedSolver:
    """Call `advance` until `done` reaches the stream's size, then `segments`.

    No history of `layer` up to `stop` may cost more than `bounds[layer, stop]`. A
    segment that meets the one before does so at `knot_times[start]`, and one that does
    not pays `jump_price`, which may be infinite. `given` holds the dofs of each segment
    of a given number, or is empty.

    Two options serve to find bounds. A `beam` drops what costs that much more than
    the best, so the models are only good ones. With `may_enter`, a model may begin at
    any stop, at the cost of the bound there.
    """

    cdef readonly Py_ssize_t done
    cdef PolynomialStream stream
    cdef Samples samples
    cdef Py_ssize_t max_dofs, min_length, min_beside_known, n_layers, tile_size
    cdef Py_ssize_t wanted  # the given dofs of the layer in hand, or 0
    cdef Py_ssize_t stand_in_length  # from which a piece can replace the tail of any
    cdef const Py_ssize_t[::1] given
    cdef double gamma, segment_penalty, jump_price, margin, work
    cdef bint may_jump, may_prune, may_enter
    cdef const double[:, ::1] bounds
    cdef const double[::1] knot_times
    cdef Step step
    cdef double[::1] memory, errors
    cdef Py_ssize_t[::1] streamed
    cdef int[::1] best_of  # by stop, in the last layer
    cdef Layer* layers
    cdef Span* spans
    cdef Growing pool, seeds
    cdef Envelope envelope
    cdef History best

    def __init__(
        self, PolynomialStream stream, double gamma, Py_ssize_t min_length,
        double segment_penalty, double jump_price, const double[:, ::1] bounds,
        const double[::1] knot_times, const Py_ssize_t[::1] given, bint may_prune=True,
        double beam=INFINITY, bint may_enter=False
    ):
        cdef Py_ssize_t tiles = stream.size // TILE + 1
        self.stream, self.samples = stream, stream.samples
        self.max_dofs, self.min_length = stream.max_dofs, min_length
        self.gamma, self.segment_penalty = gamma, segment_penalty
        self.jump_price, self.may_jump = jump_price, jump_price < INFINITY
        self.may_prune, self.may_enter, self.bounds = may_prune, may_enter, bounds
        self.knot_times, self.min_beside_known = knot_times, min_length
        self.given, self.stand_in_length = given, min_length
        if given.shape[0]:
            self.stand_in_length = max(min_length, self.max_dofs - 1)
        if self.may_jump and stream.min_beside_known > 1:  # or a ramp replaces its jump
            self.min_beside_known = max(min_length, SAMPLES_OF_A_LINE)
        self.layers = <Layer*>zeroed(bounds.shape[0], sizeof(Layer))
        self.n_layers = bounds.shape[0]
        self.spans = <Span*>zeroed(self.max_dofs + 1, sizeof(Span))
        # What it costs the best history to reach any value: a jump, or else a ramp.
        self.margin = min(jump_price, beam) if may_prune else INFINITY
        if may_prune and min_length == self.n_layers == 1 and self.max_dofs > 1:
            self.margin = min(self.margin, 2 * gamma + segment_penalty)
        self.tile_size = stream.state_size + self.max_dofs * TILE
        self.memory = np.zeros(tiles * self.tile_size + SPARE)
        self.streamed = np.full(tiles, -1, np.intp)
        self.errors = np.zeros(stream.size)
        self.best_of = np.zeros(stream.size + 1, np.intc)
        self.store(free_at(bounds[0, 0] if may_enter else 0))
        self.add_knot(self.layers, 0, 0, 1)

    def __dealloc__(self):
        cdef Py_ssize_t layer
        for layer in range(self.n_layers):
            free(self.layers[layer].knots.data)
        free(self.layers)
        free(self.spans)
        free(self.pool.data)
        free(self.seeds.data)
        free(self.envelope.rivals.data)
        free(self.envelope.arcs.data)
        free(self.envelope.spare.data)

    @property
    def grown_bytes(self):
        return self.pool.capacity

    @property
    def cost(self):
        """With the penalties; infinite if the bounds left no model."""
        cdef int best = self.best_of[self.done]
        return self.history(best).cost if best else INFINITY

    @property
    def costs(self):
        """Likewise by stop, from 0."""
        cdef double[::1] costs = np.empty(self.done + 1)
        cdef Py_ssize_t stop
        for stop in range(self.done + 1):
            costs[stop] = self.history(self.best_of[stop]).cost
            if stop > 0 and self.best_of[stop] == 0:
                costs[stop] = INFINITY
        return np.asarray(costs)

    @property
    def total_dofs(self):
        """Of the best model at each stop, with one for each jump."""
        cdef Py_ssize_t i, stored = self.pool.size // sizeof(History)
        cdef Py_ssize_t[::1] totals = np.zeros(stored, np.intp)
        cdef const History* last
        for i in range(1, stored):
            last = self.history(i)
            totals[i] = totals[last.parent] + last.dofs + (
                last.parent > 0 and self.history(last.parent).variance == INFINITY
            )
        return np.asarray(totals)[self.best_of[:self.done + 1]]

    @property
    def forecast_errors(self):
        """With one layer: at each sample, that of the best model of those before."""
        return np.array(self.errors)

    def advance(self, double quota, int threads):
        """Take samples until about `quota` cycles are spent; return the estimate."""
        self.work = 1
        with nogil:
            while self.done < self.samples.size and self.work <= quota:
                if self.stream.is_known(self.done):
                    self.take_step(True)
                self.take_step(False)
                self.done += 1
        return self.work

    def segments(self):
        """By segment: its start, its dofs, and whether it meets the one before."""
        cdef const History* last = self.history(self.best_of[self.done])
        found = []
        while last.dofs > 0:
            found.append(
                (last.start, last.dofs, self.history(last.parent).variance < INFINITY)
            )
            last = self.history(last.parent)
        return np.array(found[::-1], np.intp).T

    cdef int take_step(self, bint is_known) except -1 nogil:
        cdef const Samples* samples = &self.samples
        cdef Py_ssize_t layer, stop = self.done + (not is_known)
        cdef Py_ssize_t nearest = self.stream.opening(stop + self.max_dofs + 1)
        self.step = Step(
            stop,
            self.knot_time(stop) if is_known else time_at(samples, self.done),
            signal_at(samples, stop - 1, 0),
            samples.weight[self.done] * samples.weight_factor,
            is_known,
            nearest >= max(stop - self.min_beside_known - 1, 1),
        )
        # Downwards, since a layer's verdicts hold for later samples only.
        for layer in reversed(range(self.n_layers > 1, self.n_layers)):
            self.finish_layer(layer)
        if is_known and self.n_layers > 1:
            self.layers[0].knots.size = 0
        return 0

    cdef inline double knot_time(self, Py_ssize_t start) noexcept nogil:
        return self.knot_times[start] * self.samples.t_factor

    cdef inline bint has_knot_on_first(self, Py_ssize_t start) noexcept nogil:
        """A known break may lie on a segment's own first sample."""
        return start > 0 and self.knot_times[start] == self.samples.t[start]

    cdef inline bint is_long_enough(self, Py_ssize_t start) noexcept nogil:
        """A stretch's first segment always is, so short prefixes have forecasts."""
        cdef Py_ssize_t opening = self.stream.opening(self.step.stop - 1)
        if start <= opening:
            return start == opening
        return self.step.stop - start >= (
            self.min_beside_known if self.step.is_known else self.min_length
        )

    cdef inline Py_ssize_t fewest_dofs(self, Py_ssize_t start) noexcept nogil:
        """A stretch's first segment may have fewer while it lacks the points."""
        cdef Py_ssize_t fewest = self.stream.min_dofs
        if self.wanted:
            return self.wanted
        if self.step.is_known or self.stream.is_known(start):
            fewest = self.stream.min_beside_known
        if fewest > 1 and start == self.stream.opening(self.step.stop - 1):
            return min(fewest, self.most_dofs(start))
        return fewest

    cdef inline Py_ssize_t most_dofs(self, Py_ssize_t start) noexcept nogil:
        cdef bint has_extra_point = start > 0 and not self.has_knot_on_first(start)
        cdef Py_ssize_t points = self.step.stop - start + has_extra_point
        return min(self.wanted or self.max_dofs, points)

    cdef inline History* history(self, Py_ssize_t i) noexcept nogil:
        return <History*>self.pool.data + i

    cdef int store(self, History history) except -1 nogil:
        """Return the number of histories in the pool."""
        (<History*>append(&self.pool, sizeof(History)))[0] = history
        return self.pool.size // sizeof(History)

    cdef int add_knot(
        self, Layer* layer, int start, int first, int stop
    ) except -1 nogil:
        (<Knot*>append(&layer.knots, sizeof(Knot)))[0] = (
            Knot(start, first, stop, 1, 1, -INFINITY)
        )
        return 0

    cdef inline const double* lane_of(self, Py_ssize_t start) noexcept nogil:
        """The state of the samples from `start` to before `done`, then their costs."""
        cdef Py_ssize_t tile = start // TILE
        cdef double* state = aligned(&self.memory[0]) + tile * self.tile_size
        if self.streamed[tile] < 0:
            self.stream.start_lanes(state, 0, TILE, tile * TILE, 1)
            self.streamed[tile] = tile * TILE
        while self.streamed[tile] < self.done:
            self.stream.loops.extend_tile(
                state, &self.samples, tile * TILE, self.streamed[tile],
                self.streamed[tile] + 1, self.max_dofs, state + self.stream.state_size,
            )
            self.streamed[tile] += 1
            self.work += self.stream.work_per_tile / TILE
        return state + start % TILE

    cdef void find_spans(self, Py_ssize_t start, Py_ssize_t most_dofs) noexcept nogil:
        cdef const double* lane = self.lane_of(start)
        cdef Py_ssize_t seen = self.done - start
        cdef double at_knot = signal_at(&self.samples, max(start - 1, 0), 0)
        fill_spans(
            self.spans, most_dofs, lane, lane + self.stream.state_size, seen,
            max(seen - self.has_knot_on_first(start), 0),
            Point(self.knot_time(start), at_knot),
            Point(self.step.time, self.step.signal),
        )
        self.work += 30 * most_dofs

    cdef inline History extend(
        self, History old, int parent, int start, int dofs
    ) noexcept nogil:
        """With the next sample, and without the segment's penalties."""
        cdef History new = forecast(old, self.spans + dofs)
        cdef double weight = self.step.weight, kept = 1 / (1 + weight * new.variance)
        if self.step.is_known:
            return History(new.cost, new.mean, new.variance, parent, start, dofs)
        if kept == 0:
            return History(new.cost, 0, 1 / weight, parent, start, dofs)
        return History(
            new.cost + weight * new.mean * (new.mean * kept), new.mean * kept,
            new.variance * kept, parent, start, dofs,
        )

    cdef inline History free_fit(self, const Knot* knot, int dofs) noexcept nogil:
        """It lies under every extension of the knot's histories."""
        cdef History loose = self.history(knot.first)[0]
        loose.variance = INFINITY
        return self.extend(loose, knot.first, knot.start, dofs)

    cdef inline double price(self, Py_ssize_t dofs) noexcept nogil:
        return self.gamma * dofs + self.segment_penalty

    cdef inline double cap(self, Py_ssize_t layer) noexcept nogil:
        cdef double margin = INFINITY if self.step.is_near_known else self.margin
        return min(self.best.cost + margin, self.bounds[layer, self.step.stop])

    cdef int finish_layer(self, Py_ssize_t layer) except -1 nogil:
        self.best.cost = INFINITY
        self.wanted = self.given[layer - 1] if self.given.shape[0] else 0
        self.extend_latest(layer)
        if self.cap(layer) >= 0:
            self.try_knots(self.layers + max(layer - 1, 0), layer)
        self.work += 100
        if self.step.is_known:
            self.layers[layer].knots.size = 0
        elif self.may_prune and not self.step.is_near_known:
            if self.step.stop % max(self.stand_in_length, PRUNE_PERIOD) == 0:
                self.prune(layer)
        return self.keep_envelope(layer)

    cdef int extend_latest(self, Py_ssize_t layer) except -1 nogil:
        """What was lowest a sample ago mostly still is, and rules out the rest."""
        cdef Py_ssize_t i, first = self.layers[layer].first
        cdef Py_ssize_t count = self.layers[layer].stop - first
        cdef History old, new
        self.seeds.size = 0
        for i in range(count):
            old = self.history(first + i)[0]
            self.find_spans(old.start, old.dofs)
            new = self.history(old.parent)[0]
            if i == 0:
                self.errors[self.done] = -forecast(new, self.spans + old.dofs).mean
            if not self.is_long_enough(old.start):
                continue
            if old.dofs < self.fewest_dofs(old.start):
                continue
            new = self.extend(new, old.parent, old.start, old.dofs)
            new.cost += self.price(old.dofs)
            (<History*>append(&self.seeds, sizeof(History)))[0] = new
            if new.cost < self.best.cost:
                self.best = new
        reset(&self.envelope, self.cap(layer))
        for i in range(<Py_ssize_t>(self.seeds.size // sizeof(History))):
            offer(&self.envelope, <History*>self.seeds.data + i)
        return 0

    cdef int try_knots(self, const Layer* before, Py_ssize_t layer) except -1 nogil:
        """Since its floor, each has gained at least what one free piece costs there."""
        cdef const Knot* knots = <Knot*>before.knots.data
        cdef Py_ssize_t i, count = before.knots.size // sizeof(Knot)
        cdef double highest = self.cap(layer)
        if before.judged:
            highest -= (1 - 4 * TIE) * self.lane_of(before.judged)[
                self.stream.state_size + (self.max_dofs - 1) * TILE
            ]
        for i in reversed(range(count)):
            if not knots[i].floor > highest:
                self.try_knot(knots + i, layer)
        self.work += 8 * count
        return 0

    cdef int try_knot(self, const Knot* knot, Py_ssize_t layer) except -1 nogil:
        cdef Py_ssize_t length = self.step.stop - knot.start
        cdef Py_ssize_t fewest = max(knot.lowest, self.fewest_dofs(knot.start))
        cdef double cap = self.cap(layer), least = self.history(knot.first).cost, room
        cdef const double* costs
        cdef int i, dofs, most = 0
        cdef History new
        if not self.is_long_enough(knot.start):
            return 0
        costs = self.lane_of(knot.start) + self.stream.state_size
        for dofs in range(fewest, self.most_dofs(knot.start) + 1):
            if least + self.price(dofs) > cap:
                break
            if least + self.price(dofs) + costs[(dofs - 1) * TILE] <= cap:
                most = dofs
        if most > 0:
            self.find_spans(knot.start, most)
        for dofs in range(fewest, most + 1):
            new = self.free_fit(knot, dofs)
            new.cost += self.price(dofs)
            # A history that is dearer than the knot's best by this much cannot matter.
            room = cap - new.cost
            if self.may_prune and room >= 0 and new.variance < INFINITY:
                room = min(room, depth_under(&self.envelope, &new) + TIE * new.cost)
            for i in range(knot.first, knot.stop):
                if self.history(i).cost - least > room:
                    if self.may_jump:  # the jump comes last, whatever it costs
                        continue
                    break
                if dofs > length and self.history(i).variance == INFINITY:
                    continue
                new = self.extend(self.history(i)[0], i, knot.start, dofs)
                new.cost += self.price(dofs)
                if new.cost < self.best.cost * (1 - TIE):
                    self.best = new
                if new.cost < cap:
                    offer(&self.envelope, &new)
                self.work += 60
        return 0

    cdef int keep_envelope(self, Py_ssize_t layer) except -1 nogil:
        cdef Layer* own = self.layers + layer
        cdef Py_ssize_t i, stop = self.step.stop
        cdef History other, best = self.best
        cdef int last
        own.first = own.stop = self.pool.size // sizeof(History)
        if not best.cost <= self.bounds[layer, stop]:
            if self.may_enter:
                self.best_of[stop] = own.first
                last = self.store(free_at(self.bounds[layer, stop]))
                self.add_knot(own, stop, own.first, last)
            return 0
        own.stop = last = self.store(best)
        if layer == self.n_layers - 1 and not self.step.is_known:
            self.best_of[stop] = own.first
        mark_kept(&self.envelope, self.cap(layer))
        for i in range(count_rivals(&self.envelope)):
            other = rival_at(&self.envelope, i).history
            if rival_at(&self.envelope, i).is_kept and not (
                other.parent == best.parent and other.dofs == best.dofs
            ):
                own.stop = last = self.store(other)
        if self.may_jump:
            best.cost, best.variance = best.cost + self.jump_price, INFINITY
            if self.may_enter:
                best.cost = min(best.cost, self.bounds[layer, stop])
            last = self.store(best)
        sort_by_cost(self.history(own.first) + 1, own.stop - own.first - 1)
        if self.step.is_known or self.may_enter or self.may_follow(stop):
            self.add_knot(own, stop, own.first, last)
        return 0

    cdef inline bint may_follow(self, Py_ssize_t stop) noexcept nogil:
        """Whether the stretch's first segment can have been long enough."""
        cdef Py_ssize_t opening = self.stream.opening(stop - 1)
        cdef Py_ssize_t needed = self.stream.min_dofs
        cdef Py_ssize_t least = self.min_beside_known if opening else self.min_length
        if opening:
            needed = self.stream.min_beside_known + self.has_knot_on_first(opening) - 1
        return stop - opening >= max(least, needed)

    cdef void prune(self, Py_ssize_t layer) noexcept nogil:
        """With a minimum length, a verdict waits for the next call."""
        cdef Growing* knots = &self.layers[layer].knots
        cdef Knot* first = <Knot*>knots.data
        cdef Py_ssize_t i, kept = 0
        cdef int earlier
        self.layers[layer].judged = self.done
        for i in range(<Py_ssize_t>(knots.size // sizeof(Knot))):
            earlier = first[i].pending
            self.judge(first + i, self.cap(layer))
            first[i].lowest = earlier if self.stand_in_length > 1 else first[i].pending
            if first[i].lowest <= self.max_dofs:
                first[kept] = first[i]
                kept += 1
        knots.size = kept * sizeof(Knot)

    cdef double floor_of(
        self, const Knot* knot, const double* costs, double near
    ) noexcept nogil:
        """The free fit's `costs` give a first bound, which serves unless `near`."""
        cdef double floor = INFINITY, least = self.history(knot.first).cost, cost
        cdef const Span* span
        cdef Py_ssize_t i, dofs
        for dofs in range(knot.lowest, self.max_dofs + 1):
            cost = least + costs[(dofs - 1) * TILE]
            if cost + self.price(dofs) <= min(near, floor):
                self.find_spans(knot.start, dofs)
                cost, span = INFINITY, self.spans + dofs
                for i in range(knot.first, knot.stop):
                    cost = min(cost, forecast(self.history(i)[0], span).cost)
            floor = min(floor, cost + self.price(dofs))
        return floor * (1 - 4 * TIE)

    cdef void judge(self, Knot* knot, double cap) noexcept nogil:
        cdef const double* costs = self.lane_of(knot.start) + self.stream.state_size
        cdef double least = self.history(knot.first).cost, cost
        cdef History loose
        cdef double next_cap = cap + cap * PRUNE_PERIOD / self.step.stop  # a guess
        knot.floor = self.floor_of(knot, costs, next_cap)
        while knot.pending <= self.max_dofs:
            cost = (least + costs[(knot.pending - 1) * TILE]) * (1 - 4 * TIE)
            if cost <= cap:
                if cost <= self.best.cost:
                    return
                self.find_spans(knot.start, knot.pending)
                loose = self.free_fit(knot, knot.pending)
                loose.cost *= 1 - 4 * TIE
                if not depth_under(&self.envelope, &loose) < 0:
                    return
            knot.pending += 1
