from .._common import Floats, Ints
from .residuals import PolynomialStream

class CappedTable:
    def __init__(
        self,
        stream: PolynomialStream,
        edges: Ints,
        remaining: Floats,
        cap: int,
        price: float,
        segment_price: float,
        limit: float,
        min_length: int,
        stand_in_length: int,
    ) -> None: ...
    @property
    def done(self) -> int: ...
    def advance(self, quota: float, threads: int) -> float: ...
    def best(self, gamma: float) -> tuple[float, Ints, Ints] | None: ...
