"""Upper bounds on what a joined model may cost up to each stop, and still be best.

Each is a bound on the whole, less a lower bound on the cost to go. The latter comes
from a relaxed problem, solved backwards. Costs and prices are in working units.
"""

import numpy as np

from .._common import Floats, Ints, Samples
from .._kernels import JoinedSolver, SinglePenalty
from .exact import finish, finished_layers
from .family import Prices
from .joined_family import JoinedPolynomials
from .limits import check_growth
from .pacing import run_to_end

# The search for good models keeps what is within this share of a penalty of the best.
BEAM = 0.125
# It is not needed between two solved penalties that are within this factor.
CLOSE = 2.1
# The relaxed problem may jump, at this share of a penalty or so many noise variances.
# Cheaper jumps are found faster, but pay at more kinks and so loosen the bound.
JUMP_IN_PENALTIES, JUMP_IN_VARIANCES = 0.4, 8.0


def run_joined(
    family: JoinedPolynomials,
    prices: Prices,
    bounds: Floats,
    *,
    jump_price: float | None = None,
    may_prune: bool = True,
    beam: float = np.inf,
    may_enter: bool = False,
) -> JoinedSolver:
    """A `JoinedSolver` that has run to the end."""
    settings = family.settings
    if jump_price is None:
        jump_price = prices.jump if settings.continuity == "auto" else np.inf
    bounds = np.ascontiguousarray(np.atleast_2d(bounds))
    solver = JoinedSolver(
        family.stream(),
        prices.dof,
        settings.min_segment_length,
        prices.segment,
        jump_price,
        bounds,
        family.knot_times,
        settings.given_dofs(len(bounds) - 1 or None),
        may_prune,
        beam,
        may_enter,
    )
    run_to_end(solver, len(family.samples), lambda: check_growth(solver.grown_bytes))
    return solver


class UpperBounds:
    """Finds the bounds for one series, and reuses what earlier solves have shown."""

    def __init__(self, family: JoinedPolynomials) -> None:
        self._family = family
        self._reversals: dict[int, JoinedPolynomials] = {}
        self._solved: dict[float, tuple[Floats, Ints]] = {}
        self._good: tuple[Prices, JoinedSolver] | None = None

    def ahead_in_layers(self, gamma: float, count: int) -> Floats:
        """Return the cost to go in free pieces: by the segments so far, of `count` in
        all, and by stop."""
        backwards = self._reversed(self._family.settings.min_segment_length)
        layers = finished_layers(backwards, gamma, count, may_interpolate=True)
        return layers.costs[::-1, ::-1]

    def ahead_in_free_pieces(self, gamma: float, extra: float) -> Floats:
        """Return the cost to go in any number of free pieces, by stop.

        It is quick, but too low by a few noise variances for each kink ahead.
        """
        settings = self._family.settings
        length = settings.min_segment_length
        if length <= self._family.max_dofs or settings.known_breakpoints:
            # A joined piece may interpolate. Single samples do so too, and for no more.
            length, extra = 1, 0.0
        backwards = self._reversed(length)
        stand_in = backwards.stand_in_length if length > 1 else 1
        solver = SinglePenalty(backwards.stream(), gamma, length, extra, True, stand_in)
        finish(solver)
        return solver.costs[::-1]

    def good_models(self, prices: Prices, flat: Floats) -> JoinedSolver:
        """Find a good model of every prefix, by beam search under the bounds `flat`."""
        if self._good is None or self._good[0] != prices:
            solver = run_joined(self._family, prices, flat, beam=BEAM * prices.jump)
            self._good = prices, solver
        return self._good[1]

    def for_prefixes(self, prices: Prices, flat: Floats) -> Floats:
        """Tighten `flat` to bounds by stop that keep every prefix's best model."""
        settings = self._family.settings
        (gamma, extra, _), (costs, dofs) = prices, self._good_costs(prices, flat)
        if costs[-1] == np.inf:
            return flat
        variance = (costs[-1] - gamma * dofs) / len(costs)
        jump = max(JUMP_IN_PENALTIES * gamma, JUMP_IN_VARIANCES * variance)
        if settings.known_breakpoints:
            # Only a free jump stands in for a kink at any time.
            jump = 0.0
        elif settings.continuity == "auto" and jump >= prices.jump:
            return flat
        elif settings.min_segment_length == 1 and jump >= 2 * gamma + extra:
            return flat  # that is a ramp's price, so the problem would be no easier
        # Backwards, a model may begin where any prefix ends, and spend that one's cost.
        budgets = np.minimum(costs, flat)
        top = budgets.max()
        # A knot's sample then belongs to the other piece, so one may be a sample short.
        backwards = self._reversed(max(settings.min_segment_length - 1, 1))
        entries = top - budgets[::-1]
        relaxed = run_joined(
            backwards, prices, entries, jump_price=jump, may_enter=True
        )
        return top - relaxed.costs[::-1]

    def learn(self, prices: Prices, solver: JoinedSolver) -> None:
        """Keep one penalty's best models, as good ones for the penalties near it."""
        # Their costs carry over only if all that they pay goes by their dofs.
        if (gamma := prices.dof) == prices.jump:
            dofs = solver.total_dofs
            self._solved[gamma] = solver.costs - gamma * dofs, dofs

    def _good_costs(self, prices: Prices, flat: Floats) -> tuple[Floats, int]:
        """Return good models' penalized costs by stop, and about their final dofs."""
        gamma = prices.dof
        below = max((one for one in self._solved if one <= gamma), default=0.0)
        above = min((one for one in self._solved if one >= gamma), default=np.inf)
        if above > CLOSE * below:
            good = self.good_models(prices, flat)
            return good.costs, good.total_dofs[-1]
        (low, many), (high, few) = self._solved[below], self._solved[above]
        return np.minimum(low + gamma * many, high + gamma * few), many[-1]

    def _reversed(self, min_length: int) -> JoinedPolynomials:
        """Return the family on the series in reverse, without known breaks or given
        degrees."""
        samples, settings = self._family.samples, self._family.settings
        if settings.known_breakpoints:  # a stretch between two may be shorter than that
            min_length = 1
        if min_length not in self._reversals:
            t, y, weights = samples.t[::-1], samples.y[::-1], samples.weights[::-1]
            self._reversals[min_length] = JoinedPolynomials(
                Samples(-t, y.copy(), weights.copy()),
                settings.relaxed(known_breakpoints=(), min_segment_length=min_length),
            )
        return self._reversals[min_length]
