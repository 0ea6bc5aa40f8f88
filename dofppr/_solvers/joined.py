"""The exact solver for pieces that meet, with any number of segments or a given one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints, Mask
from .._kernels import JoinedSolver
from .ahead import ahead_at_penalty, ahead_in_layers
from .chain import Anchor, JoinedPolynomials
from .counted import solve_counted
from .families import cost_of_constant, objective_of
from .knots import at_crossings, refine
from .limits import check_growth
from .pacing import run_to_end
from .pieces import NewtonPieces, Pieces
from .polynomials import Polynomials
from .segmentation import Segmentation

# Relatively, far above a cost's rounding and far below any difference that matters.
MARGIN = 1e-9
# The first guess of how much dearer than free pieces the joined ones are, in noise
# variances per segment, and its growth until it holds.
FIRST_SLACK, WIDENING = 2.0, 2.5
# Without noise it is this share of what a known model costs.
LEAST_SLACK = 1e-9
# Up to so many samples a segment, a second search starts from free pieces.
FEW_PER_SEGMENT = 20
# In units of a cost's rounding.
LEAST_PENALTY = 4


class Optimum(NamedTuple):
    segmentation: Segmentation
    cost: float  # in working units, with any price of its segments

    def objective(self, penalty: float) -> float:
        return self.cost + penalty * self.segmentation.total_dofs

    def is_like(self, other: "Optimum") -> bool:
        """A model that is best at two penalties is so between them."""
        return self.segmentation.key == other.segmentation.key


class JoinedPieces:
    """A `PenaltySolver`. Its forecasts come from models with knots on samples."""

    def __init__(self, family: JoinedPolynomials, may_prune: bool = True) -> None:
        self._family, self._may_prune = family, may_prune
        self._latest: tuple[float, JoinedSolver] | None = None
        self._n_known = len(family.known.starts)
        # In working units, as are the penalties below.
        self._constant = cost_of_constant(family) / family.unit
        self._blur = family.blur or MARGIN * self._constant or 1.0
        self._extra = self._penalty(family.settings.segment_penalty)
        self._optima: dict[float, Optimum] = {}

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
        if count is None:
            return self._uncounted(gamma).segmentation
        return self._segmentation_of(self._counted(gamma, count))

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
        """For every prefix, so without a bound on the whole."""
        if self._latest is None or self._latest[0] != gamma:
            self._latest = None  # frees its memory first
            penalty, size = self._penalty(gamma), len(self._family.samples)
            ceilings = np.full((1, size + 1), self._plateaus(penalty))
            self._latest = gamma, self._run(penalty, self._extra, ceilings)
        return self._latest[1]

    def _uncounted(self, gamma: float) -> Optimum:
        """The earlier optima bound this one, and may even tell it."""
        penalty = self._penalty(gamma)
        below = max((one for one in self._optima if one <= penalty), default=None)
        above = min((one for one in self._optima if one >= penalty), default=None)
        if below and above and self._optima[below].is_like(self._optima[above]):
            return self._optima[below]
        solver = None
        if self._may_prune and not (self._latest and self._latest[0] == gamma):
            ahead, count = ahead_at_penalty(self._family, penalty, self._extra)
            known = (one.objective(penalty) for one in self._optima.values())
            most = min([self._plateaus(penalty), *known])
            solver = self._bounded(penalty, self._extra, ahead[np.newaxis], count, most)
        if solver is None or solver.cost == np.inf:  # rounding has spoilt the bound
            solver = self._solved(gamma)
        found = self._segmentation_of(solver)
        self._optima[penalty] = Optimum(found, solver.cost - penalty * found.total_dofs)
        return self._optima[penalty]

    def _counted(self, gamma: float, count: int) -> JoinedSolver:
        penalty = self._penalty(gamma)
        ahead = ahead_in_layers(self._family, penalty, count)
        plateaus = 2 * (self._constant + count * penalty)
        return self._bounded(penalty, 0, ahead, count, plateaus)

    def _bounded(
        self, penalty: float, extra: float, ahead: Floats, count: int, most: float
    ) -> JoinedSolver:
        """Only histories that could end under a bound are kept. The bound rises until
        a model is found, which is then the best. One costs `most` at most."""
        least, size = ahead[0, 0], len(self._family.samples)
        slack = max(FIRST_SLACK * count * least / size, LEAST_SLACK * most)
        while True:
            bound = min(least + slack, most) if self._may_prune else most
            ceilings = bound * (1 + MARGIN) + self._blur - ahead
            solver = self._run(penalty, extra, np.ascontiguousarray(ceilings))
            if solver.cost < np.inf or bound == most:
                return solver
            slack *= WIDENING

    def _plateaus(self, penalty: float) -> float:
        """Well above the objective of the simplest model."""
        return 2 * (self._constant + (1 + self._n_known) * (penalty + self._extra))

    def _segmentation_of(self, solver: JoinedSolver) -> Segmentation:
        starts, dofs, meets = solver.segments()
        knots = np.where(meets, self._family.knot_times[starts], np.nan)
        return Segmentation(starts, dofs, knots)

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
