"""The best model within a cap on the dofs, whose breaks lie among given edges.

This is the table's recursion over those edges alone. A cell holds the least cost up to
an edge with so many dofs. It is kept only if that cost, its dofs at a `price` and the
least that remains from the edge at the same price stay within a `limit`. So an edge has
a narrow band of cells, and a start is streamed only a little beyond its segments.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from .machine cimport TIE, TILE
from .memory cimport SPARE, aligned, zeroed
from .residuals cimport PolynomialStream


cdef struct Cell:
    double cost  # with each segment's own price, but not that of its dofs
    Py_ssize_t start, dofs  # of the last segment, which has no dofs in an empty cell


# An edge's cells, for `count` totals of dofs from `low` on.
cdef struct Band:
    Cell* cells
    Py_ssize_t low, count


cdef class CappedTable:
    """Call `advance` until `done` reaches the number of `edges` before the last.

    The edges ascend from 0 to the stream's size, and each may start a segment.
    """

    cdef readonly Py_ssize_t done
    cdef PolynomialStream stream
    cdef const Py_ssize_t[::1] edges
    cdef const double[::1] remaining
    cdef Py_ssize_t last, cap, min_length, stand_in_length
    cdef double price, segment_price, limit
    cdef Band* bands
    cdef double[::1] scratch
    # By lane: the least cost of its start's cells, with their dofs at the price.
    cdef double least[TILE]

    def __init__(
        self, PolynomialStream stream, const Py_ssize_t[::1] edges,
        const double[::1] remaining, Py_ssize_t cap, double price, double segment_price,
        double limit, Py_ssize_t min_length, Py_ssize_t stand_in_length
    ):
        self.stream, self.edges, self.remaining = stream, edges, remaining
        self.cap, self.price, self.segment_price = cap, price, segment_price
        self.limit, self.last = limit, edges.shape[0] - 1
        self.min_length, self.stand_in_length = min_length, stand_in_length
        self.scratch = np.empty(
            2 * stream.state_size + TILE * stream.max_dofs * TILE + SPARE
        )
        self.bands = <Band*>zeroed(edges.shape[0], sizeof(Band))
        cell_at(self.bands, 0)[0] = Cell(0, 0, 1)

    def __dealloc__(self):
        cdef Py_ssize_t i
        for i in range(self.last + 1 if self.bands else 0):
            free(self.bands[i].cells)
        free(self.bands)

    def advance(self, double quota, int threads):
        """Finish tiles until about `quota` cycles are spent; return the estimate."""
        cdef double work = 0
        with nogil:
            while self.done < self.last and work <= quota:
                work += self.offer_tile(self.done) * self.stream.work_per_tile / TILE
                self.done = min(self.done + TILE, self.last)
        return work

    def best(self, double gamma):
        """The objective at this price of a dof, the starts and the dofs of the best
        model; None if there is none within the limit."""
        cdef Band* band = self.bands + self.last
        cdef Cell cell
        cdef Py_ssize_t i, total = 0, edge = self.last
        cdef double objective, least = INFINITY
        for i in range(band.count):
            objective = band.cells[i].cost + gamma * (band.low + i)
            if band.cells[i].dofs and objective * (1 + TIE) < least:
                least, total = objective, band.low + i
        if total == 0:
            return None
        segments = []
        while edge > 0:
            cell = cell_at(self.bands + edge, total)[0]
            edge, total = cell.start, total - cell.dofs
            segments.append((self.edges[edge], cell.dofs))
        return least, *np.array(segments[::-1], np.intp).T.copy()

    cdef Py_ssize_t offer_tile(self, Py_ssize_t first) except -1 nogil:
        """Offer the segments from a tile of edges; return how many edges they reach."""
        cdef double* state = aligned(&self.scratch[0])
        cdef double* costs = state + self.stream.state_size
        cdef Py_ssize_t lane, stop, edge = first, needed_until = self.stream.size
        cdef Py_ssize_t m = self.stream.max_dofs
        cdef double lowest
        self.stream.start_lanes(state, 0, TILE, self.edges[first], 0)
        while edge < self.last and self.edges[edge + 1] <= needed_until:
            if edge - first < TILE:
                self.open_lane(state, edge - first, edge)
            edge, stop, lowest = edge + 1, self.edges[edge + 1], INFINITY
            self.stream.quadratures.add(state, m, self.edges[edge - 1], stop - 1, costs)
            self.stream.quadratures.add(state, m, stop - 1, stop, costs)
            for lane in range(min(edge - first, TILE)):
                self.offer(first + lane, edge, self.least[lane], costs + lane)
                lowest = min(lowest, self.least[lane] + costs[(m - 1) * TILE + lane])
            # A segment that goes on costs no less than one that begins here.
            if edge - first >= TILE and lowest + self.remaining[edge] > self.limit:
                needed_until = min(needed_until, stop + self.stand_in_length - 1)
        return edge - first

    cdef void open_lane(
        self, double* state, Py_ssize_t lane, Py_ssize_t edge
    ) noexcept nogil:
        cdef Band* band = self.bands + edge
        cdef Py_ssize_t i
        self.stream.start_lanes(state, lane, lane + 1, self.edges[edge], 0)
        self.least[lane] = INFINITY
        for i in range(band.count):
            if band.cells[i].dofs:
                self.least[lane] = min(
                    self.least[lane], band.cells[i].cost + self.price * (band.low + i)
                )

    cdef inline int offer(
        self, Py_ssize_t start, Py_ssize_t edge, double least, const double* costs
    ) except -1 nogil:
        """Candidates come by start and then by dofs, and only a clear gain replaces
        one: that is the tie rule."""
        cdef Band* band = self.bands + start
        cdef double cost, room = self.limit - self.remaining[edge] - self.segment_price
        cdef Py_ssize_t i, dofs, fewest, most, total
        cdef Cell* cell
        fewest, most = self.stream.dofs_allowed(
            self.edges[start], self.edges[edge], self.min_length
        )
        for dofs in range(max(fewest, self.stream.min_dofs), most + 1):
            if least + costs[(dofs - 1) * TILE] + self.price * dofs > room:
                continue
            for i in range(min(band.count, self.cap - dofs - band.low + 1)):
                total = band.low + i + dofs
                cost = band.cells[i].cost + costs[(dofs - 1) * TILE]
                if band.cells[i].dofs and cost + self.price * total <= room:
                    cell = cell_at(self.bands + edge, total)
                    cost += self.segment_price
                    if cell.dofs == 0 or cost < cell.cost * (1 - TIE):
                        cell[0] = Cell(cost, start, dofs)
        return 0


cdef inline Cell* cell_at(Band* band, Py_ssize_t total) except NULL nogil:
    """The band is widened as far as needed."""
    cdef Py_ssize_t low, stop
    cdef Cell* cells
    if band.count == 0:
        band.low = total
    if not band.low <= total < band.low + band.count:
        low, stop = min(band.low, total), max(band.low + band.count, total + 1)
        cells = <Cell*>zeroed(stop - low, sizeof(Cell))
        if band.count:
            memcpy(cells + band.low - low, band.cells, band.count * sizeof(Cell))
        free(band.cells)
        band[0] = Band(cells, low, stop - low)
    return band.cells + total - band.low
