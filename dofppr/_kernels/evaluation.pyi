from .._common import Floats, Ints

def locate(edges: Floats, t: Floats) -> Ints: ...
def evaluate(
    nodes: Floats,
    scales: Floats,
    coefficients: Floats,
    dofs: Ints,
    segments: Ints,
    t: Floats,
) -> Floats: ...
