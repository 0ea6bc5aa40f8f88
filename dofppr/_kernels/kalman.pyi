from .._common import Floats

N_RATIOS: int

def filter_ratios(
    steps: Floats, ratios: Floats, noises: Floats, columns: Floats
) -> tuple[Floats, Floats, Floats]: ...
def smooth(
    steps: Floats, noises: Floats, columns: Floats
) -> tuple[Floats, Floats, Floats]: ...
