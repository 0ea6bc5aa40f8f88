"""The best model of counts at one penalty: exact for constants, else a local search.

The search starts from the exact constants. It then lets the exact least-squares solver
propose segments for the working response, and keeps what lowers the penalized deviance.
"""

from collections.abc import Iterator

import numpy as np

from .._solvers import (
    JoinedPolynomials,
    Segmentation,
    Solve,
    objective_of,
    refine,
    solve_counted,
    solve_prefixes,
)
from .likelihood import CountLikelihood

MOST_ROUNDS, MOST_KNOT_STEPS = 12, 30
# A gain under this share of the objective per sample ends a search.
SETTLED = 1e-5
# Under about this penalty, in events, constants would follow single zeros.
LEAST_FOR_A_START = 6.0


def solve_counts(family: CountLikelihood, gamma: float, solve: Solve) -> Segmentation:
    """`solve` is the solver for least squares."""
    count = family.settings.n_segments
    if family.is_exact and count is not None:
        return solve_counted(family, gamma, count)
    if family.is_exact:
        return solve_prefixes(family, gamma).segmentation
    best, least = _best_steps(family, gamma), np.inf
    shortlist = Shortlist(family, gamma) if family.settings.is_plain_search else None
    if shortlist and not family.settings.min_degree and not len(family.known.starts):
        shortlist.add(best)  # constants are allowed everywhere
        least = objective_of(family, best, gamma)
    for _ in range(MOST_ROUNDS):
        working = family.working(family.eta(best), by_secants=True)
        found = solve(family.linearized(working), gamma)
        if shortlist:
            found = shortlist.best_with(found)
        elif found.knots is not None:
            found = _with_settled_knots(family, found, gamma)
        objective = objective_of(family, found, gamma)
        is_settled = objective >= least * (1 - SETTLED / len(working))
        if objective < least or least == np.inf:
            best, least = found, objective
        if is_settled:
            break
    return best


def _best_steps(family: CountLikelihood, gamma: float) -> Segmentation:
    """Return the best constants in any number."""
    settings = family.settings.relaxed(max_degree=0, continuity="none", n_segments=None)
    gamma = max(gamma, LEAST_FOR_A_START * family.event_size)
    return solve_prefixes(type(family)(family.levels, settings), gamma).segmentation


def _with_settled_knots(
    family: CountLikelihood, found: Segmentation, gamma: float
) -> Segmentation:
    """Move the knots by Fisher scoring, for as long as that gains."""
    least, keeps_count = objective_of(family, found, gamma), family.settings.n_segments
    for _ in range(MOST_KNOT_STEPS):
        working = family.linearized(family.working(family.eta(found)))
        assert isinstance(working, JoinedPolynomials)
        moved = refine(working, found, gamma, keeps_count is not None)
        objective = objective_of(family, moved, gamma)
        if objective >= least * (1 - SETTLED / len(working.samples)):
            break
        found, least = moved, objective
    return found


class Shortlist:
    """All the free segments that have been fitted, and the best path through them.

    So a proposal may be taken in one place and refused in another.
    """

    def __init__(self, family: CountLikelihood, gamma: float) -> None:
        self._family, self._gamma = family, gamma
        self._costs: dict[tuple[int, int, int], float] = {}  # by stop, start and dofs

    def best_with(self, proposal: Segmentation) -> Segmentation:
        """Return the best path, which no change of a degree and no merger improves."""
        self.add(proposal)
        best = self._best()
        for _ in range(MOST_ROUNDS):
            for one in self._neighbours(best):
                self.add(one)
            if best.key == (best := self._best()).key:
                break
        return best

    def add(self, segmentation: Segmentation) -> None:
        starts, dofs, _ = segmentation
        stops = starts + segmentation.lengths(len(self._family.samples))
        keys = list(zip(stops.tolist(), starts.tolist(), dofs.tolist(), strict=True))
        if not all(key in self._costs for key in keys):
            prices = self._family.prices(self._gamma)
            costs = self._family.fit(segmentation)[1] + prices.dof * dofs
            costs += prices.segment
            self._costs = dict(zip(keys, costs.tolist(), strict=True)) | self._costs

    def _best(self) -> Segmentation:
        paths = {0: (0.0, 0, 0)}  # by stop: the objective, the last start and dofs
        for (stop, start, dofs), cost in sorted(self._costs.items()):
            total = paths[start][0] + cost
            if stop not in paths or total < paths[stop][0] * (1 - 1e-9):
                paths[stop] = total, start, dofs
        found, stop = [], len(self._family.samples)
        while stop:
            found.append(paths[stop][1:])
            stop = paths[stop][1]
        return Segmentation(*np.array(found[::-1], np.intp).T.copy())

    def _neighbours(self, best: Segmentation) -> Iterator[Segmentation]:
        """Yield all segments with a degree less and more, and each pair as one."""
        family, (starts, dofs, _) = self._family, best
        fewest, most = family.dofs_allowed(best)
        for change in -1, 1:
            yield Segmentation(
                starts, np.minimum(np.maximum(dofs + change, fewest), most)
            )
        is_known = np.isin(starts, family.known.starts)
        for parity in 0, 1:
            stays = (np.arange(len(starts)) % 2 == parity) | is_known
            kept = np.flatnonzero(stays | (starts == 0))
            yield Segmentation(starts[kept], np.maximum.reduceat(dofs, kept))
