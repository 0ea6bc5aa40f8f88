from .._common.types import Floats

def residual_moments(
    residuals: Floats, max_lag: int
) -> tuple[float, float, float, float]: ...
