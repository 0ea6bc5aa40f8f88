"""Channels in different units: their long-run noise, their divisors, and the warning
where one drowns."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit

from .._common import (
    Floats,
    Samples,
    Seasonality,
    SortedRows,
    finest_step,
    median,
    robust_scale,
    warn_caller,
)
from .._inputs import Clock, TimeAxis
from .._noise import (
    block_noise,
    estimate_noise,
    is_live,
    noise_of_steps,
    pseudo_residuals,
)
from .._seasons import find_shared_terms, strong_period
from .._selection import choose_penalty, find_outliers
from .._solvers import Settings, family_for, family_type, fitted_values

# A channel is drowned by one with this times its noise, unless it moves by more.
NOISE_RATIO = 10

# What takes the trend away: all significant changes.
SIGNAL = Settings("robust", outlier_policy="omit", compute_path=False)
# Fewer samples cannot tell what the noise is like.
FEWEST_SAMPLES = 20
# Pieces gain deviance on a random walk by imitating it: about this much for each break
# after the first that is no clear jump, and for each degree. docs/accuracy.md names the
# data that tuned these.
PER_BREAK, PER_DEGREE = 60.0, 6.0
# The log-odds of the pieces are their further gain over this.
TEMPER = 4.0
# Changes come to count as signal as they inflate the blocks' estimate so many times.
INFLATED = 1.4, 2.2
# The blocks' estimate is held within this factor of that of white noise or AR(1).
LEEWAY = 1.25


def with_divisors(
    settings: Settings, rows: SortedRows, axis: TimeAxis, seasonality: Seasonality
) -> Settings:
    """The settings with numbers in the place of `channel_scale="noise"`."""
    scale, channels = settings.channel_scale, rows.y.shape[1]
    # A variance per segment is free of the channels' units.
    is_weighed = channels > 1 and not family_type(settings).is_deviance
    if scale is None and is_weighed and settings.has_default_rule:
        scale = "noise"
    if scale is None:
        return settings
    if scale == "noise":
        noise = noise_of_channels(rows.distinct()[0], axis, seasonality)
        scale = tuple(np.where(noise > 0, noise, 1.0).tolist())
    elif len(scale) != channels:
        raise ValueError(
            f"channel_scale has {len(scale)} number(s), but the signal has {channels} "
            "channel(s). Pass one for each, or 'noise'."
        )
    with np.errstate(over="ignore"):
        if np.isinf(np.abs(rows.y).max(axis=0) / scale).any():
            raise ValueError(
                "The signal over channel_scale is too large for a float. Raise it."
            )
    return replace(settings, channel_scale=scale)


def warn_if_drowned(samples: Samples, settings: Settings) -> None:
    """Warn if one channel's noise hides another. Shared terms are gone from both."""
    if samples.n_channels == 1 or settings.channel_scale is not None:
        return
    if len(samples) < FEWEST_SAMPLES or family_type(settings).is_deviance:
        return
    # Quick bounds spare most fits the work of taking the signal away.
    most, spread = block_noise(samples).max(), samples.y.std(axis=0)
    distances = pseudo_residuals(samples, samples.weights / median(samples.weights))
    least = np.array(list(map(robust_scale, distances.T)))
    may_be_drowned = (NOISE_RATIO * least < 2 * most) & (spread < 2 * most)
    if not (may_be_drowned & (spread > 0)).any():
        return
    rows = SortedRows.of(samples.t, samples.y, samples.weights)
    noise = noise_of_channels(rows, TimeAxis(), Seasonality())
    loudest = noise.max()
    is_drowned = (noise > 0) & (NOISE_RATIO * noise < loudest) & (spread < loudest)
    if is_drowned.any():
        warn_caller(
            f"The noise of channel {noise.argmax()} is over {NOISE_RATIO} times that "
            f"of the channel(s) {np.flatnonzero(is_drowned).tolist()}, whose changes "
            "it hides. Set channel_scale='noise' to weigh each by its own noise, or to "
            "a list of ones to keep their units."
        )


