"""The one noise model, for the rules, the seasons and the standard errors."""

from .levels import (
    FAR_OFF,
    MAD_TO_SIGMA,
    channel_noise,
    noise_so_far,
    replicate_noise,
    rounding_cost,
    variance_floors,
)
from .model import Noise, estimate_noise, long_run_of, noise_of_steps

__all__ = [
    "FAR_OFF",
    "MAD_TO_SIGMA",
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
