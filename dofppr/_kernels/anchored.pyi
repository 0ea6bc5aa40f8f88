import numpy as np
from numpy.typing import NDArray

from .._common import Floats

PIECE: np.dtype[np.void]

class AnchoredFit:
    @property
    def cost(self) -> float: ...
    @property
    def scale(self) -> float: ...
    def at(self, x: float) -> float: ...
    def newton_form(self) -> Floats: ...

class ChainFits:
    def __init__(self, t: Floats, y: Floats, weight: Floats) -> None: ...
    def fit(
        self,
        start: int,
        stop: int,
        dofs: int,
        knot: float = ...,
        mean: float = 0.0,
        variance: float = ...,
    ) -> AnchoredFit: ...
    def knot_values(self, pieces: NDArray[np.void]) -> Floats: ...
