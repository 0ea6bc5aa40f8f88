"""One penalty on a series that grows: the solver goes on where it was."""

from typing import NamedTuple

import numpy as np

from .._kernels import SinglePenalty
from .exact import finish, new_solver
from .family import Family
from .free import FreePrefixes, Prefixes
from .segmentation import PrefixModels, Segmentation

# The last samples can still change with those that follow: their rounding errors, their
# replicates, whether they are outliers. So a checkpoint lies this far before the end.
UNSETTLED = 16


class Checkpoint(NamedTuple):
    """A paused solver, and the problem that it was given."""

    family: Family
    gamma: float
    solver: SinglePenalty


def _solve_from(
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


class Checkpoints:
    """How far the solver got on the rows so far, by purpose.

    Checkpoints only save time, so they are not stored. A call takes one out while it
    works, so neither a failure nor another thread finds it half done.
    """

    def __init__(self) -> None:
        self._by_purpose: dict[str, Checkpoint] = {}

    def __bool__(self) -> bool:
        return bool(self._by_purpose)

    def segmentation(self, family: Family, gamma: float) -> Segmentation:
        """The best segmentation of all the family's samples."""
        found = self._by_purpose.pop("fit", None)
        models, checkpoint = _solve_from(found, family, gamma, len(family.samples))
        segmentation, self._by_purpose["fit"] = models.segmentation, checkpoint
        return segmentation

    def prefixes(self, family: Family, gamma: float, lasting: int) -> Prefixes:
        """The best model of each prefix. Only `lasting` samples will come again."""
        # The fit and the causal features set different outliers aside.
        purpose = "fit" if family.settings.outlier_policy == "keep" else "causal"
        models, checkpoint = _solve_from(
            self._by_purpose.pop(purpose, None), family, gamma, lasting
        )
        models = PrefixModels(*(values.copy() for values in models))
        self._by_purpose[purpose] = checkpoint
        return FreePrefixes(family, models)
