from .._common import Floats, Ints, Mask

def partial_correlations(
    residuals: Floats, starts: Ints, dofs: Ints, lags: int
) -> tuple[list[float], list[float], float]: ...
def residual_moments(
    residuals: Floats, window: int
) -> tuple[float, float, tuple[float, float, float]]: ...
def steps_without_jumps(
    y: Floats, weights: Floats, far: float
) -> tuple[Floats, Mask]: ...
