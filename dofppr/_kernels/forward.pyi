import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Ints
from .evidence import OpenSegments

class ForwardSum:
    def __init__(
        self,
        segments: OpenSegments,
        is_known: NDArray[np.uint8],
        log_odds: float,
        min_length: int,
        resolution: float,
        heavy: float,
    ) -> None: ...
    def expected_sums(self) -> tuple[float, Floats]: ...
    def chain(self) -> tuple[Ints, Ints, Ints, Floats]: ...
