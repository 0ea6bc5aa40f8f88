"""Free pieces at one penalty after another, with as few solves as will do."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._common import Floats
from .._kernels import SinglePenalty
from .exact import new_solver, solve_counted, solve_prefixes
from .family import Family
from .pacing import Sidecar, run_to_end
from .polynomials import Polynomials
from .segmentation import PrefixModels, Segmentation, Sketch
from .shortcuts import LossChanges, losses_between, solve_on_bins

# Constants stand in for all degrees at a penalty lower by this factor: on a sawtooth
# they gain three quarters of what lines do.
CONSTANTS_BELOW = 4 / 3
# A model of so few dofs is tried at this times its penalty. If it holds there, it does
# all the way.
FEW_DOFS, LEAP = 8, 24.0
# So is a larger model at this times its penalty, once it has held for two solves.
SHORT_LEAP = 3.0
# From this length on, a solve is dear if it keeps so many tiles of starts awake, as a
# high penalty does on a series that wanders. It takes quadratic time.
LONG, MANY_TILES = 20_000, 20
# Its stand-in is built on the model of a penalty that is lower by a factor in between.
FINER = 32.0, 256.0
# A shorter solve is over before a thread has paid for itself.
FEWEST_FOR_A_THREAD = 1000


class FreePieces:
    """The `PenaltySolver` for segments that need not meet."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self._optima: dict[float, Segmentation] = {}
        self._latest: tuple[float, PrefixModels] | None = None

    def segmentation(self, gamma: float, count: int | None = None) -> Segmentation:
        if count is not None:
            return solve_counted(self._family, gamma, count)
        return self._known(gamma) or self._solve(gamma)

    def nearly(self, gamma: float) -> Segmentation:
        return self.segmentation(gamma)

    def expect(self, *gammas: float) -> None:
        """Nothing is solved ahead."""

    def sketch(self, gamma: float) -> Sketch | None:
        return None

    def forecast_losses(self, gamma: float) -> Floats:
        stops = np.arange(1, len(self._family.samples))
        return self._family.forecast_losses(*self._models(gamma).last_segments(stops))

    def _known(self, gamma: float) -> Segmentation | None:
        """The best model, if it is that of the nearest solves on both sides."""
        below = max((one for one in self._optima if one <= gamma), default=None)
        above = min((one for one in self._optima if one >= gamma), default=None)
        if below is None or above is None:
            return None
        found = self._optima[below]
        return found if found.key == self._optima[above].key else None

    def _solve(self, gamma: float) -> Segmentation:
        self._models(gamma)
        return self._optima[gamma]

    def _models(self, gamma: float) -> PrefixModels:
        if self._latest is None or self._latest[0] != gamma:
            self._latest = gamma, solve_prefixes(self._family, gamma)
            self._optima[gamma] = self._latest[1].segmentation
        return self._latest[1]


