import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Ints

LINK: np.dtype[np.void]

class Envelopes:
    @property
    def n_pieces(self) -> int: ...
    def prefix_pieces(
        self, unit: float
    ) -> tuple[
        Floats, Floats, NDArray[np.intc], NDArray[np.intc], NDArray[np.intc]
    ]: ...
    def models(self) -> tuple[Floats, Floats, Ints, Floats]: ...
    def links(self, most_bytes: int) -> tuple[NDArray[np.void], Ints]: ...

def follow_links(links: NDArray[np.void], model: int) -> tuple[Ints, Ints]: ...
