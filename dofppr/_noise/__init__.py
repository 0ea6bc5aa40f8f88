"""The autoregressive noise model, and estimates of the noise's level without it."""

from .levels import (
    MAD_TO_SIGMA,
    OUTLIER_SIGMAS,
    channel_noise,
    noise_so_far,
    replicate_noise,
    rounding_cost,
    variance_floors,
)
from .model import Noise, estimate_noise, long_run_of, noise_of_steps

__all__ = [
    "MAD_TO_SIGMA",
    "OUTLIER_SIGMAS",
    "Noise",
    "channel_noise",
    "estimate_noise",
    "long_run_of",
    "noise_of_steps",
    "noise_so_far",
    "replicate_noise",
    "rounding_cost",
    "variance_floors",
]
