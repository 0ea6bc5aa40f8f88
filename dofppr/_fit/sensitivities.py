"""A series' changepoints at many sensitivities, from one choice of the rule."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from .._common import Ints, Samples, SharedTerms
from .._inputs import Rows
from .._seasons import fit_together
from .._selection import Goal, evened
from .._solvers import (
    Family,
    Segmentation,
    family_for,
    objective_of,
    solve_one,
    solve_path,
    solver_for,
)
from .flow import pose, reported, solve
from .options import Options, check_combination

# Up to so many samples, the path is quicker than a few dozen solves.
PATH_IS_QUICK = 1200
# `spans` covers at least the first factor around the series' own sensitivity, and at
# most the second. Upwards it ends sooner, at twice its own changes and so many more.
NEAR, FAR, MORE_CHANGES = 8.0, 512.0, 60
# It tells sensitivities apart down to (samples / this)**2 of them, or a half.
COARSE_AT = 100_000


class Found(NamedTuple):
    """The best model at a sensitivity. Its objective is cost + gamma * size."""

    sensitivity: float
    changepoints: Ints
    cost: float
    size: float


class Sensitivities:
    """A function from a sensitivity to the model that a fit with it would find."""

    def __init__(self, rows: Rows, options: Options, purpose: str) -> None:
        check_combination(options, purpose)
        self.own, self._rows = options.settings.sensitivity, rows
        quiet = replace(options.settings, verbose=False)
        problem = pose(rows, options._replace(settings=quiet))
        self.axis, self._settings = problem.axis, problem.options.settings
        self._solved = solve(problem)
        self._penalty = penalty = self._solved.selection.penalty
        self._settings = replace(self._settings, degree_cost=penalty.degree_cost)
        self._samples = self._solved.samples
        self._gamma = penalty.gamma * self.own
        self._scale = self._settings.divisors(self._samples.n_channels)

    def __call__(self, sensitivity: float) -> Found:
        terms, samples, family, found = self._solve(self._gamma / sensitivity)
        is_own = sensitivity == self.own
        kept = reported(samples, found, self._settings, terms, self._rows, is_own)
        cost, size = objective_of(family, found, 0.0), family.size_of(found)
        return Found(sensitivity, samples.first_rows[kept.starts[1:]], cost, size)

    @property
    def has_path(self) -> bool:
        """Whether all models come from one path, and so cost next to nothing."""
        settings, solved = self._settings, self._solved
        is_quick = len(self._samples) <= PATH_IS_QUICK and not settings.bar_to_path
        is_needed = settings.nu_total is not None or solved.selection.path is not None
        is_tabled = settings.has_table and (is_quick or is_needed)
        return solved.pilot is None and is_tabled

    def spans(self) -> list[tuple[float, float, Ints]]:
        """The ranges of sensitivity, ascending, and the changepoints in each.

        Between two models, the next solve is where their objectives cross, as in CROPS
        (Haynes, Eckley and Fearnhead, 2017). If it finds no third, that is their edge.
        """
        narrowest = 1 + min((len(self._samples) / COARSE_AT) ** 2, 0.5)
        ahead, spans = self._doublings()[::-1], []
        low = ahead.pop()
        start = low.sensitivity
        while ahead:
            high = ahead[-1]
            if high.size != low.size:
                edge = self._crossing(low, high)
                if high.sensitivity > narrowest * low.sensitivity:
                    between = self(edge)
                    if low.size < between.size < high.size:
                        ahead.append(between)
                        continue
                spans.append((start, edge, low.changepoints))
                start = edge
            low = ahead.pop()
        return [*spans, (start, low.sensitivity, low.changepoints)]

    def _doublings(self) -> list[Found]:
        """Models a factor of 2 apart, over the range that is worth showing."""
        found = [own := self(self.own)]
        fewest, most = len(self._settings.known_breakpoints), 2 * len(own.changepoints)
        while (lowest := found[0]).sensitivity > self.own / FAR and (
            lowest.sensitivity > self.own / NEAR or len(lowest.changepoints) > fewest
        ):
            found.insert(0, self(lowest.sensitivity / 2))
        while (highest := found[-1]).sensitivity < self.own * FAR and (
            len(highest.changepoints) < most + MORE_CHANGES
        ):
            found.append(self(highest.sensitivity * 2))
        return found

    def _crossing(self, low: Found, high: Found) -> float:
        """A local search need not give the best models, so this is held in range."""
        gamma = (low.cost - high.cost) / (high.size - low.size)
        crossing = self._gamma / gamma if gamma > 0 else math.inf
        if low.sensitivity <= crossing <= high.sensitivity:
            return crossing
        return math.sqrt(low.sensitivity * high.sensitivity)

    def _solve(self, gamma: float) -> tuple[SharedTerms, Samples, Family, Segmentation]:
        """The shared terms, the samples they leave, the searched family, its model."""
        if (pilot := self._solved.pilot) is None:
            found = self._segmentation_for(gamma)
            return self._solved.terms, self._samples, self._family, found
        penalty = self._penalty._replace(gamma=gamma)
        settings = self._settings.at_penalty(gamma, penalty.degree_cost)
        terms, samples, selection = fit_together(pilot, settings, Goal(), penalty)
        terms = replace(terms, coefficients=terms.coefficients * self._scale)
        family = evened(family_for(samples, settings), penalty.evening)
        return terms, samples.over(1 / self._scale), family, selection.segmentation

    @cached_property
    def _family(self) -> Family:
        family = family_for(self._samples.over(self._scale), self._settings)
        return evened(family, self._penalty.evening)

    @cached_property
    def _segmentation_for(self) -> Callable[[float], Segmentation]:
        settings, family = self._settings, self._family
        if path := self._solved.selection.path:
            return path.models.segmentation_for
        if self.has_path:
            return solve_path(family)[0].segmentation_for
        if settings.link_or_shape or settings.nu_total is not None:
            return partial(solve_one, family)
        solver = solver_for(family)
        own = self._solved.selection

        def best_at(gamma: float) -> Segmentation:
            if gamma == own.penalty.gamma:
                return own.segmentation
            return solver.segmentation(gamma, settings.n_segments)

        return best_at
