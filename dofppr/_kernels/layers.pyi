from .._common import Floats, Ints
from .residuals import CostStream

class SegmentLayers:
    def __init__(
        self,
        stream: CostStream,
        n_segments: int,
        gamma: float,
        min_length: int,
        may_interpolate: bool,
        given: Ints,
    ) -> None: ...
    @property
    def done(self) -> int: ...
    @property
    def costs(self) -> Floats: ...
    def advance(self, quota: float, threads: int) -> float: ...
    def segments(self) -> Ints: ...
