"""Makes the noise even before the search, by weights and by clipping far values.

One penalty serves a whole series only if its noise is alike everywhere. No fit takes
part, since a fit would follow the very spikes that are to be found. Each remedy counts
as far as its evidence exceeds chance, so clean data are left exactly alone.
"""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from .._common import MEDIAN_SQUARE, Floats, Samples, evidence, median
from .._kernels import centres_of_five, moving_median
from .._noise import is_smooth, pseudo_residuals
from .._solvers import Family, family_for
from .outliers import brief_runs
from .variance_function import BIN, CLIP, clipped_mean, variance_function

# What is done to the samples: nothing, clipping, or weighting and clipping.
Evening = Literal["none", "clip", "weigh"]

# Fewer observations cannot show what their noise is like.
FEWEST_ROWS = 20
# The running medians span so many samples, so a level that lasts for three stays.
WINDOW = 5
# A distance of so many times the median one nearby is no part of the local noise.
JUMP = 6.0
# A value so many deviations off is no noise. It stays, and gets a segment of its own
# if it may.
GROSS = 100.0


class EvenNoise(NamedTuple):
    """The remedies for one series, by sample. The limits are also by channel."""

    variances: Floats  # over their mean
    lows: Floats
    highs: Floats
    step: float  # of coarse readings, for `Removed`


def evened(family: Family, evening: Evening) -> Family:
    """The family on samples whose noise is even; the family itself, if they are."""
    # Another loss was chosen to suit the noise, and a likelihood has its own variance.
    if evening == "none" or family.loss_power != 2 or family.is_deviance:
        return family
    samples, shortest = family.samples, family.settings.min_segment_length
    if (noise := even_noise(samples, evening == "weigh", shortest)) is None:
        return family
    rows = samples.distinct_rows
    y = rows.y.clip(noise.lows[rows.owners], noise.highs[rows.owners])
    rows = replace(rows, weights=rows.weights / noise.variances[rows.owners])
    samples = replace(
        rows.samples(y, samples.removed._replace(step=noise.step)),
        positions=samples.positions,
        span=samples.span,
        counted=samples.counts,
    )
    return family_for(samples, family.settings)


def even_noise(
    samples: Samples, weighs: bool, shortest_segment: int = 1
) -> EvenNoise | None:
    """The limits for clipping and, if it `weighs`, the variance function. None if
    neither is called for."""
    rows, repeats = samples.distinct_rows, samples.repeats
    if repeats.sum() < FEWEST_ROWS or len(samples) < 2 or is_smooth(samples):
        return None
    # All squares below are those of an observation of weight 1, over `unit`**2.
    roots = np.sqrt(rows.weights / repeats)[:, np.newaxis]
    deviations = _deviations(samples) * roots
    if _is_plainly_even(samples, deviations, weighs):
        return None
    lows, highs = _centres(samples, shortest_segment)
    beyond = np.abs(rows.y - rows.y.clip(lows[rows.owners], highs[rows.owners])) * roots
    for one in beyond, deviations:
        one[one <= 1e-12 * np.abs(rows.y).max(axis=0) * roots] = 0
    if not (unit := max(beyond.max(), median(deviations.ravel()))):
        return None
    beyond = (beyond / unit) ** 2

    squares = (deviations / unit) ** 2
    if samples.replicates is None:
        squares = _without_echoes(_without_jumps(squares, beyond), beyond)
    floors = _floors(rows.y, beyond, squares)
    # Seasons and covariates break the ties of coarse readings.
    floors = floors.clip(
        (samples.removed.step * median(roots[:, 0]) / unit / CLIP) ** 2
    )
    squares = np.maximum(squares, floors)
    shape = variance_function(samples, squares.sum(axis=1))
    levels = [clipped_mean(one / shape[rows.owners], repeats) for one in squares.T]
    local = np.maximum(np.outer(shape, levels), floors)

    reaches = _reaches(samples, beyond / local[rows.owners], shortest_segment)
    variances = local.sum(axis=1) if weighs else np.full(len(samples), sum(levels))
    if np.isinf(reaches).all() and not np.ptp(variances):
        return None
    reaches *= unit * np.sqrt(local * (samples.counts / samples.weights)[:, np.newaxis])
    variances /= np.average(variances, weights=samples.counts)
    # The step that the floor stands for, as a typical row of the result would show it.
    typical = median(roots[:, 0] ** 2 / variances[rows.owners])
    step = CLIP * unit * math.sqrt(floors.max() / variances.min() / typical)
    return EvenNoise(variances, lows - reaches, highs + reaches, step)


def _is_plainly_even(samples: Samples, deviations: Floats, weighs: bool) -> bool:
    """A quick look, which spares most clean series the running medians."""
    if samples.replicates is not None or not deviations.all():
        return False
    squares, repeats = (deviations / deviations.max()) ** 2, samples.repeats
    for one in squares.T:
        beyond = one - CLIP**2 * (level := clipped_mean(one, repeats))
        if repeats @ beyond.clip(0) >= level * _excess_by_chance(samples) / 2:
            return False
    squares = squares.sum(axis=1)
    squares = squares.clip(median(squares) / 4)
    return not (weighs and np.ptp(variance_function(samples, squares)))


