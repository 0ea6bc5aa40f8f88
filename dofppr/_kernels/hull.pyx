"""The lower envelope of every prefix, and the models of the last one.

The models that are optimal for some penalty are the vertices of the lower convex hull
of (total dofs, cost). A point that is on an edge but for rounding is no vertex, so at
a critical penalty the model with fewer dofs wins.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdlib cimport free

import numpy as np

from .machine cimport TIE
from .memory cimport append, zeroed

LINK = np.dtype([(name, "i4") for name in ("stop", "last_model", "start", "dofs")])


# In the models up to `last_model`, and after those of the link before it, the segment
# that ends at `stop` is this one.
cdef struct Link:
    int stop, last_model, start, dofs


# What the walk through the models last found at one stop.
cdef struct Visit:
    Py_ssize_t run
    int start, dofs


cdef class Envelopes:
    def __init__(
        self, Py_ssize_t size, Py_ssize_t max_dofs, Py_ssize_t max_total,
        Py_ssize_t surcharge
    ):
        self.size, self.max_dofs, self.surcharge = size, max_dofs, surcharge
        self.first_run = np.zeros(size + 2, np.intp)
        self.dofs = np.empty(max_total, np.intc)
        self.costs = np.empty(max_total)

    def __dealloc__(self):
        free(self.runs.data)
        free(self.pieces.data)

    cdef void find_hull(self, const double* row, Py_ssize_t width) noexcept nogil:
        """Scan row[1:width + 1]. The fewest dofs that are feasible start the hull."""
        cdef int* dofs = &self.dofs[0]
        cdef double* costs = &self.costs[0]
        cdef Py_ssize_t total, top = 0, fewest = 1
        cdef double cost, left, right
        while fewest < width and row[fewest] == INFINITY:
            fewest += 1
        dofs[0], costs[0] = fewest, row[fewest]
        for total in range(fewest + 1, width + 1):
            cost = row[total]
            if not cost < costs[top] * (1 - TIE):
                continue
            while top > 0:
                left, right = dofs[top] - dofs[top - 1], total - dofs[top]
                if (
                    costs[top] * (1 + TIE) * (left + right)
                    < costs[top - 1] * right + cost * left
                ):
                    break
                top -= 1
            top += 1
            dofs[top], costs[top] = total, cost
        self.count = top + 1

    cdef PrefixEntry lower_end(self, Py_ssize_t vertex) noexcept nogil:
        """The least penalty that selects a vertex, and how far rounding may move it."""
        cdef PrefixEntry piece = PrefixEntry(0, 0, 0, 0)
        cdef double step
        if vertex + 1 < self.count:
            step = self.dofs[vertex + 1] - self.dofs[vertex]
            piece.gamma = (self.costs[vertex] - self.costs[vertex + 1]) / step
            piece.slack = 0.25 * TIE * self.costs[vertex] / step
        return piece

    cdef Py_ssize_t dofs_at(self, double gamma) noexcept nogil:
        """Those of the vertex that a penalty selects."""
        cdef const int* dofs = &self.dofs[0]
        cdef const double* costs = &self.costs[0]
        cdef Py_ssize_t at, half, vertex = 0, span = self.count
        cdef double gain
        if gamma <= 0 or gamma == INFINITY:
            return dofs[span - 1 if gamma <= 0 else 0]
        while span > 1:
            half = span // 2
            at = vertex + half
            gain = costs[at - 1] - costs[at]
            vertex += half * (gain > gamma * (dofs[at] - dofs[at - 1]))
            span -= half
        return dofs[vertex]

    cdef int record_pieces(
        self, Py_ssize_t stop, const double* choices
    ) except -1 nogil:
        """Note the last segment as a function of the penalty, for cross-validation."""
        cdef Py_ssize_t vertex
        cdef double choice, previous = -1
        cdef PrefixEntry* piece
        for vertex in reversed(range(self.count)):
            choice = choices[self.dofs[vertex]]
            if choice != previous:
                piece = <PrefixEntry*>append(&self.pieces, sizeof(PrefixEntry))
                piece[0] = self.lower_end(vertex)
                piece.stop, piece.choice = stop, <int>choice
                previous = choice
        return 0

    cdef int record_runs(
        self, Py_ssize_t stop, const int* cells, Py_ssize_t count, const double* choices
    ) except -1 nogil:
        """Keep the back-pointers of `cells`. Neighbours mostly share theirs."""
        cdef Py_ssize_t i
        cdef double previous = -1
        for i in range(count):
            if choices[cells[i]] != previous:
                previous = choices[cells[i]]
                (<Run*>append(&self.runs, sizeof(Run)))[0] = (
                    Run(cells[i], <int>previous)
                )
        self.first_run[stop + 1] = self.runs.size // sizeof(Run)
        return 0

    @property
    def n_pieces(self):
        return self.pieces.size // sizeof(PrefixEntry)

    def prefix_pieces(self, double unit):
        """(gamma, slack, start, stop, dofs) of the pieces, by stop and then gamma."""
        cdef const PrefixEntry* pieces = <PrefixEntry*>self.pieces.data
        cdef Py_ssize_t i, count = self.n_pieces
        cdef double[:, ::1] ends = np.empty((2, count))
        cdef int[:, ::1] segments = np.empty((3, count), np.intc)
        for i in range(count):
            ends[0, i], ends[1, i] = pieces[i].gamma * unit, pieces[i].slack * unit
            segments[0, i] = pieces[i].choice // self.max_dofs
            segments[1, i] = pieces[i].stop
            segments[2, i] = pieces[i].choice % self.max_dofs + 1
        return *np.asarray(ends), *np.asarray(segments)

    def models(self):
        """(gamma, slack, total, cost) of the whole series' models, by gamma."""
        cdef double[:, ::1] table = np.empty((4, self.count))
        cdef Py_ssize_t model, vertex
        cdef PrefixEntry piece
        for model in range(self.count):
            vertex = self.count - 1 - model
            piece = self.lower_end(vertex)
            table[0, model], table[1, model] = piece.gamma, piece.slack
            table[2, model], table[3, model] = self.dofs[vertex], self.costs[vertex]
        gamma, slack, dofs, cost = np.asarray(table)
        return gamma, slack, dofs.astype(np.intp), cost

    def links(self, size_t most_bytes):
        """The models' links, in no order, and each model's number of segments.

        On smooth data the models share few segments, but they share their links. The
        walk gives up once the links exceed `most_bytes`.
        """
        cdef Py_ssize_t[::1] n_segments = np.zeros(self.count, np.intp)
        cdef Visit* visits = <Visit*>zeroed(self.size + 1, sizeof(Visit))
        cdef Growing found = Growing(NULL, 0, 0)
        cdef Py_ssize_t model, stop
        try:
            with nogil:
                for stop in range(self.size + 1):
                    visits[stop].run = self.first_run[stop]
                for model in reversed(range(self.count)):
                    n_segments[model] = self.walk(model, visits, &found)
                    if found.size > most_bytes:
                        break
                    if model % 256 == 255:
                        with gil:
                            PyErr_CheckSignals()
            return np.frombuffer(found.data[:found.size], LINK), np.asarray(n_segments)
        finally:
            free(found.data)
            free(visits)

    cdef Py_ssize_t walk(self, int model, void* memory, Growing* found) except -1 nogil:
        """Follow one model's back-pointers, and note those that are new."""
        cdef const Run* runs = <Run*>self.runs.data
        cdef const Py_ssize_t* first_run = &self.first_run[0]
        cdef int stop = self.size, total = self.dofs[self.count - 1 - model]
        cdef int start, dofs, max_dofs = self.max_dofs
        cdef Py_ssize_t run, count = 0
        cdef Visit* visit
        while stop > 0:
            visit = <Visit*>memory + stop
            run = visit.run
            while runs[run].first > total:
                run -= 1
            while run + 1 < first_run[stop + 1] and runs[run + 1].first <= total:
                run += 1
            if run != visit.run or visit.dofs == 0:
                start, dofs = runs[run].choice // max_dofs, runs[run].choice % max_dofs
                visit[0] = Visit(run, start, dofs + 1)
                (<Link*>append(found, sizeof(Link)))[0] = (
                    Link(stop, model, start, dofs + 1)
                )
            stop, total = visit.start, total - visit.dofs - self.surcharge
            count += 1
        return count


def follow_links(const Link[::1] links, int model):
    """The starts and the dofs of a model. `links` ascend by stop and last model."""
    cdef Py_ssize_t low, high = links.shape[0] - 1, middle
    cdef int stop = links[high].stop
    cdef Py_ssize_t[::1] starts = np.empty(stop, np.intp)
    cdef Py_ssize_t[::1] dofs = np.empty(stop, np.intp)
    cdef Py_ssize_t first = stop
    with nogil:
        while stop > 0:
            low = 0
            while low < high:
                middle = (low + high) // 2
                if links[middle].stop < stop or (
                    links[middle].stop == stop and links[middle].last_model < model
                ):
                    low = middle + 1
                else:
                    high = middle
            first -= 1
            stop = starts[first] = links[high].start
            dofs[first] = links[high].dofs
    return np.array(starts[first:]), np.array(dofs[first:])
