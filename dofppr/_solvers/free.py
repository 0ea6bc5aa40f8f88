"""Free pieces at one penalty after another, with as few solves as will do."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._common import Floats
from .._kernels import SinglePenalty
from .between import LossChanges, losses_between
from .exact import ALWAYS_EXACT, new_solver, solve_counted, solve_prefixes
from .family import Family
from .pacing import Sidecar, run_to_end
from .polynomials import Polynomials
from .segmentation import PrefixModels, Segmentation, Sketch

# Constants stand in for all degrees at a penalty lower by this factor: on a sawtooth
# they gain three quarters of what lines do.
CONSTANTS_BELOW = 4 / 3
# A model of so few dofs is tried at this times its penalty. If it holds there, it does
# all the way.
FEW_DOFS, LEAP = 8, 24.0
# So is a larger model at this times its penalty, once it has held for two solves.
SHORT_LEAP = 3.0
# On a long series, a solve for the rule's search ceases to be exact once it keeps so
# many tiles of starts awake, as it does where many nearly tie.
MOST_TILES = 8
# A shorter solve is over before a thread has paid for itself.
FEWEST_FOR_A_THREAD = 1000


class FreePieces:
    """The `PenaltySolver` for segments that need not meet. It keeps its solves, and
    runs two at a time.

    A solve that was begun ahead counts only once it is asked for. So no result depends
    on the number of threads.
    """

    def __init__(self, family: Family) -> None:
        self._family, self.is_exact = family, True
        self._optima: dict[float, Segmentation] = {}
        self._solved: dict[float, PrefixModels] = {}
        self._expected: tuple[float, ...] = ()
        self._ahead: dict[float, SinglePenalty] = {}

    def segmentation(self, gamma: float, count: int | None = None) -> Segmentation:
        if count is not None:
            return solve_counted(self._family, gamma, count)
        if self.is_exact and (found := self._known(gamma)):
            return found
        return solve_prefixes(self._family, gamma).segmentation

    def nearly(self, gamma: float) -> Segmentation:
        return self._known(gamma) or self._solve(gamma)

    def expect(self, *gammas: float) -> None:
        self._expected = gammas

    def sketch(self, gamma: float) -> Sketch | None:
        return None

    def forecast_losses(self, gamma: float) -> Floats:
        self._run(gamma)
        stops, models = np.arange(1, len(self._family.samples)), self._solved[gamma]
        return self._family.forecast_losses(*models.widened().last_segments(stops))

    def losses_between(self, gammas: Floats) -> LossChanges | None:
        return None

    def _known(self, gamma: float) -> Segmentation | None:
        """The best model, if it is that of the nearest solves on both sides."""
        below = max((one for one in self._optima if one <= gamma), default=None)
        above = min((one for one in self._optima if one >= gamma), default=None)
        if below is None or above is None:
            return None
        found = self._optima[below]
        return found if found.key == self._optima[above].key else None

    def _solve(self, gamma: float) -> Segmentation:
        self._run(gamma)
        return self._optima[gamma]

    def _run(self, gamma: float) -> None:
        if gamma not in self._solved:
            solver = self._ahead.pop(gamma, None) or _new_solver(self._family, gamma)
            self._solved[gamma] = self._finished(solver, gamma).narrowed()

    def _finished(self, solver: SinglePenalty, gamma: float) -> PrefixModels:
        with Sidecar(self._next_solver(gamma)) as sidecar:
            run_to_end(solver, solver.stop, may_use_threads=not sidecar.is_running)
        models = PrefixModels(*solver.last_segments())
        found, size_of = models.segmentation, self._family.size_of
        self.is_exact &= solver.is_exact
        if not self.is_exact:  # exact solves would give one model for each size
            alike = (
                one for one in self._optima.values() if size_of(one) == size_of(found)
            )
            found = next(alike, found)
        self._optima[gamma] = found
        return models

    def _next_solver(self, current: float) -> SinglePenalty | None:
        """The solver of the penalty that is expected next, if that needs one."""
        family, expected, self._expected = self._family, self._expected, ()
        unsolved = [
            one for one in expected if one != current and one not in self._solved
        ]
        # A segment model's costs are Python's, and may keep a state.
        is_worthwhile = len(family.samples) >= FEWEST_FOR_A_THREAD
        if (
            not (unsolved and is_worthwhile)
            or family.settings.segment_model is not None
        ):
            return None
        if (gamma := unsolved[0]) not in self._ahead:
            self._ahead = {gamma: _new_solver(family, gamma)}
        return self._ahead[gamma]


class FreePolynomials(FreePieces):
    """`FreePieces` for least squares, with shortcuts that spare many solves."""

    _family: Polynomials
    _seems_simple = False

    def nearly(self, gamma: float) -> Segmentation:
        if found := self._known(gamma):
            return found
        if self._seems_simple and not self._optima:
            self.expect(LEAP * gamma)
        if self._least_size_below(gamma) > FEW_DOFS:
            self._leap_from_a_plateau(gamma)
        elif 0 < (leap := max(self._optima)) < gamma:
            while leap < gamma:
                leap *= LEAP
            self._solve(leap)
        return super().nearly(gamma)

    def sketch(self, gamma: float) -> Sketch | None:
        """Bound the best model's cost and dofs by those of constants, in a tenth the
        time."""
        family = self._family
        if (
            family.max_dofs <= 2
            or family.settings.min_degree
            or len(family.known.starts)
        ):
            return None
        constants, gamma = self._constants, gamma / CONSTANTS_BELOW
        constants.expect(*(one / CONSTANTS_BELOW for one in self._expected))
        self._expected, found = (), FreePieces.nearly(constants, gamma)
        self._seems_simple = found.total_dofs <= 2 * FEW_DOFS
        # Steps miss a curve by half of the penalty that they pay.
        cost = constants._family.fit(found)[1].sum() - gamma * found.total_dofs / 2
        return Sketch(max(float(cost), 0.0), found.total_dofs)

    def losses_between(self, gammas: Floats) -> LossChanges | None:
        low, high = (self._solved.get(one) for one in gammas[[0, -1]].tolist())
        if low is None or high is None:
            return None
        return losses_between(self._family, low.widened(), high.widened(), gammas)

    @cached_property
    def _constants(self) -> "FreePolynomials":
        settings = replace(self._family.settings, max_degree=0)
        return FreePolynomials(Polynomials(self._family.samples, settings))

    def _leap_from_a_plateau(self, gamma: float) -> None:
        if len(self._optima) > 1:
            below, top = sorted(self._optima)[-2:]
            is_level = self._optima[below].key == self._optima[top].key
            if is_level and top < gamma < SHORT_LEAP * top:
                self._run(SHORT_LEAP * top)

    def _least_size_below(self, gamma: float) -> float:
        size_of = self._family.size_of
        lower = (size_of(one) for at, one in self._optima.items() if at <= gamma)
        return min(lower, default=np.inf)

    def _solve(self, gamma: float) -> Segmentation:
        # No segment has a higher price than the whole model of a lower penalty.
        family, spare = self._family, self._least_size_below(gamma) - 1
        most = 1 + max(np.ceil(spare / family.settings.degree_share), 1)
        if most >= family.max_dofs or gamma in self._solved or gamma in self._ahead:
            return super()._solve(gamma)
        settings, self._expected = (
            replace(family.settings, max_degree=int(most) - 1),
            (),
        )
        solver = _new_solver(Polynomials(family.samples, settings), gamma)
        self._finished(solver, gamma)
        return self._optima[gamma]


def _new_solver(family: Family, gamma: float) -> SinglePenalty:
    is_long = len(family.samples) > ALWAYS_EXACT
    return new_solver(family, gamma, most_tiles=MOST_TILES if is_long else np.inf)
