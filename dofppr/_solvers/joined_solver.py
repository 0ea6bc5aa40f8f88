"""The exact solver for pieces that meet, with any number of segments or a given one."""

from dataclasses import replace

import numpy as np

from .._common import Floats
from .._kernels import JoinedSolver
from .exact import solve_counted
from .families import cost_of_constant, objective_of
from .family import Prices
from .joined_bounds import UpperBounds, run_joined
from .joined_family import JoinedPolynomials, at_crossings, refine
from .known_breaks import starts_with_a_lone_sample
from .limits import check_found
from .polynomials import Polynomials
from .segmentation import Segmentation, Sketch

# Relatively, far above a cost's rounding and far below any difference that matters.
MARGIN = 1e-9
# The first guess of how much dearer than free pieces the joined ones are, in noise
# variances per segment, and its growth until it holds.
FIRST_SLACK, WIDENING = 2.0, 2.5
# Without noise it is this share of what a known model costs.
LEAST_SLACK = 1e-9
# Joined pieces are near free ones within so many noise variances.
NEAR = 12.0
# More kinks than these seldom leave them so near.
FEW_KINKS = 4
# Up to so many samples a segment, a second search starts from free pieces.
FEW_PER_SEGMENT = 20
# In units of a cost's rounding.
LEAST_PENALTY = 4
# A sketch misses the best model by a few penalties, which only a long series can spare.
FEWEST_TO_SKETCH = 500
# It is made at a penalty lower by this factor: at the same, it could trade many dofs
# for cost.
SKETCH_BELOW = 2**0.5
# A weight of this share of the least has no say.
UNHEARD = 1e-14


