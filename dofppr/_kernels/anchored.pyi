from .._common import Floats

class AnchoredFit:
    def __init__(
        self,
        t: Floats,
        y: Floats,
        weight: Floats,
        start: int,
        stop: int,
        dofs: int,
        knot: float,
        mean: float,
        variance: float,
    ) -> None: ...
    @property
    def cost(self) -> float: ...
    @property
    def scale(self) -> float: ...
    def at(self, x: float) -> tuple[float, float]: ...
    def newton_form(self) -> Floats: ...
