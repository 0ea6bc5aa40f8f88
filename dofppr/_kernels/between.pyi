from .._common import Floats, Ints

def changes_of_winner(
    starts: Ints, stops: Ints, dofs: Ints, costs: Floats, gammas: Floats
) -> Ints: ...
