"""One penalty on a series that grows: the solver goes on where it was."""

from typing import NamedTuple

import numpy as np

from .._kernels import SinglePenalty
from .exact import finish, new_solver
from .family import Family
from .segmentation import Segmentation

# The last samples can still change with those that follow: their rounding errors, their
# replicates, whether they are outliers. So a checkpoint lies this far before the end.
UNSETTLED = 16


class Checkpoint(NamedTuple):
    """A paused solver, and the problem that it was given."""

    family: Family
    gamma: float
    solver: SinglePenalty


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


class Checkpoints:
    """How far the solver got on the rows so far.

    A checkpoint only saves time, so it is not stored. A call takes it out while it
    works, so neither a failure nor another thread finds it half done.
    """

    def __init__(self) -> None:
        self._held: dict[str, Checkpoint] = {}

    def __bool__(self) -> bool:
        return bool(self._held)

    def segmentation(self, family: Family, gamma: float) -> Segmentation:
        """The best segmentation. The solver starts anew, unless the checkpoint has seen
        the start of this very problem."""
        found = self._held.pop("last", None)
        if found and _is_start_of(found, family, gamma):
            solver = found.solver
        else:
            solver = new_solver(family, gamma)
        solver.resume(family.stream(), len(family.samples) - UNSETTLED)
        finish(solver)
        models = finish(solver.fork())
        segmentation = models.segmentation
        self._held["last"] = Checkpoint(family, gamma, solver)
        return segmentation
