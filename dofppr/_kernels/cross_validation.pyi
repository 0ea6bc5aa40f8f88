from .._common import Floats, Ints

def sweep(
    initial: Floats, terms: Ints, losses: Floats, checkpoints: Ints
) -> tuple[Floats, Floats]: ...
