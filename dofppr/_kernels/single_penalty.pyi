from .._common import Ints
from .residuals import CostStream

class SinglePenalty:
    def __init__(
        self,
        stream: CostStream,
        gamma: float,
        min_length: int,
        segment_penalty: float,
        may_prune: bool,
        stand_in_length: int,
    ) -> None: ...
    @property
    def done(self) -> int: ...
    def advance(self, quota: float, threads: int) -> float: ...
    def segments(self) -> tuple[Ints, Ints]: ...
