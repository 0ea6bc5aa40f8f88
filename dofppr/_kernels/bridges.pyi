from .._common import Floats, Ints, Mask
from .leverage import Leverages

class BridgeFinder:
    def __init__(
        self,
        leverages: Leverages,
        nodes: Floats,
        scales: Floats,
        coefficients: Floats,
        dofs: Ints,
        noises: Floats,
        edges: Floats,
        is_jump: Mask,
        is_found: Mask,
        tolerated: float,
        spread: float,
        step: float,
    ) -> None: ...
    def find(self, t: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]: ...

def draw_bridges(
    times: Floats,
    levels: Floats,
    bends: Floats,
    widths: Floats,
    steps: Floats,
    places: Ints,
    t: Floats,
    values: Floats,
) -> None: ...
