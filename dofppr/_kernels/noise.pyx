"""Moments of a model's residuals."""


cdef double lagged_sum(const double[::1] x, Py_ssize_t lag) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(lag, x.shape[0]):
        total += x[i] * x[i - lag]
    return total


def residual_moments(const double[::1] residuals, Py_ssize_t max_lag):
    """(sum of squares, lag-1 autocorrelation, sum of autocorrelations, kurtosis).

    The sum runs over all lags of both signs. It is cut off by Geyer's initial monotone
    sequence: lags count in pairs, while these stay positive and do not rise.
    """
    cdef Py_ssize_t n = residuals.shape[0], i, lag
    cdef double squares, first, pair, summed, fourth = 0
    with nogil:
        squares, first = lagged_sum(residuals, 0), lagged_sum(residuals, 1)
        summed = pair = squares + first
        for lag in range(2, max_lag, 2):
            pair = min(
                pair, lagged_sum(residuals, lag) + lagged_sum(residuals, lag + 1)
            )
            if pair <= 0:
                break
            summed += pair
        for i in range(n if squares > 0 else 0):
            fourth += (residuals[i] * residuals[i] / squares) ** 2
    if squares == 0:
        return 0.0, 0.0, 1.0, 0.0
    return squares, first / squares, 2 * summed / squares - 1, n * fourth
