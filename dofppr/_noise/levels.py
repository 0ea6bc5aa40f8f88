"""Levels of the noise that need no model: of rounding, replicates and means."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._common import (
    MAD_TO_SIGMA,
    Floats,
    Mask,
    Samples,
    finest_step,
    median,
    robust_scale,
)
from .._kernels import distances_to_chords, moving_median, share_of_kept_bends

# A value is an outlier beyond so many standard deviations. Gaussian noise stays within
# them even where its level is estimated from a hundred samples.
OUTLIER_SIGMAS = 5.0

# Fewer live samples than these say nothing of the noise.
FEWEST_LIVE = 10
# So many lone events are a series' noise, and a run of so many equal rows is a level.
FEWEST_EVENTS, LASTING = 3, 4


def rounding_cost(samples: Samples, power: int | None) -> float:
    """The mean loss of an observation from rounding y to its finest step.

    Counts and other coarse readings are fitted exactly by many short segments, and
    then the residuals show no noise at all. The same holds for sparse events, whose
    size then counts as the step.
    """
    if power is None:
        return 0.0
    rows = samples.distinct_rows
    of_events = min(map(event_size, rows.y.T))
    step = max(finest_step(rows.y), samples.removed.step, of_events)
    return median(rows.weights / samples.repeats) * (step / 2) ** power / (power + 1)


def event_size(y: Floats, fewest: int = FEWEST_EVENTS) -> float:
    """The upper quartile of the lone events in a series that rests at one value, as
    rain does at zero. It is 0 for any other series, such as clean steps with spikes."""
    rests = y == (resting := median(y))
    events = y[1:-1][rests[:-2] & ~rests[1:-1] & rests[2:]]
    if len(events) < fewest:
        return 0.0
    runs = sliding_window_view(y, LASTING)
    has_other_level = ((np.ptp(runs, axis=1) == 0) & (runs[:, 0] != resting)).any()
    return 0.0 if has_other_level else float(np.quantile(abs(events - resting), 0.75))


def replicate_noise(samples: Samples, power: int | None) -> tuple[float, float]:
    """Return the replicates' cost per dof around their samples, and those dofs."""
    rows = samples.replicates
    if rows is None or power is None:
        return 0.0, 0.0
    losses = np.sum(np.abs(rows.y - samples.y[rows.owners]) ** power, axis=1)
    dofs = float(samples.counts.sum()) - len(samples)
    losses *= rows.weights
    if power == 1:
        # The loss was chosen because some rows are far off.
        losses = np.minimum(losses, OUTLIER_SIGMAS * median(losses[losses > 0]))
    return float(losses.sum()) / dofs, dofs


def block_noise(samples: Samples) -> Floats:
    """Each channel's long-run deviation; 0 for a constant one.

    It comes from the median difference between the means of neighbouring blocks of
    sqrt(n) samples. Few changes do not reach that, and slow noise does.
    """
    size, result = len(samples), np.zeros(samples.n_channels)
    block, weights = math.isqrt(size), samples.weights / samples.weights.max()
    weights = np.maximum(weights, 1e-9)  # or running sums would lose them

    def by_block(values: Floats) -> Floats:
        sums = np.r_[0, np.cumsum(values)]
        return sums[block:] - sums[:-block]

    totals = by_block(weights)
    variances = median(weights) * (1 / totals[block:] + 1 / totals[:-block])
    for channel, y in enumerate(samples.y.T):
        if span := np.ptp(y):
            means = by_block(weights * ((y - median(y)) / span)) / totals
            steps = np.abs(means[block:] - means[:-block]) / np.sqrt(variances)
            rounding = finest_step(y) / math.sqrt(12)
            result[channel] = max(robust_scale(steps) * span, rounding)
    return result


def moving_scale(residuals: Floats, width: int, **window: Any) -> Floats:
    """`robust_scale` in a moving window, which is placed as for `moving_median`."""
    return MAD_TO_SIGMA * moving_median(np.abs(residuals), width, **window)


def pseudo_residuals(samples: Samples, weights: Floats) -> Floats:
    """Return each inner sample's distance to the line through its neighbours.

    These are the absolute pseudo-residuals of Gasser, Sroka and Jennen-Steinmetz
    (1986), scaled to the noise of a row of weight 1.
    """
    return distances_to_chords(samples.t, samples.y, weights)


def is_live(y: Floats) -> Mask:
    """Flag the samples outside any run of equal values that is too long for chance.

    Coarse readings repeat by chance, as often as they do in the short runs. A channel
    that would have next to nothing left is live throughout.
    """
    starts = np.flatnonzero(np.r_[True, y[1:] != y[:-1]])
    lengths = np.diff(starts, append=len(y))
    is_short = lengths <= max(math.isqrt(len(y)), FEWEST_LIVE)
    if lengths[is_short].sum() < FEWEST_LIVE:
        return np.ones(len(y), bool)
    repeats = 1 - is_short.sum() / (lengths[is_short].sum() + 1)
    is_dead = ~is_short & (-lengths * math.log(repeats) > 3 * math.log(len(y)))
    return np.repeat(~is_dead, lengths)


def is_smooth(samples: Samples) -> bool:
    """Whether the second differences mostly keep their sign, and so show a curve. Those
    of noise keep it a quarter of the time."""
    is_single = samples.replicates is None
    return is_single and share_of_kept_bends(samples.t, samples.y) > 0.6
