from .._common import Floats

def residual_moments(
    residuals: Floats, max_lag: int
) -> tuple[float, float, float, float]: ...
