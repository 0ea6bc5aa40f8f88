"""Isolated outliers, judged by their neighbours alone.

No model takes part, so every penalty, degree and solver sets the same rows aside.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._common import Floats, Ints, Mask, Samples, SortedRows, median, robust_scale
from .._kernels import moving_median
from .._noise import OUTLIER_SIGMAS, event_size, moving_scale

# The local noise, as in a burst, comes from so many first differences around a sample.
LOCAL_STEPS = 21
# Fewer samples cannot tell an outlier from a short segment.
FEWEST_SAMPLES = 8
# More than this share are a pattern, such as weekends.
MOST_OUTLIERS = 0.2
# A curve leads somewhere if it rises by this many deviations over three samples, and
# it may then grow this much steeper.
CLEAR_RISE, STEEPENING = 3.0, 4.0
# The three samples: neighbours for a sharp curve, spread out for a gentle one.
REACHES = np.array([[0, 1, 2], [0, 3, 6]])[:, :, np.newaxis]


def find_outliers(
    samples: Samples,
    known_times: Sequence[float] = (),
    least_variance: float = 0.0,
    shortest_segment: int = 1,
) -> Mask:
    """A flag for each of `samples.distinct_rows`, set if any channel is far off.

    The noise of a row of weight 1 has at least `least_variance`.
    """
    rows = samples.distinct_rows
    flags = np.zeros(len(rows.weights), bool)
    if len(flags) >= FEWEST_SAMPLES:
        least = np.sqrt(least_variance / rows.weights) if least_variance else 0.0
        least = np.maximum(least, samples.removed.step / 2)
        for y in rows.y.T:
            least_noise = np.maximum(least, event_size(y, FEWEST_SAMPLES) / 2)
            flags |= _flag_channel(samples.t, rows, y, least_noise)
            flags |= brief_runs(rows.medians(y), shortest_segment)[0][rows.owners]
    if flags.mean() > MOST_OUTLIERS:
        flags[:] = False
    if known_times:
        # A stretch between known breaks that is mostly far off is a level of its own.
        stretches = np.searchsorted(known_times, samples.t, "right")[rows.owners]
        is_level = 2 * np.bincount(stretches, flags) >= np.bincount(stretches)
        flags &= ~is_level[stretches]
    return flags


def brief_runs(y: Floats, shortest_segment: int) -> tuple[Mask, Floats]:
    """Flag the runs of far samples that are too brief for a segment, and return the
    medians that they lie far from. The medians of five find runs of up to two."""
    width = 2 * shortest_segment - 1
    if shortest_segment <= 3 or len(y) < max(2 * width, FEWEST_SAMPLES):
        return np.zeros(len(y), bool), y
    medians = moving_median(y.copy(), width, mode="mirror")
    # So wide a median cuts corners, by about as much as the samples move within it.
    moves = moving_median(
        np.abs(np.diff(y, prepend=y[1])), 2 * width + 1, mode="mirror"
    )
    usual = np.maximum(moves, max(median(moves), _rounding(y)))
    return np.abs(y - medians) > max(2 * OUTLIER_SIGMAS, width) * usual, medians


def _flag_channel(
    t: Floats, rows: SortedRows, y: Floats, least_noise: Floats | float
) -> Mask:
    """Flag the rows whose value in `y` is far from their neighbours' median."""
    owners, counts = rows.owners, np.diff(rows.bounds)
    # Relative to the largest, so that no square leaves the range of a float.
    weights = rows.weights / rows.weights.max()
    levels = rows.medians(y)
    expected, sigma = levels, np.zeros(len(t))
    if len(t) >= FEWEST_SAMPLES:
        expected = _running_median(levels)
        sigma = _local_noise(levels, np.add.reduceat(weights, rows.first))
    if len(y) > len(t):
        # Rows that agree set their time's value: a majority, or either row of a pair.
        ends = y[[rows.bounds[:-1], rows.bounds[1:] - 1]]
        first, last = np.abs(ends - expected)
        nearer = np.where(first < last, *ends)
        expected = np.select([counts > 2, counts == 2], [levels, nearer], expected)
        sigma = _noise_of_replicates(rows, y, weights, levels, sigma)
    distance = np.abs(y - expected[owners])
    noise = np.maximum(sigma[owners] / np.sqrt(weights), _rounding(y))
    noise = np.maximum(noise, least_noise)
    flags = distance > OUTLIER_SIGMAS * noise
    alone = np.flatnonzero(flags & (counts == 1)[owners])
    if len(alone):
        flags[alone] = ~_on_a_steep_curve(
            t, levels, owners[alone], expected, noise[alone]
        )
    return flags if len(y) > len(t) else _with_chance_runs(y, flags, distance, noise)


