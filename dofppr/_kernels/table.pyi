from .._common import Floats
from .hull import Envelopes
from .residuals import CostStream

class BellmanTable:
    def __init__(
        self,
        stream: CostStream,
        max_total: int,
        min_length: int,
        segment_penalty: float,
        may_prune: bool,
        stand_in_length: int,
        surcharge: int = 0,
    ) -> None: ...
    @property
    def envelopes(self) -> Envelopes: ...
    @property
    def done(self) -> int: ...
    @property
    def grown_bytes(self) -> int: ...
    def row(self, stop: int) -> Floats: ...
    def advance(self, quota: float, threads: int) -> float: ...
