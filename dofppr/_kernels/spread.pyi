from .._common import Floats
from .residuals import CostStream, PolynomialStream

class SpreadStream(CostStream):
    def __init__(
        self,
        channels: list[PolynomialStream],
        floors: Floats,
        rows: Floats,
        scatters: Floats,
    ) -> None: ...
