"""One penalty on a series that grows: the solver goes on where it was."""

from typing import NamedTuple

import numpy as np

from .._kernels import SinglePenalty
from .family import Family
from .segmentation import PrefixModels
from .solve import finish, new_solver

# The last samples can still change with those that follow: their rounding errors, their
# replicates, whether they are outliers. So a checkpoint lies this far before the end.
UNSETTLED = 16


class Checkpoint(NamedTuple):
    """A paused solver, and the problem that it was given."""

    family: Family
    gamma: float
    solver: SinglePenalty


def solve_from(
    checkpoint: Checkpoint | None, family: Family, gamma: float, lasting: int
) -> tuple[PrefixModels, Checkpoint]:
    """The models, and a checkpoint within the first `lasting` samples.

    It starts anew unless the old checkpoint has seen the start of this very problem.
    That one is used up, and the models last until the new one is.
    """
    if checkpoint and _is_start_of(checkpoint, family, gamma):
        solver = checkpoint.solver
    else:
        solver = new_solver(family, gamma)
    solver.resume(family.stream(), lasting - UNSETTLED)
    finish(solver, family, quiet=solver.stop == solver.done)
    models = finish(solver.fork(), family, quiet=solver.done > 0)
    return models, Checkpoint(family, gamma, solver)


def _is_start_of(checkpoint: Checkpoint, family: Family, gamma: float) -> bool:
    old, seen = checkpoint.family, checkpoint.solver.done
    ours, theirs = (one.known.starts[one.known.starts <= seen] for one in (old, family))
    return (
        (checkpoint.gamma, old.max_dofs) == (gamma, family.max_dofs)
        and old.settings.has_same_costs(family.settings)
        and old.stand_in_length == family.stand_in_length
        and np.array_equal(ours, theirs)
        and seen < len(family.samples)
        and all(map(np.array_equal, old.inputs(seen), family.inputs(seen)))
    )
