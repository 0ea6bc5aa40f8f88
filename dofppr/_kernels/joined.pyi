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
        ceilings: Floats,
        knot_times: Floats,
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
    def forecast_errors(self) -> Floats: ...
    def advance(self, quota: float, threads: int) -> float: ...
    def segments(self) -> Ints: ...
    def last_segments(self) -> tuple[Ints, Ints, Ints, Floats, Floats]: ...