def noise_of_channels(
    rows: SortedRows, axis: TimeAxis, seasonality: Seasonality
) -> Floats:
    """`noise_of_channel` for each channel of the rows."""
    channels = (replace(rows, y=y[:, np.newaxis]) for y in rows.y.T)
    return np.array([noise_of_channel(one, axis, seasonality) for one in channels])


def noise_of_channel(
    rows: SortedRows, axis: TimeAxis, seasonality: Seasonality
) -> float:
    """One channel's long-run deviation for a row of the median weight; 0 if it is
    constant. Dead stretches, outliers and shared terms do not count, nor does any
    strong cycle."""
    if not (span := float(np.ptp(rows.y))):
        return 0.0
    rounding = finest_step(rows.y) / math.sqrt(12)
    rows = rows.at(is_live(rows.y[:, 0]))
    y = (rows.y - median(rows.y[:, 0])) / span
    weights = (rows.weights / median(rows.weights)).clip(1e-9, 1e9)
    rows = replace(rows, y=y, weights=weights)
    if not seasonality.cycles and strong_period(rows.samples(y)):
        seasonality = Seasonality(is_auto=True)
    if seasonality.cycles or seasonality.is_auto or rows.covariates.size:
        pilot = find_shared_terms(rows, Clock(axis, rows.t), seasonality, SIGNAL)
        y = pilot.design.left if pilot else y
    samples = rows.samples(y)
    is_kept = ~find_outliers(samples)[rows.places(y)]
    noise = _around_the_trend(rows.at(is_kept).samples(y[is_kept]))
    return max(span * max(noise, _flicker(samples)), rounding)


def _flicker(samples: Samples) -> float:
    """A floor for a sensor that flips between a few readings. A distance from the
    neighbours that a fifth of the samples exceed is no change and no outlier."""
    if len(samples) < FEWEST_SAMPLES:
        return 0.0
    return float(np.quantile(pseudo_residuals(samples, samples.weights), 0.8)) / 3


def _around_the_trend(samples: Samples) -> float:
    """The long-run deviation of what a channel's significant changes leave.

    As far as a random walk explains those changes too, they count as its noise. Its
    clear jumps at the breaks never do.
    """
    family = family_for(samples, SIGNAL)
    starts, dofs, _ = segmentation = choose_penalty(family).segmentation
    left = samples.y - fitted_values(family, segmentation)[0]
    noise = estimate_noise(left[:, 0] * np.sqrt(samples.weights), starts, dofs)
    if not noise.squares or len(samples) < FEWEST_SAMPLES:
        return float(block_noise(replace(samples, y=left))[0])
    walk, is_jump = noise_of_steps(samples.y[:, 0], samples.weights)
    runs = np.cumsum(~is_jump)  # a jump may take several samples
    is_break = is_jump & np.isin(runs, runs[starts[1:] - 1])
    steady = np.cumsum(np.r_[0, np.diff(samples.y[:, 0]) * ~is_break])
    around, whole = block_noise(replace(samples, y=np.c_[left, steady]))
    if len(noise.partials) <= 1:  # so simple a model is more precise than the blocks
        variance = noise.squares / max(len(samples) - segmentation.total_dofs, 1)
        modelled = math.sqrt(variance * noise.long_run)
        around = min(max(around, modelled / LEEWAY), modelled * LEEWAY)

    unclear = max(len(starts) - 1 - int(is_jump.sum()), 0)
    price = PER_BREAK * (unclear - 1) + PER_DEGREE * (dofs - 1).sum()
    gain = walk.deviance * len(samples) / walk.size - noise.deviance
    # Clear jumps alone leave the walk no noise, and then the pieces are right.
    share = float(expit((gain - price) / TEMPER)) if walk.squares else 1.0
    if len(starts) > 1 and around < whole:
        share *= float(np.interp(whole / around, INFLATED, [0, 1]))
    return float(around**share * whole ** (1 - share))
