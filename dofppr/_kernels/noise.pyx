"""What a noise model needs to know of some residuals."""

import numpy as np


def partial_correlations(
    const double[::1] residuals, const Py_ssize_t[::1] starts, Py_ssize_t lags
):
    """By Burg's method, for each lag from 1.

    No pair spans one of the `starts`, which ascend from 0.
    """
    found = np.zeros(lags)
    cdef double[::1] correlations = found
    cdef double[::1] forward = np.array(residuals), backward = np.array(residuals)
    cdef Py_ssize_t lag, segment, start, stop, i
    cdef double products, squares, ahead, behind, last = 0
    with nogil:
        for lag in range(lags):
            products = squares = 0
            for segment in range(starts.shape[0]):
                start, stop = starts[segment], residuals.shape[0]
                if segment + 1 < starts.shape[0]:
                    stop = starts[segment + 1]
                # Pair i is forward[i] and backward[i - lag - 1]: the two ends of a
                # run, less what the samples between them foretell.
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
    return found


def residual_moments(const double[::1] residuals, Py_ssize_t window):
    """(sum of squares, kurtosis, the squared steps' sum in each whole window)."""
    cdef Py_ssize_t n = residuals.shape[0], i
    found = np.empty(max(n - window, 0))
    cdef double[::1] sums = found
    cdef double squares = 0, fourth = 0, recent = 0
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
    return squares, n * fourth, found
