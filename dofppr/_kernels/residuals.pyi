from collections.abc import Callable

from .._common import Floats, Ints

class CostStream:
    @property
    def size(self) -> int: ...
    @property
    def max_dofs(self) -> int: ...
    @property
    def blur(self) -> float: ...
    def restrict(self, starts: Ints, min_dofs: int, min_beside_known: int) -> None: ...

class PolynomialStream(CostStream):
    def __init__(
        self,
        t: Floats,
        y: Floats,
        weight: Floats,
        max_dofs: int,
        t_factor: float = 1,
        y_factor: float = 1,
        weight_factor: float = 1,
    ) -> None: ...
    @property
    def noise(self) -> Floats: ...
    def fit_and_predict(
        self, starts: Ints, stops: Ints, dofs: Ints
    ) -> tuple[Floats, Floats]: ...
    def fit_in_powers(
        self, starts: Ints, stops: Ints, dofs: Ints, scales: Floats
    ) -> Floats: ...

class CallbackStream(CostStream):
    def __init__(
        self, suffix_costs: Callable[[int, int], Floats], size: int, max_dofs: int
    ) -> None: ...
