"""The autoregressive noise model, and estimates of the noise's level without it."""

from .dispersion import Dispersion
from .levels import (
    OUTLIER_SIGMAS,
    block_noise,
    event_size,
    is_live,
    is_smooth,
    moving_scale,
    pseudo_residuals,
    replicate_noise,
    rounding_cost,
)
from .model import Noise, estimate_noise, long_run_of, noise_of_steps
