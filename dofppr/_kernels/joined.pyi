from .._common import Floats, Ints
from .residuals import PolynomialStream

class JoinedSolver:
    def __init__(
        self,
        stream: PolynomialStream,
        gamma: float,
        min_length: int,
        segment_penalty: float,
        jump_price: float,
        bounds: Floats,
        knot_times: Floats,
        given: Ints,
        may_prune: bool = True,
        beam: float = ...,
        may_enter: bool = False,
    ) -> None: ...
    @property
    def done(self) -> int: ...
    @property
    def grown_bytes(self) -> int: ...
    @property
    def cost(self) -> float: ...
    @property
    def costs(self) -> Floats: ...
    @property
    def total_dofs(self) -> Ints: ...
    @property
    def forecast_errors(self) -> Floats: ...
    def advance(self, quota: float, threads: int) -> float: ...
    def segments(self) -> Ints: ...
