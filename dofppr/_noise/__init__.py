"""The autoregressive noise model, and estimates of the noise's level without it."""

from .dead_stretches import is_live
from .dispersion import Dispersion
from .distributions import DISTRIBUTIONS, LARGEST_LOG, Distribution
from .levels import (
    MAD_TO_SIGMA,
    OUTLIER_SIGMAS,
    block_noise,
    noise_so_far,
    pseudo_residuals,
    replicate_noise,
    rounding_cost,
)
from .model import Noise, estimate_noise, long_run_of, noise_of_steps
from .overdispersion import (
    CountDispersion,
    Overdispersion,
    estimate_overdispersion,
    overdispersed_costs,
)
from .variance_function import fit_variance_function

__all__ = [
    "DISTRIBUTIONS",
    "LARGEST_LOG",
    "MAD_TO_SIGMA",
    "OUTLIER_SIGMAS",
    "CountDispersion",
    "Dispersion",
    "Distribution",
    "Noise",
    "Overdispersion",
    "block_noise",
    "estimate_noise",
    "estimate_overdispersion",
    "fit_variance_function",
    "is_live",
    "long_run_of",
    "noise_of_steps",
    "noise_so_far",
    "overdispersed_costs",
    "pseudo_residuals",
    "replicate_noise",
    "rounding_cost",
]
