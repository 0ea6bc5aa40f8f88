"""The autoregressive noise model, and estimates of the noise's level without it."""

from .dead_stretches import is_live
from .dispersion import Dispersion
from .levels import (
    MAD_TO_SIGMA,
    OUTLIER_SIGMAS,
    block_noise,
    finest_step,
    noise_so_far,
    pseudo_residuals,
    replicate_noise,
    rounding_cost,
)
from .model import Noise, estimate_noise, long_run_of, noise_of_steps
from .variance_function import fit_variance_function

__all__ = [
    "MAD_TO_SIGMA",
    "OUTLIER_SIGMAS",
    "Dispersion",
    "Noise",
    "block_noise",
    "estimate_noise",
    "finest_step",
    "fit_variance_function",
    "is_live",
    "long_run_of",
    "noise_of_steps",
    "noise_so_far",
    "pseudo_residuals",
    "replicate_noise",
    "rounding_cost",
]
