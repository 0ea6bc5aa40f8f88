"""One penalty on a series that grows: the solver goes on where it was."""

from typing import NamedTuple

from .._kernels import SinglePenalty
from .families import Family
from .segmentation import PrefixModels
from .solve import finish, new_solver

# The last samples can still change with those that follow: their rounding errors, their
# replicates, whether they are outliers. So a checkpoint lies this far before the end.
UNSETTLED = 16


class Checkpoint(NamedTuple):
    """A paused solver. It is only ever forked, so it can be shared and never spoils."""

    family: Family
    gamma: float
    solver: SinglePenalty


def solve_from(
    checkpoint: Checkpoint | None, family: Family, gamma: float
) -> tuple[PrefixModels, Checkpoint]:
    """Starts anew unless the checkpoint has seen the start of this very problem."""
    if checkpoint and _is_start_of(checkpoint, family, gamma):
        solver = checkpoint.solver.fork(family.stream())
    else:
        solver = new_solver(family, gamma)
    solver.pause_before(len(family.samples) - UNSETTLED)
    finish(solver, family, quiet=solver.stop == solver.done)
    rest = solver.fork(family.stream())
    return finish(rest, family, quiet=solver.done > 0), Checkpoint(
        family, gamma, solver
    )


def _is_start_of(checkpoint: Checkpoint, family: Family, gamma: float) -> bool:
    old, seen = checkpoint.family, checkpoint.solver.done
    return (
        (checkpoint.gamma, old.unit, old.max_dofs)
        == (gamma, family.unit, family.max_dofs)
        and old.settings.has_same_costs(family.settings)
        and seen < len(family.samples)
        and all(
            first.shape == second.shape and (first == second).all()
            for first, second in zip(old.inputs(seen), family.inputs(seen), strict=True)
        )
    )
