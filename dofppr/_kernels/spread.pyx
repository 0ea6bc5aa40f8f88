"""Segment costs when each segment and channel has a variance of its own.

A cost is minus twice the Gaussian log-likelihood, less that of an exact fit at the
floor of the variance. It is a minimum over the parameters of a sum over the rows, so
splitting a segment never raises it, and the solvers may prune and sleep.
"""

from libc.stdlib cimport free

from .machine cimport TILE, Samples, Totals
from .memory cimport zeroed
from .residuals cimport CostStream, PolynomialStream


cdef class SpreadStream(CostStream):
    """From a `PolynomialStream` for each channel, in whose units are its floor and the
    running sums of the scatter among rows at one time. `rows` counts those likewise."""

    cdef list channels
    cdef void** streams  # the same, for use without the GIL
    cdef Samples* samples
    cdef Py_ssize_t n_channels, channel_size
    cdef const double[::1] floors, rows
    cdef const double[:, ::1] scatters

    def __init__(
        self, list channels, const double[::1] floors, const double[::1] rows,
        const double[:, ::1] scatters
    ):
        cdef PolynomialStream channel
        cdef Py_ssize_t c
        self.channels, self.n_channels = channels, len(channels)
        self.floors, self.rows, self.scatters = floors, rows, scatters
        self.streams = <void**>zeroed(self.n_channels, sizeof(void*))
        self.samples = <Samples*>zeroed(self.n_channels, sizeof(Samples))
        for c, channel in enumerate(channels):
            self.streams[c], self.samples[c] = <void*>channel, channel.samples
            self.size, self.max_dofs = channel.size, channel.max_dofs
            self.work_per_tile += 2 * channel.work_per_tile
            self.blur += channel.blur / floors[c]
            # Its fits, then the rows and the scatter before each lane's start.
            self.channel_size = channel.state_size + 2 * TILE
        # At the end is room for the residuals of one channel and sample.
        self.state_size = self.n_channels * self.channel_size + self.max_dofs * TILE

    def __dealloc__(self):
        free(self.streams)
        free(self.samples)

    cdef void start_lanes(
        self, double* state, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t sample,
        Py_ssize_t step
    ) noexcept nogil:
        cdef Py_ssize_t c, lane, start
        for c in range(self.n_channels):
            (<CostStream>self.streams[c]).start_lanes(state, first, stop, sample, step)
            state += self.channel_size
            for lane in range(first, stop):
                start = min(sample + step * lane, self.size)
                state[lane - 2 * TILE] = self.rows[start]
                state[lane - TILE] = self.scatters[c, start]

    cdef void extend(
        self, double* state, Py_ssize_t first_start, Py_ssize_t sample, double* costs
    ) noexcept nogil:
        cdef Py_ssize_t c, end, stop, dofs = self.max_dofs
        cdef double* rss = state + self.n_channels * self.channel_size
        cdef double* sums
        cdef double* own
        cdef Totals totals
        # The first channel's residuals turn into costs in place.
        self.loops.extend_tile(
            state, self.samples, first_start, sample, sample + TILE, dofs, costs
        )
        for c in range(self.n_channels):
            sums = state + self.channel_size - 2 * TILE
            for end in range(TILE):
                stop, own = min(sample + end + 1, self.size), costs + end * dofs * TILE
                totals = Totals(
                    self.rows[stop], self.scatters[c, stop], self.floors[c], sums,
                    sums + TILE,
                )
                if c == 0:
                    self.loops.add_deviances(own, dofs, &totals, NULL, own)
                    continue
                self.loops.extend_tile(
                    state, self.samples + c, first_start, sample + end,
                    sample + end + 1, dofs, rss,
                )
                self.loops.add_deviances(rss, dofs, &totals, own, own)
            state += self.channel_size

    cdef int skip(
        self, double* state, Py_ssize_t sample, Py_ssize_t stop, double* costs
    ) except -1 nogil:
        cdef Py_ssize_t c
        for c in range(self.n_channels):
            (<CostStream>self.streams[c]).skip(
                state + c * self.channel_size, sample, stop, costs
            )
        return 0
