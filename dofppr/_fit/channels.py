"""Channels in different units: their divisors, and the warning where one drowns."""

from dataclasses import replace

import numpy as np

from .._common import Observations, Samples, Seasonality, median, warn_caller
from .._inputs import Periods, Rows, Series, TimeAxis, observe, seasonality_on
from .._noise import MAD_TO_SIGMA, block_noise, pseudo_residuals
from .._solvers import Settings, family_type
from .channel_noise import FEWEST_SAMPLES, noise_of_channels

# A channel is drowned by one with this times its noise, unless it moves by more.
NOISE_RATIO = 10


def with_divisors(
    settings: Settings, rows: Rows, series: Series, periods: Periods
) -> Settings:
    """The settings with numbers in the place of `channel_scale="noise"`."""
    samples = series.samples
    scale, channels = settings.channel_scale, samples.n_channels
    if scale is None:
        return settings
    if scale == "noise":
        observations = observe(rows, series.axis)[0].distinct()[0]
        seasonality = seasonality_on(periods, series.axis, samples.t, rows.time)
        noise = noise_of_channels(observations, series.axis, seasonality)
        scale = tuple(np.where(noise > 0, noise, 1.0).tolist())
    elif len(scale) != channels:
        raise ValueError(
            f"channel_scale has {len(scale)} number(s), but the signal has {channels} "
            "channel(s). Pass one for each, or 'noise'."
        )
    with np.errstate(over="ignore"):
        if np.isinf(np.abs(samples.distinct_rows.y).max(axis=0) / scale).any():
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
    least = MAD_TO_SIGMA * np.median(distances, axis=0)
    may_be_drowned = (NOISE_RATIO * least < 2 * most) & (spread < 2 * most)
    if not (may_be_drowned & (spread > 0)).any():
        return
    no_covariates = np.empty((len(samples), 0))
    rows = Observations(samples.t, samples.y, samples.weights, no_covariates)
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
