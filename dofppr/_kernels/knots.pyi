import numpy as np
from numpy.typing import NDArray

from .anchored import AnchoredFit, ChainFits

class Refiner:
    def __init__(
        self,
        fits: ChainFits,
        is_known: NDArray[np.uint8],
        min_length: int,
        beside_known: int,
        gamma: float,
        segment_penalty: float,
        jump_price: float,
        blur: float,
        keep_count: bool,
        keep_dofs: bool,
    ) -> None: ...
    def sweep(self, pieces: NDArray[np.void]) -> tuple[int, float, float]: ...
    def crossing(
        self, one: AnchoredFit, other: AnchoredFit, low: float, high: float
    ) -> float: ...