class JoinedPieces:
    """The `PenaltySolver` for joined pieces. Its forecasts have knots on samples."""

    is_exact = True

    def __init__(self, family: JoinedPolynomials, may_prune: bool = True) -> None:
        self._has_lone_first = starts_with_a_lone_sample(
            family.samples.t, family.settings
        )
        if self._has_lone_first:  # the kernel gives it a constant, which must not pull
            weights = family.samples.weights.copy()
            weights[0] = UNHEARD * weights.min()
            family = JoinedPolynomials(
                replace(family.samples, weights=weights), family.settings
            )
        self._family, self._may_prune = family, may_prune
        self._latest: tuple[float, JoinedSolver] | None = None
        self._n_known = len(family.known.starts)
        # In working units, as are the penalties below.
        self._constant = cost_of_constant(family) / family.unit
        self._blur = family.blur or MARGIN * self._constant or 1.0
        self._bounds = UpperBounds(family)
        self._errors: dict[float, Floats] = {}
        self._optima: dict[float, Segmentation] = {}

    def segmentation(self, gamma: float, count: int | None = None) -> Segmentation:
        family, penalty = self._family, self._penalty(gamma) * self._family.unit
        if count is None:
            return refine(family, self.on_samples(gamma), penalty, keep_count=False)
        best = refine(family, self._without_idle_breaks(gamma, count), penalty, True)
        # On few samples, the best knots on samples may lie far from the best of all.
        size, length = len(family.samples), family.settings.min_segment_length
        has_room = family.settings.given_dofs(count).clip(length).sum() <= size
        if size <= FEW_PER_SEGMENT * count and has_room and not self._n_known:
            free = Polynomials(family.samples, family.settings)
            start = at_crossings(family, solve_counted(free, penalty, count, True))
            other = refine(family, start, penalty, True)
            ours, theirs = (objective_of(family, one, penalty) for one in (best, other))
            if theirs < ours * (1 - MARGIN) and not self._has_idle_break(other):
                return other
        return best

    def nearly(self, gamma: float) -> Segmentation:
        return self.segmentation(gamma)

    def expect(self, *gammas: float) -> None:
        """Nothing is solved ahead."""

    def sketch(self, gamma: float) -> Sketch | None:
        if len(self._family.samples) < FEWEST_TO_SKETCH:
            return None
        family, penalty = self._family, self._penalty(gamma / SKETCH_BELOW)
        good = self._bounds.good_models(self._prices(penalty), self._flat(penalty))
        if good.cost == np.inf:
            return None
        found = refine(
            family, self._segmentation_of(good), penalty * family.unit, False
        )
        return Sketch(float(family.fit(found)[1].sum()), family.size_of(found))

    def losses_between(self, gammas: Floats) -> None:
        return None

    def on_samples(self, gamma: float, count: int | None = None) -> Segmentation:
        if count is None:
            return self._uncounted(gamma)
        return self._segmentation_of(self._counted(gamma, count))

    def forecast_errors(self, gamma: float) -> Floats:
        """By sample after the first, the error of the best model of the earlier
        samples."""
        if gamma not in self._errors:
            self._solved(gamma)
        errors = self._errors[gamma][1:, np.newaxis].copy()
        return self._family.scaling.callers_signal(errors)

    def forecast_losses(self, gamma: float) -> Floats:
        stops = np.arange(1, len(self._family.samples))
        return self._family.weighted_losses(self.forecast_errors(gamma), stops)[0]

    def _without_idle_breaks(self, gamma: float, count: int) -> Segmentation:
        """Return the best model with `count` segments whose breaks all change it.

        Two constants that meet are one. So the penalty is lowered until there are none,
        unless there is nothing left to fit.
        """
        penalty, found = self._penalty(gamma), self.on_samples(gamma, count)
        while self._has_idle_break(found) and penalty > LEAST_PENALTY * self._blur:
            cost = self._family.fit(found)[1].sum() / self._family.unit
            penalty = min(penalty, cost) / 2
            found = self.on_samples(penalty * self._family.unit, count)
        return found

    def _penalty(self, penalty: float) -> float:
        """Return the penalty in working units, raised so that ties go to fewer dofs.

        It is capped, since nothing gains more than the constant's cost, and a penalty
        far above that would only take digits.
        """
        working = min(penalty / self._family.unit, 2 * self._constant)
        return working * (1 + MARGIN) + 2 * self._blur

    def _prices(self, penalty: float) -> Prices:
        """The prices at a penalty from `_penalty`, in working units."""
        settings = self._family.settings
        per_dof = penalty * settings.degree_share
        per_segment = penalty - per_dof + self._penalty(settings.segment_penalty)
        return Prices(per_dof, per_segment, penalty)

    def _solved(self, gamma: float) -> JoinedSolver:
        """Return a finished solver, which knows the best model of every prefix."""
        if self._latest is None or self._latest[0] != gamma:
            self._latest = None  # frees its memory first
            self._latest = gamma, self._solve(self._penalty(gamma))
            self._errors[gamma] = self._latest[1].forecast_errors
        return self._latest[1]

    def _solve(self, penalty: float) -> JoinedSolver:
        flat, prices = self._flat(penalty), self._prices(penalty)
        if self._may_prune:
            bounds = self._bounds.for_prefixes(prices, flat)
            slack = MARGIN * bounds[-1] + self._blur
            solver = self._run(prices, bounds + slack)
            if np.isfinite(solver.costs).all():  # or rounding has spoilt the bound
                self._bounds.learn(prices, solver)
                return solver
        return self._run(prices, flat)

    def _uncounted(self, gamma: float) -> Segmentation:
        """Return the best model with any number of segments, and knots on samples.

        A model that is best at two penalties is so between them, and needs no solve.
        """
        penalty, optima = self._penalty(gamma), self._optima
        below = max((one for one in optima if one <= penalty), default=None)
        above = min((one for one in optima if one >= penalty), default=None)
        if below and above and optima[below].key == optima[above].key:
            return optima[below]
        is_solved = self._latest is not None and self._latest[0] == gamma
        has_many = bool(above and len(optima[above].starts) > FEW_KINKS + 1)
        solver = (
            self._near_free_pieces(penalty)
            if self._may_prune and not (is_solved or has_many)
            else None
        )
        optima[penalty] = self._segmentation_of(solver or self._solved(gamma))
        return optima[penalty]

    def _near_free_pieces(self, penalty: float) -> JoinedSolver | None:
        """Solve for the best model if it costs little more than free pieces, else None.

        That holds with few kinks. No history can spare one then, so it is very quick.
        """
        prices = self._prices(penalty)
        ahead = self._bounds.ahead_in_free_pieces(prices.dof, prices.segment)
        slack = min(2 * prices.dof + prices.segment, NEAR * ahead[0] / len(ahead))
        bound = (ahead[0] + slack) * (1 + MARGIN) + self._blur
        solver = self._run(prices, bound - ahead)
        return solver if solver.cost < np.inf else None

    def _counted(self, gamma: float, count: int) -> JoinedSolver:
        """Solve for `count` segments, under an upper bound on the objective.

        The bound rises until a model is found, which is then the best.
        """
        penalty = self._penalty(gamma)
        prices = self._prices(penalty)._replace(segment=0.0)  # all models pay the same
        ahead = self._bounds.ahead_in_layers(prices.dof, count)
        dofs = max(count, int(self._family.settings.given_dofs(count).sum()))
        most = 2 * (self._constant + dofs * penalty)
        least, size = ahead[0, 0], len(self._family.samples)
        slack = max(FIRST_SLACK * count * least / size, LEAST_SLACK * most)
        while True:
            bound = min(least + slack, most) if self._may_prune else most
            solver = self._run(prices, bound * (1 + MARGIN) + self._blur - ahead)
            if solver.cost < np.inf or bound == most:
                check_found(solver.cost)
                return solver
            slack *= WIDENING

    def _flat(self, penalty: float) -> Floats:
        """Return one bound for all stops, well above the simplest model's cost."""
        price = (self._family.settings.min_degree + 1) * penalty + self._prices(
            penalty
        ).segment
        most = 2 * (self._constant + (1 + self._n_known) * price)
        return np.full(len(self._family.samples) + 1, most)

    def _segmentation_of(self, solver: JoinedSolver) -> Segmentation:
        starts, dofs, meets = solver.segments()
        dofs[0] += self._has_lone_first
        knots = np.where(meets, self._family.knot_times[starts], np.nan)
        return Segmentation(starts, dofs, knots)

    def _run(self, prices: Prices, bounds: Floats) -> JoinedSolver:
        return run_joined(self._family, prices, bounds, may_prune=self._may_prune)

    def _has_idle_break(self, segmentation: Segmentation) -> bool:
        starts, dofs, knots = segmentation
        assert knots is not None
        is_found = ~np.isnan(knots) & ~np.isin(starts, self._family.known.starts)
        return bool(((dofs[:-1] == 1) & (dofs[1:] == 1) & is_found[1:]).any())
