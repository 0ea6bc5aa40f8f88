from .._common import Floats, Ints

def changes_of_winner(
    starts: Ints, stops: Ints, sizes: Floats, costs: Floats, gammas: Floats
) -> Ints: ...