class FreePolynomials(FreePieces):
    """`FreePieces` for least squares, whose solves it keeps and runs two at a time.

    A solve that was begun ahead counts only once it is asked for. So no result depends
    on the number of threads.
    """

    _family: Polynomials

    def __init__(self, family: Polynomials) -> None:
        super().__init__(family)
        self._solved: dict[float, PrefixModels] = {}
        self._stand_ins: dict[float, Segmentation] = {}
        self._expected: tuple[float, ...] = ()
        self._seems_simple = False
        self._ahead: dict[float, SinglePenalty] = {}

    def nearly(self, gamma: float) -> Segmentation:
        if found := self._known(gamma) or self._stand_ins.get(gamma):
            return found
        if self._seems_simple and not self._optima:
            self.expect(LEAP * gamma)
        if self._least_size_below(gamma) > FEW_DOFS:
            self._leap_from_a_plateau(gamma)
            if not self._known(gamma) and not self._is_affordable(gamma):
                return self._stand_in(gamma)
        elif 0 < (leap := max(self._optima)) < gamma:
            while leap < gamma:
                leap *= LEAP
            self._solve(leap)
        return self.segmentation(gamma)

    def expect(self, *gammas: float) -> None:
        self._expected = gammas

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
        self._expected, found = (), constants.segmentation(gamma)
        self._seems_simple = found.total_dofs <= 2 * FEW_DOFS
        # Steps miss a curve by half of the penalty that they pay.
        cost = constants._family.fit(found)[1].sum() - gamma * found.total_dofs / 2
        return Sketch(max(float(cost), 0.0), found.total_dofs)

    def nearly_losses(self, gamma: float) -> Floats:
        """`forecast_losses`, or the residuals' losses where a solve is dear. Segments
        are then so long that the two hardly differ."""
        if self._is_affordable(gamma):
            return self.forecast_losses(gamma)
        family, found = self._family, self._stand_in(gamma)
        samples, stops = family.samples, np.arange(1, len(family.samples))
        fitted = family.fit(found)[0].values(found.labels(len(samples)), samples.t)
        return family.weighted_losses((samples.y - fitted)[1:], stops)[0]

    def losses_between(self, gammas: Floats) -> LossChanges | None:
        """The changes of `forecast_losses`, if both ends of `gammas` are solved."""
        low, high = (self._solved.get(one) for one in gammas[[0, -1]].tolist())
        if low is None or high is None:
            return None
        return losses_between(self._family, low.widened(), high.widened(), gammas)

    @cached_property
    def _constants(self) -> "FreePolynomials":
        settings = replace(self._family.settings, max_degree=0, verbose=False)
        return FreePolynomials(Polynomials(self._family.samples, settings))

    def _leap_from_a_plateau(self, gamma: float) -> None:
        if len(self._optima) > 1:
            below, top = sorted(self._optima)[-2:]
            is_level = self._optima[below].key == self._optima[top].key
            if is_level and top < gamma < SHORT_LEAP * top:
                self._is_affordable(SHORT_LEAP * top)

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
        settings = replace(family.settings, max_degree=int(most) - 1)
        models = solve_prefixes(Polynomials(family.samples, settings), gamma)
        return self._optima.setdefault(gamma, models.segmentation)

    def _models(self, gamma: float) -> PrefixModels:
        self._run(gamma, np.inf)
        return self._solved[gamma].widened()

    def _is_affordable(self, gamma: float) -> bool:
        """Solve at this penalty, unless that is dear and a stand-in can be had."""
        has_finer = min(self._optima, default=np.inf) <= gamma / FINER[0]
        may_give_up = has_finer and len(self._family.samples) >= LONG
        if gamma < min(self._stand_ins, default=np.inf):
            self._run(gamma, MANY_TILES if may_give_up else np.inf)
        return gamma in self._solved

    def _stand_in(self, gamma: float) -> Segmentation:
        if gamma not in self._stand_ins:
            known = [*self._optima, *self._stand_ins]
            near = [one for one in known if FINER[0] <= gamma / one <= FINER[1]]
            finer = self.nearly(max(near, default=gamma / FINER[0]))
            self._stand_ins[gamma] = solve_on_bins(self._family, gamma, finer)
        return self._stand_ins[gamma]

    def _run(self, gamma: float, most_tiles: float) -> None:
        """Solve at this penalty, or give up once more tiles than these were awake."""
        if gamma in self._solved:
            return
        family, size = self._family, len(self._family.samples)
        solver = self._ahead.pop(gamma, None) or new_solver(family, gamma)

        def is_dear() -> bool:
            return solver.most_awake > most_tiles

        with Sidecar(self._next_solver(gamma)) as sidecar:
            verbose, is_alone = family.settings.verbose, not sidecar.is_running
            run_to_end(solver, size, verbose, is_dear, may_use_threads=is_alone)
        if not is_dear():
            models = PrefixModels(*solver.last_segments())
            self._optima[gamma] = models.segmentation
            self._solved[gamma] = models.narrowed()

    def _next_solver(self, current: float) -> SinglePenalty | None:
        """The solver of the penalty that is expected next, if that needs one."""
        expected, self._expected = self._expected, ()
        unsolved = [
            one for one in expected if one != current and one not in self._solved
        ]
        if not unsolved or len(self._family.samples) < FEWEST_FOR_A_THREAD:
            return None
        if (gamma := unsolved[0]) not in self._ahead:
            self._ahead = {gamma: new_solver(self._family, gamma)}
        return self._ahead[gamma]
