"""Channels in different units: their divisors, and the warning where one drowns."""

from dataclasses import replace

import numpy as np

from .._common import Samples, warn_caller
from .._noise import channel_noise
from .._solvers import Settings, family_type

# A channel is drowned by one with this times its noise, unless it moves by more.
NOISE_RATIO = 10
# Fewer samples can show that by chance.
FEWEST_SAMPLES = 20


def with_divisors(settings: Settings, samples: Samples) -> Settings:
    """The settings with numbers in the place of `channel_scale="noise"`."""
    scale, channels = settings.channel_scale, samples.n_channels
    if scale is None:
        return settings
    if scale == "noise":
        scale = tuple(one or 1.0 for one in channel_noise(samples).tolist())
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
    if samples.n_channels == 1 or settings.channel_scale is not None:
        return
    if len(samples) < FEWEST_SAMPLES or family_type(settings).is_deviance:
        return
    noise, spread = channel_noise(samples), samples.y.std(axis=0)
    is_drowned = (
        (noise > 0) & (NOISE_RATIO * noise < noise.max()) & (spread < noise.max())
    )
    if is_drowned.any():
        warn_caller(
            f"The noise of channel {noise.argmax()} is over {NOISE_RATIO} times that "
            f"of the channel(s) {np.flatnonzero(is_drowned).tolist()}, whose changes "
            "it hides. Set channel_scale='noise' to weigh each by its own noise, or to "
            "a list of ones to keep their units."
        )