def _with_chance_runs(y: Floats, flags: Mask, distance: Floats, noise: Floats) -> Mask:
    """Add to the flags the runs that frequent outliers form by chance.

    Those occur in nearly discrete data. The median widens until under one window in the
    series would have a majority of outliers.
    """
    share, reach = flags.mean(), 2
    while (
        share <= MOST_OUTLIERS
        and len(y) * math.comb(2 * reach + 1, reach + 1) * share ** (reach + 1) > 1
    ):
        reach += 1
    if reach == 2:
        return flags
    wide = np.abs(y - moving_median(y, 2 * reach + 1, mode="mirror"))
    # A wide median cuts corners, so a new outlier must be about as far off as others.
    # It may lie among so many that they passed for a burst.
    alike = max(np.median(distance[flags]) / 2, OUTLIER_SIGMAS * np.median(noise))
    return (wide > alike) | (flags & (wide > OUTLIER_SIGMAS * noise))


def _running_median(y: Floats) -> Floats:
    """Return medians of five: they follow a monotone curve, but not a spike or two."""
    medians = moving_median(y, 5)
    for end, inward in (0, 1), (-1, -1):
        # Two samples at an end may be a new level; one alone is judged by the next.
        medians[end + inward] = sorted(y[end::inward][:3])[1]
        medians[end] = medians[end + inward]
    return medians


def _on_a_steep_curve(
    t: Floats, y: Floats, suspects: Ints, expected: Floats, noise: Floats
) -> Mask:
    """Whether the three trusted samples on one side lead clearly towards a suspect."""
    trusted = np.delete(np.arange(len(t)), suspects)
    after, direction = trusted.searchsorted(suspects), np.sign(y - expected)[suspects]
    result = np.zeros(len(suspects), bool)
    for places in (*(after - 1 - REACHES), *(after + REACHES)):
        near, middle, far = trusted.take(places, mode="clip")
        exist = ((places >= 0) & (places < len(trusted))).all(axis=0)
        rise, last_rise = direction * (y[near] - y[[far, middle]])
        leads = exist & (rise > CLEAR_RISE * noise) & (last_rise > 0)
        rest = direction * (y[suspects] - y[near]) - CLEAR_RISE * noise
        span, gap = np.abs(t[[far, suspects]] - t[near])
        result |= leads & (rest * span < STEEPENING * rise * gap)
    return result


def _local_noise(y: Floats, weights: Floats) -> Floats:
    """Estimate each sample's deviation at weight 1: the series', or more in a burst."""
    steps = np.abs(np.diff(y)) / np.sqrt(1 / weights[1:] + 1 / weights[:-1])
    local = moving_scale(steps, min(LOCAL_STEPS, len(steps)), mode="mirror")
    return np.maximum(np.append(local, local[-1]), robust_scale(steps))


def _noise_of_replicates(
    rows: SortedRows, y: Floats, weights: Floats, levels: Floats, local: Floats
) -> Floats:
    """Estimate each sample's deviation from the rows around their time's median.

    Where there are too few of those, `local` takes its place.
    """
    owners, counts = rows.owners, np.diff(rows.bounds)
    # A median lies nearer to its own rows than the truth does.
    stretch = counts / np.maximum(counts - 1, 1)
    offsets = np.abs(y - levels[owners]) * np.sqrt(weights * stretch[owners])
    offsets = offsets[offsets > 0]
    if len(offsets) < FEWEST_SAMPLES:
        return local if len(counts) >= FEWEST_SAMPLES else local + np.inf
    pooled = robust_scale(offsets)
    return np.where(counts > 1, pooled, np.maximum(pooled, local))


def _rounding(y: Floats) -> float:
    """Return half the step of coarse readings, or else the rounding of a float."""
    steps = np.abs(np.diff(y))
    steps = steps[steps > 0]
    last_digits = 4 * np.finfo(float).eps * median(np.abs(y))
    if len(steps) == 0:
        return last_digits
    # A lone spike makes two equal steps; a grid makes many.
    on_a_grid = np.count_nonzero(steps < 1.5 * steps.min()) > 4
    return max(last_digits, steps.min() / 2 if on_a_grid else 0)
