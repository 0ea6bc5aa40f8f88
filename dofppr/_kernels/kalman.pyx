"""Kalman's filter and smoother for a level and its slope, seen through white noise.

Row i of `steps` leads to sample i. It holds a, b, c of the transition [[a, b], [0, c]]
and then the covariance that the step adds: the level's, the mixed one and the slope's.
`noises` are the variances of the samples. The three `columns` share all covariances, so
that one can be regressed on the others.
"""

import numpy as np

from libc.math cimport log

cdef enum:
    # The filter runs for so many ratios at once, which the compiler can vectorise.
    LANES = 16
    # So many variances can be multiplied without overflow, which saves logarithms.
    FACTORS = 4

N_RATIOS = LANES


cdef struct Belief:
    double level[3][LANES]
    double slope[3][LANES]
    double covariance[3][LANES]
    # Of the latest sample: its error in each column, and their common variance.
    double error[3][LANES]
    double variance[LANES]


cdef inline void advance(
    Belief* belief,
    const double* step,
    const double* ratios,
    double noise,
    const double* values,
    int lanes,
) noexcept nogil:
    cdef double a = step[0], b = step[1], c = step[2]
    cdef double added_level = step[3], added_mixed = step[4], added_slope = step[5]
    cdef double level, mixed, slope, share, expected, error
    cdef double to_level[LANES]
    cdef double to_slope[LANES]
    cdef int lane, column
    for lane in range(lanes):
        slope = belief.covariance[2][lane]
        mixed = a * belief.covariance[1][lane]
        level = a * a * belief.covariance[0][lane] + b * (2 * mixed + b * slope)
        level += ratios[lane] * added_level
        mixed = c * (mixed + b * slope) + ratios[lane] * added_mixed
        slope = c * c * slope + ratios[lane] * added_slope
        belief.variance[lane] = level + noise
        share = 1 / (level + noise)
        to_level[lane], to_slope[lane] = level * share, mixed * share
        belief.covariance[0][lane] = noise * to_level[lane]
        belief.covariance[1][lane] = noise * to_slope[lane]
        belief.covariance[2][lane] = slope - mixed * to_slope[lane]
    for column in range(3):
        for lane in range(lanes):
            slope = belief.slope[column][lane]
            expected = a * belief.level[column][lane] + b * slope
            error = belief.error[column][lane] = values[column] - expected
            belief.level[column][lane] = expected + to_level[lane] * error
            belief.slope[column][lane] = c * slope + to_slope[lane] * error


cdef void forget(Belief* belief) noexcept nogil:
    cdef int row, lane
    for row in range(3):
        for lane in range(LANES):
            belief.level[row][lane] = belief.slope[row][lane] = 0
            belief.covariance[row][lane] = 0


cdef inline void copy_state(const Belief* belief, int lane, double* out) noexcept nogil:
    cdef int row
    for row in range(3):
        out[row], out[3 + row] = belief.level[row][lane], belief.slope[row][lane]
        out[6 + row] = belief.covariance[row][lane]


def filter_ratios(
    const double[:, ::1] steps,
    const double[::1] ratios,
    const double[::1] noises,
    const double[:, ::1] columns,
):
    """For each of `N_RATIOS` factors on the steps' covariances: (grams, logs, states).

    `grams` are the 3 x 3 products of the standardised errors, and `logs` sum the
    logarithms of their variances over the noises. A final state is the columns' levels,
    their slopes, and the covariance.
    """
    all_grams = np.empty((LANES, 3, 3))
    all_logs, all_states = np.zeros(LANES), np.empty((LANES, 9))
    cdef double[:, :, ::1] grams = all_grams
    cdef double[:, ::1] states = all_states
    cdef double[::1] logs = all_logs
    cdef Belief belief
    cdef double sums[3][3][LANES]
    cdef double products[LANES]
    cdef double shares[LANES]
    cdef double weight
    cdef Py_ssize_t n = steps.shape[0], i
    cdef int lane, row, other
    with nogil:
        forget(&belief)
        for lane in range(LANES):
            products[lane] = 1
            for row in range(9):
                sums[row // 3][row % 3][lane] = 0
        for i in range(n):
            advance(&belief, &steps[i, 0], &ratios[0], noises[i], &columns[i, 0], LANES)
            weight = 1 / noises[i]
            for lane in range(LANES):
                products[lane] *= belief.variance[lane] * weight
                shares[lane] = 1 / belief.variance[lane]
            for row in range(3):
                for other in range(row + 1):
                    for lane in range(LANES):
                        sums[row][other][lane] += (
                            belief.error[row][lane]
                            * belief.error[other][lane]
                            * shares[lane]
                        )
            if i % FACTORS == 0 or i + 1 == n:
                for lane in range(LANES):
                    logs[lane] += log(products[lane])
                    products[lane] = 1
        for lane in range(LANES):
            copy_state(&belief, lane, &states[lane, 0])
            for row in range(3):
                for other in range(row + 1):
                    grams[lane, row, other] = sums[row][other][lane]
                    grams[lane, other, row] = sums[row][other][lane]
    return all_grams, all_logs, all_states


def smooth(
    const double[:, ::1] steps, const double[::1] noises, const double[:, ::1] columns
):
    """(pasts, futures, gram), with a row per sample in the layout of a state.

    A past is the state given the samples up to it. A future is what the samples from it
    on say of its predicted state: their score, and its covariance. So a state (m, P)
    predicted from the past becomes (m + P score, P - P covariance P). This is the
    smoother of Bryson and Frazier, which inverts no matrix.
    """
    cdef Py_ssize_t n = steps.shape[0], i
    all_pasts, all_futures = np.empty((n, 9)), np.empty((n, 9))
    whole_gram = np.zeros((3, 3))
    cdef double[:, ::1] pasts = all_pasts, futures = all_futures, gram = whole_gram
    cdef Belief belief
    cdef double one = 1, a, b, c, share, kept, to_slope, level, mixed, slope
    cdef double later[9]
    cdef int row, other
    with nogil:
        forget(&belief)
        for i in range(n):
            advance(&belief, &steps[i, 0], &one, noises[i], &columns[i, 0], 1)
            copy_state(&belief, 0, &pasts[i, 0])
            # Until the way back, a future holds the sample's own share of it.
            share = futures[i, 6] = 1 / belief.variance[0]
            for row in range(3):
                futures[i, row] = belief.error[row][0] * share
                for other in range(3):
                    gram[row, other] += futures[i, row] * belief.error[other][0]
        for row in range(9):
            later[row] = 0
        for i in range(n - 1, -1, -1):
            # Back through the update, whose matrix is [[kept, 0], [-to_slope, 1]] ...
            kept, to_slope = noises[i] * futures[i, 6], pasts[i, 7] / noises[i]
            for row in range(3):
                futures[i, row] += kept * later[row] - to_slope * later[3 + row]
                futures[i, 3 + row] = later[3 + row]
            slope = futures[i, 8] = later[8]
            mixed = futures[i, 7] = kept * later[7] - to_slope * slope
            futures[i, 6] += kept * (kept * later[6] - to_slope * later[7])
            futures[i, 6] -= to_slope * mixed
            # ... and through the step that led to the sample.
            a, b, c, level = steps[i, 0], steps[i, 1], steps[i, 2], futures[i, 6]
            for row in range(3):
                later[row] = a * futures[i, row]
                later[3 + row] = b * futures[i, row] + c * futures[i, 3 + row]
            later[6], later[7] = a * a * level, a * (b * level + c * mixed)
            later[8] = b * b * level + c * (2 * b * mixed + c * slope)
    return all_pasts, all_futures, whole_gram
