"""How well a segment's samples pin its polynomial down.

A row of `centres` and `norms` defines a segment's orthonormal polynomials in
x = (t - origin) / scale, by q[0] = 1 / norms[0] and

    q[k] = ((x - centres[k]) q[k - 1] - norms[k - 1] q[k - 2]) / norms[k]

A norm of 0 ends them: the segment has no more distinct times.
"""

import numpy as np

from libc.math cimport INFINITY, fmax, sqrt

cdef enum:
    # So many polynomials beyond the fitted ones. By symmetry, the first may be absent.
    BEYOND = 2


def orthonormalize(
    const double[::1] t,
    const double[::1] weights,
    const double[::1] residuals,
    const Py_ssize_t[::1] starts,
    const Py_ssize_t[::1] dofs,
):
    """Stieltjes' procedure on each segment: (origins, scales, centres, norms, missed).

    `missed` is the largest squared coefficient of the residuals on the polynomials just
    beyond the segment's dofs.
    """
    cdef Py_ssize_t count = starts.shape[0], most = np.max(dofs) + BEYOND
    cdef Py_ssize_t s, i, k, start, stop
    results = np.zeros(count), np.ones(count), np.zeros((count, most))
    results += np.zeros((count, most)), np.zeros(count)
    cdef double[::1] origins = results[0], scales = results[1], missed = results[4]
    cdef double[:, ::1] centres = results[2], norms = results[3]
    cdef double[::1] latest = np.ones(t.shape[0]), earlier = np.zeros(t.shape[0])
    cdef double x, q, square, moment, product, per_time, per_norm
    with nogil:
        for s in range(count):
            start, stop = starts[s], starts[s + 1] if s + 1 < count else t.shape[0]
            if stop == start:  # a joined piece may lie between two samples
                continue
            origins[s] = t[start]
            if stop - start > 1:
                scales[s] = t[stop - 1] - t[start]
            per_time = 1 / scales[s]
            for k in range(min(dofs[s] + BEYOND, stop - start)):
                square = moment = product = 0
                for i in range(start, stop):
                    x, q = (t[i] - t[start]) * per_time, latest[i]
                    if k:
                        q *= per_norm
                        latest[i] = (x - centres[s, k]) * q
                        latest[i] -= norms[s, k - 1] * earlier[i]
                        earlier[i], q = q, latest[i]
                    square += weights[i] * q * q
                    moment += weights[i] * q * q * x
                    product += weights[i] * q * residuals[i]
                if not square > 1e-290:
                    break
                norms[s, k] = sqrt(square)
                per_norm = 1 / norms[s, k]
                if k + 1 < most:
                    centres[s, k + 1] = moment / square
                if k >= dofs[s]:
                    missed[s] = fmax(missed[s], product * product / square)
    return results


cdef class Leverages:
    """Those of a row of weight 1, in each segment's fit with its number of `terms`."""

    def __init__(
        self,
        const double[::1] origins,
        const double[::1] scales,
        const double[:, ::1] centres,
        const double[:, ::1] norms,
        const Py_ssize_t[::1] terms,
    ):
        self.origins, self.scales, self.terms = origins, scales, terms
        self.centres, self.norms = centres, norms

    def __call__(self, const Py_ssize_t[::1] segments, const double[::1] t):
        cdef double[::1] found = np.empty(t.shape[0])
        cdef Py_ssize_t i
        with nogil:
            for i in range(t.shape[0]):
                found[i] = self.at(segments[i], t[i])
        return np.asarray(found)

    cdef double at(self, Py_ssize_t s, double t) noexcept nogil:
        """Infinite if the segment has fewer distinct times than terms."""
        if self.norms[s, self.terms[s] - 1] == 0:
            return INFINITY
        cdef double x = (t - self.origins[s]) / self.scales[s], earlier = 0
        cdef double latest = 1 / self.norms[s, 0], total = latest * latest
        cdef Py_ssize_t k
        for k in range(1, self.terms[s]):
            earlier, latest = latest, (
                (x - self.centres[s, k]) * latest - self.norms[s, k - 1] * earlier
            ) / self.norms[s, k]
            total += latest * latest
        return total if total < INFINITY else INFINITY
