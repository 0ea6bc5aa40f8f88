"""What a noise model needs to know of some residuals."""

from libc.math cimport fabs, log1p, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from .memory cimport zeroed
from .order cimport median, select


def partial_correlations(
    const double[::1] residuals, const Py_ssize_t[::1] starts,
    const Py_ssize_t[::1] dofs, Py_ssize_t lags
):
    """By lag from 1: the partial correlation, without the bias that segments with
    these `starts` and `dofs` leave; and its likelihood ratio. Then the number of pairs
    behind the first."""
    cdef Py_ssize_t lag, size = residuals.shape[0]
    cdef double* forward = <double*>zeroed(2 * size + lags, sizeof(double))
    cdef double* seen = forward + 2 * size
    cdef double bias, pairs, unbiased, sure, first_pairs = 0, most = 1 - 1.0 / size
    correlations, gains = [], []
    try:
        with nogil:
            memcpy(forward, &residuals[0], size * sizeof(double))
            memcpy(forward + size, forward, size * sizeof(double))
            burg(forward, forward + size, size, starts, lags, seen)
        for lag in range(lags):
            bias = min(left_by_the_fit(starts, dofs, size, lag + 1, &pairs), most)
            unbiased = (seen[lag] + bias) / (1 + seen[lag] * bias)
            unbiased = max(min(unbiased, most), -most)
            # That correction alone must not add a later lag.
            sure = min(fabs(seen[lag]), fabs(unbiased)) * (seen[lag] * unbiased > 0)
            if lag == 0:
                sure, first_pairs = unbiased, pairs
            correlations.append(unbiased)
            gains.append(-pairs * log1p(-sure * sure))
    finally:
        free(forward)
    return correlations, gains, first_pairs


cdef void burg(
    double* forward, double* backward, Py_ssize_t size, const Py_ssize_t[::1] starts,
    Py_ssize_t lags, double* correlations
) noexcept nogil:
    """Burg's method, on two copies of the residuals. No pair spans a start."""
    cdef Py_ssize_t lag, segment, start, stop, i
    cdef double products, squares, ahead, behind, last = 0
    for lag in range(lags):
        products = squares = 0
        for segment in range(starts.shape[0]):
            start = starts[segment]
            stop = starts[segment + 1] if segment + 1 < starts.shape[0] else size
            # Pair i is forward[i] and backward[i - lag - 1]: the two ends of a run,
            # less what the samples between them foretell.
            for i in range(start + lag + 1, stop):
                ahead = forward[i] - last * backward[i - lag]
                behind = backward[i - lag - 1] - last * forward[i - 1]
                products += ahead * behind
                squares += ahead * ahead + behind * behind
            for i in range(start + lag, stop if lag else 0):
                ahead = forward[i]
                forward[i] -= last * backward[i - lag]
                backward[i - lag] -= last * ahead
        last = correlations[lag] = 2 * products / squares if squares > 0 else 0


cdef double left_by_the_fit(
    const Py_ssize_t[::1] starts, const Py_ssize_t[::1] dofs, Py_ssize_t size,
    Py_ssize_t lag, double* free_pairs
) noexcept nogil:
    """Minus the partial correlation that the fit leaves in white noise. Also count the
    pairs of samples that are free to show another."""
    cdef Py_ssize_t segment, stop, pairs
    cdef double taken = 0
    free_pairs[0] = 0
    for segment in range(starts.shape[0]):
        stop = starts[segment + 1] if segment + 1 < starts.shape[0] else size
        pairs = stop - starts[segment] - lag
        # A segment's residuals are tied by its dofs, so its last lags tell nothing.
        if pairs > dofs[segment]:
            free_pairs[0] += pairs - dofs[segment]
            taken += <double>(pairs - dofs[segment]) / pairs * dofs[segment]
    return taken / max(free_pairs[0], 1)


def residual_moments(const double[::1] residuals, Py_ssize_t window):
    """The sum of squares and the kurtosis. Then, of the squared steps' sums in each
    whole window: the highest, the mean and the lower quartile; 0 if there is none."""
    cdef Py_ssize_t n = residuals.shape[0], count = max(n - window, 0), i
    cdef double* sums = <double*>zeroed(count, sizeof(double))
    cdef double squares = 0, fourth = 0, recent = 0, highest = 0, mean = 0, quartile
    with nogil:
        for i in range(n):
            squares += residuals[i] * residuals[i]
        for i in range(n if squares > 0 else 0):
            fourth += (residuals[i] * residuals[i] / squares) ** 2
        for i in range(1, n):
            recent += (residuals[i] - residuals[i - 1]) ** 2
            if i > window:
                recent -= (residuals[i - window] - residuals[i - window - 1]) ** 2
            if i >= window:
                sums[i - window] = recent
                highest, mean = max(highest, recent), mean + recent / count
        quartile = select(sums, count, count // 4)
        free(sums)
    return squares, n * fourth, (highest, mean, quartile)


def steps_without_jumps(const double[:] y, const double[:] weights, double far):
    """The weighted steps, centred; and which were jumps, and count as usual ones.
    Those are `far` times the usual distance off the median."""
    cdef Py_ssize_t i, count = y.shape[0] - 1
    found, jumps = np.empty(count), np.empty(count, bool)
    cdef double[::1] steps = found
    cdef unsigned char[::1] is_jump = jumps.view(np.uint8)
    cdef double* room = <double*>zeroed(count, sizeof(double))
    cdef double root, middle, limit, total = 0, mean_size = 0
    with nogil:
        for i in range(count):
            root = sqrt(2 / (1 / weights[i + 1] + 1 / weights[i]))
            steps[i] = room[i] = (y[i + 1] - y[i]) * root
        middle = median(room, count)
        for i in range(count):
            steps[i] -= middle
            room[i] = fabs(steps[i])
            mean_size += room[i] / count
        limit = far * (median(room, count) or mean_size)
        free(room)
        for i in range(count):
            is_jump[i] = fabs(steps[i]) > limit
            steps[i] = 0 if is_jump[i] else steps[i]
            total += steps[i]
        for i in range(count):
            steps[i] -= total / count
    return found, jumps
