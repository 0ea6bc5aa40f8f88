import numpy as np
from numpy.typing import NDArray

from .._common import Floats

class Tracker:
    done: int
    def __init__(
        self,
        kinds: Floats,
        prior_rows: float,
        kept_dofs: float,
        sensitivity: float,
        min_length: int,
        channels: int,
    ) -> None: ...
    def fork(self) -> Tracker: ...
    def run(
        self,
        t: Floats,
        y: Floats,
        weights: Floats,
        floors: Floats,
        breaks: Floats,
        is_known: NDArray[np.uint8],
    ) -> tuple[Floats, ...]: ...
