import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Ints

class BackwardSum:
    def __init__(
        self, stops: Ints, bounds: Ints, targets: Ints, shares: Floats
    ) -> None: ...
    def masses(self, last: int) -> Floats: ...
    def generating(
        self, first: int, stop: int, z: complex
    ) -> NDArray[np.complex128]: ...
    def walk(self, last: int, count: int, seed: int) -> Ints: ...