def _centres(samples: Samples, shortest_segment: int) -> tuple[Floats, Floats]:
    """By sample and channel, the least and the greatest of three resistant estimates.

    Those are the running median, the same along the local slope, and the median of the
    rows at that time if there are three, or if the neighbours lead to it. A value is
    far only if it is far from all, or in a run too brief for a segment.
    """
    t, rows, size = samples.t, samples.distinct_rows, len(samples)
    y = np.column_stack([rows.medians(one) for one in rows.y.T])
    if size < WINDOW + 2:
        return y, y
    estimates = np.empty((3, size, samples.n_channels))
    for channel, values in enumerate(y.T):
        slopes = moving_median(np.diff(values) / np.diff(t), WINDOW + 2, mode="mirror")
        level, sloped, is_led = centres_of_five(t, values, slopes)
        own = np.where(is_led | (samples.counts >= 3), values, level)
        estimates[:, :, channel] = level, sloped, own
        is_brief, wide = brief_runs(values, shortest_segment)
        estimates[:, is_brief, channel] = wide[is_brief]
    return estimates.min(axis=0), estimates.max(axis=0)


def _deviations(samples: Samples) -> Floats:
    """By row and channel, an absolute value that has the variance of the row's noise.

    It is the distance from the other rows at that time, which are the best evidence,
    and else from the line through the neighbouring samples.
    """
    rows, counts = samples.distinct_rows, samples.counts[:, np.newaxis]
    between = np.zeros_like(samples.y)
    if len(samples) > 2:
        inner = pseudo_residuals(samples, samples.weights)
        between = np.concatenate([inner[:1], inner, inner[-1:]])
        between *= np.sqrt(counts / samples.weights[:, np.newaxis])
    if samples.replicates is None:
        return between
    within = np.abs(rows.y - samples.y[rows.owners])
    within *= np.sqrt(counts / np.maximum(counts - 1, 1))[rows.owners]
    has_others = (np.diff(rows.bounds)[:, np.newaxis] > 1) | (counts >= BIN)
    return np.where(has_others[rows.owners], within, between[rows.owners])


def _without_jumps(squares: Floats, beyond: Floats) -> Floats:
    """A row near its centre, yet far off its neighbours' line, is at a jump."""
    usual = _local_medians(squares, 2 * WINDOW - 1)
    return np.where(usual > 0, np.minimum(squares, JUMP**2 * (usual + beyond)), squares)


def _without_echoes(squares: Floats, beyond: Floats) -> Floats:
    """A far value also throws off both its neighbours' lines, and so would count three
    times in the variance that is to clip it."""
    usual = _local_medians(squares, WINDOW**2) / MEDIAN_SQUARE
    padded = np.pad(beyond, ((1, 1), (0, 0)))
    is_echo = (usual > 0) & (np.maximum(padded[2:], padded[:-2]) > CLIP**2 * usual)
    return np.where(is_echo, np.minimum(squares, usual + beyond), squares)


def _local_medians(columns: Floats, width: int) -> Floats:
    return np.transpose(
        [moving_median(one.copy(), width, mode="mirror") for one in columns.T]
    )


def _floors(y: Floats, beyond: Floats, squares: Floats) -> Floats:
    """Each channel's least variance. Where most rows are equal, the usual other one
    must be no outlier."""
    # On a slope the running median is the row itself, so its neighbours measure it.
    differs = np.diff(y, axis=0, prepend=np.nan, append=np.nan) != 0
    others = np.where(differs[1:] & differs[:-1] & (beyond == 0), 4 * squares, beyond)
    usual = [median(one[one > 0]) if one.any() else 0 for one in others.T]
    return np.maximum(np.array(usual) / CLIP**2, 1e-200)


def _excess_by_chance(samples: Samples) -> float:
    """What the squares of normal noise have beyond `CLIP`, at most, in all."""
    size = float(samples.repeats.sum())
    return 8 + 0.8 * math.sqrt(size) + 0.03 * size


def _reaches(samples: Samples, scores: Floats, shortest_segment: int) -> Floats:
    """By sample and channel, the deviations at which to clip; infinite for none.

    `scores` are the rows' squared distances from the centres, in deviations.
    """
    first, size = samples.distinct_rows.first, samples.repeats.sum()
    # In a long series, a value must also be far enough to shift the mean.
    is_gross = (scores > max(GROSS, size) ** 2) & (shortest_segment == 1)
    excess = samples.repeats @ np.where(is_gross, 0, np.maximum(scores - CLIP**2, 0))
    shares = np.array([evidence(one, _excess_by_chance(samples)) for one in excess])
    largest = np.sqrt(np.maximum.reduceat(scores, first))
    reaches = CLIP + (1 - shares) * np.maximum(largest - CLIP, 0)
    reaches[np.logical_or.reduceat(is_gross, first) | (shares == 0)] = np.inf
    return reaches
