from .._common import Floats, Ints

def orthonormalize(
    t: Floats, weights: Floats, residuals: Floats, starts: Ints, dofs: Ints
) -> tuple[Floats, Floats, Floats, Floats, Floats]: ...

class Leverages:
    def __init__(
        self,
        origins: Floats,
        scales: Floats,
        centres: Floats,
        norms: Floats,
        terms: Ints,
    ) -> None: ...
    def __call__(self, segments: Ints, t: Floats) -> Floats: ...
