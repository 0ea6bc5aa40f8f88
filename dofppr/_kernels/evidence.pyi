from .._common import Floats, Ints
from .residuals import PolynomialStream

class OpenSegments:
    def __init__(
        self,
        streams: list[PolynomialStream],
        t: Floats,
        y: Floats,
        first_weights: Floats,
        rows: Floats,
        scatter: Floats,
        log_priors: Floats,
        noises: Floats,
        variances: Floats,
        prior_dofs: float,
    ) -> None: ...
    def describe(
        self, starts: Ints, stops: Ints, masses: Floats, given: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]: ...
