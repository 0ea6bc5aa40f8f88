"""The exact solver for pieces that meet, with any number of segments or a given one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common import Floats, Ints, Mask
from .._kernels import JoinedSolver
from .chain import Anchor, JoinedPolynomials
from .counted import least_costs_ahead, solve_counted
from .families import cost_of_constant, objective_of
from .knots import at_crossings, refine
from .limits import check_growth
from .pacing import run_to_end
from .pieces import NewtonPieces, Pieces
from .polynomials import Polynomials
from .segmentation import Segmentation

# Relatively, far above a cost's rounding and far below any difference that matters.
MARGIN = 1e-9
# Under a given count, the first guess of how much dearer than free pieces the joined
# ones are, in noise variances per segment, and its growth until it holds.
FIRST_SLACK, WIDENING = 2.0, 2.5
# Up to so many samples a segment, a second search starts from free pieces.
FEW_PER_SEGMENT = 20
# In units of a cost's rounding.
LEAST_PENALTY = 4


class JoinedPieces:
    """A `PenaltySolver`. Its forecasts come from models with knots on samples."""

    def __init__(self, family: JoinedPolynomials, may_prune: bool = True) -> None:
        self._family, self._may_prune = family, may_prune
        self._latest: tuple[float, JoinedSolver] | None = None
        self._n_known = len(family.known.starts)
        # In working units, as are the penalties below.
        self._constant = cost_of_constant(family) / family.unit
        self._blur = family.blur or MARGIN * self._constant or 1.0

    def segmentation(self, gamma: float, count: int | None = None) -> Segmentation:
        family, penalty = self._family, self._penalty(gamma) * self._family.unit
        if count is None:
            return refine(family, self.on_samples(gamma), penalty, keep_count=False)
        best = refine(family, self._without_idle_breaks(gamma, count), penalty, True)
        # On few samples, the best knots on samples may lie far from the best of all.
        if len(family.samples) <= FEW_PER_SEGMENT * count and not self._n_known:
            free = Polynomials(family.samples, family.settings)
            start = at_crossings(family, solve_counted(free, penalty, count, True))
            other = refine(family, start, penalty, True)
            ours, theirs = (objective_of(family, one, penalty) for one in (best, other))
            if theirs < ours * (1 - MARGIN) and not self._has_idle_break(other):
                return other
        return best

    def on_samples(self, gamma: float, count: int | None = None) -> Segmentation:
        solver = self._solved(gamma) if count is None else self._counted(gamma, count)
        starts, dofs, meets = solver.segments()
        knots = np.where(meets, self._family.knot_times[starts], np.nan)
        return Segmentation(starts, dofs, knots)

    def forecast_errors(self, gamma: float) -> Floats:
        errors = self._solved(gamma).forecast_errors[1:, np.newaxis]
        return self._family.scaling.callers_signal(errors)

    def prefixes(self, gamma: float) -> "JoinedPrefixes":
        return JoinedPrefixes(self._family, *self._solved(gamma).last_segments())

    def _without_idle_breaks(self, gamma: float, count: int) -> Segmentation:
        """Two constants that meet are one. So lower the penalty until each break
        changes the function, unless there is nothing left to fit."""
        penalty, found = self._penalty(gamma), self.on_samples(gamma, count)
        while self._has_idle_break(found) and penalty > LEAST_PENALTY * self._blur:
            cost = self._family.fit(found)[1].sum() / self._family.unit
            penalty = min(penalty, cost) / 2
            found = self.on_samples(penalty * self._family.unit, count)
        return found

    def _penalty(self, penalty: float) -> float:
        """A little more, so that ties go to the fewest dofs. Nothing gains more than
        the constant's cost, and a penalty far above that would only take digits."""
        working = min(penalty / self._family.unit, 2 * self._constant)
        return working * (1 + MARGIN) + 2 * self._blur

    def _solved(self, gamma: float) -> JoinedSolver:
        if self._latest is None or self._latest[0] != gamma:
            self._latest = None  # frees its memory first
            penalty = self._penalty(gamma)
            extra = self._penalty(self._family.settings.segment_penalty)
            ceiling = 2 * (self._constant + (1 + self._n_known) * (penalty + extra))
            ceilings = np.full((1, len(self._family.samples) + 1), ceiling)
            self._latest = gamma, self._run(penalty, extra, ceilings)
        return self._latest[1]

    def _counted(self, gamma: float, count: int) -> JoinedSolver:
        """Only histories that could end under a bound are kept. The bound rises until
        a model is found, which is then the best."""
        penalty, size = self._penalty(gamma), len(self._family.samples)
        ahead = least_costs_ahead(self._family, penalty, count)
        least, plateaus = ahead[0, 0], 2 * (self._constant + count * penalty)
        slack = max(FIRST_SLACK * count * least / size, 1e-6 * plateaus)
        while True:
            bound = min(least + slack, plateaus) if self._may_prune else plateaus
            ceilings = bound * (1 + MARGIN) + self._blur - ahead
            ceilings[-1, -1] = bound
            solver = self._run(penalty, 0, np.ascontiguousarray(ceilings))
            if solver.cost < np.inf or bound == plateaus:
                return solver
            slack *= WIDENING

    def _run(self, gamma: float, extra: float, ceilings: Floats) -> JoinedSolver:
        settings = self._family.settings
        solver = JoinedSolver(
            self._family.stream(),
            gamma,
            settings.min_segment_length,
            extra,
            settings.continuity == "auto",
            ceilings,
            self._family.knot_times,
            self._may_prune,
        )
        size = len(self._family.samples)
        run_to_end(
            solver, size, settings.verbose, lambda: check_growth(solver.grown_bytes)
        )
        return solver

    def _has_idle_break(self, segmentation: Segmentation) -> bool:
        starts, dofs, knots = segmentation
        assert knots is not None
        is_found = ~np.isnan(knots) & ~np.isin(starts, self._family.known.starts)
        return bool(((dofs[:-1] == 1) & (dofs[1:] == 1) & is_found[1:]).any())


@dataclass(frozen=True)
class JoinedPrefixes:
    """`Prefixes`, from the arrays of `JoinedSolver.last_segments`."""

    family: JoinedPolynomials
    starts: Ints
    dofs: Ints
    counts: Ints
    offsets: Floats
    variances: Floats

    def last_segments(self, stops: Ints) -> tuple[Ints, Ints]:
        return self.starts[stops], self.dofs[stops]

    def n_segments(self, stops: Ints) -> Ints:
        return self.counts[stops]

    def begins_at_a_knot(self, stops: Ints) -> Mask:
        return self.variances[stops] < np.inf

    def fit_last(self, stops: Ints, dofs: Ints) -> Pieces:
        nodes, coefficients = np.zeros((2, len(stops), dofs.max()))
        scales = np.empty(len(stops))
        for row, (stop, count) in enumerate(zip(stops, dofs, strict=True)):
            anchor = Anchor(*self._anchors[stop])
            fit = self.family.chain.fit(self.starts[stop], stop, count, anchor)
            nodes[row, :count], coefficients[row, :count] = fit.newton_form()
            scales[row] = fit.scale
        return NewtonPieces(nodes, scales, coefficients[:, :, np.newaxis], dofs)

    @cached_property
    def _anchors(self) -> Floats:
        chain, knots = self.family.chain, self.family.knot_times[self.starts]
        means = chain.y[self.starts - 1] + self.offsets
        return np.column_stack([knots, means, self.variances * chain.weight_unit])
