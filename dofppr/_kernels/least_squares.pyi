from .._common import Floats, Ints

def fit_suffixes(
    design: Floats, y: Floats, weight: Floats
) -> tuple[Floats, Floats]: ...
def fit_polynomials(
    t: Floats, y: Floats, weight: Floats, weight_factor: float, starts: Ints, dofs: Ints
) -> tuple[Floats, Floats, Floats, Floats]: ...
