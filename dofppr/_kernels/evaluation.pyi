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
def in_powers(
    nodes: Floats,
    scales: Floats,
    coefficients: Floats,
    segments: Ints,
    origins: Floats,
    units: Floats,
) -> Floats: ...
