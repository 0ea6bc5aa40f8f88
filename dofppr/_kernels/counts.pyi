from .._common import Floats
from .residuals import CostStream

class CountStream(CostStream):
    def __init__(self, seen: Floats, exposures: Floats) -> None: ...
