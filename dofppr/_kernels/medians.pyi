from typing import Literal

from .._common import Floats

def suffix_deviations(y: Floats, weight: Floats) -> Floats: ...
def moving_median(
    y: Floats,
    size: int,
    mode: Literal["reflect", "mirror", "nearest"] = "reflect",
    origin: int = 0,
) -> Floats: ...
