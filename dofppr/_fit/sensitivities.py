"""A series' changepoints at many sensitivities, from one choice of the rule."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from .._common import Ints, SharedTerms
from .._inputs import Rows
from .._seasons import fit_together
from .._selection import Goal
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
    """The best model at a sensitivity. Its objective is cost + gamma * dofs."""

    sensitivity: float
    changepoints: Ints
    cost: float
    dofs: int


class Sensitivities:
    """A function from a sensitivity to the model that a fit with it would find."""

    def __init__(self, rows: Rows, options: Options, purpose: str) -> None:
        check_combination(options, purpose)
        self.own, self._rows = options.settings.sensitivity, rows
        quiet = replace(options.settings, verbose=False)
        problem = pose(rows, options._replace(settings=quiet))
        self.axis, self._settings = problem.axis, problem.options.settings
        self._solved = solve(problem, self._settings)
        self._samples = self._solved.samples
        self._gamma = self._solved.selection.gamma * self.own
        self._scale = self._settings.divisors(self._samples.n_channels)

    def __call__(self, sensitivity: float) -> Found:
        terms, family, found = self._solve(self._gamma / sensitivity)
        samples = family.samples.over(1 / self._scale)
        is_own = sensitivity == self.own
        kept = reported(samples, found, self._settings, terms, self._rows, is_own)
        dofs = found.total_dofs + family.noise_dofs * len(found.starts)
        cost = objective_of(family, found, 0.0)
        return Found(sensitivity, samples.first_rows[kept.starts[1:]], cost, dofs)

    @property
    def has_path(self) -> bool:
        """Whether all models come from one path, and so cost next to nothing."""
        settings, solved = self._settings, self._solved
        is_quick = len(self._samples) <= PATH_IS_QUICK and not settings.bar_to_path
        is_needed = settings.nu_total is not None or solved.selection.path is not None
        return solved.pilot is None and (is_quick or is_needed)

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
            if high.dofs != low.dofs:
                edge = self._crossing(low, high)
                if high.sensitivity > narrowest * low.sensitivity:
                    between = self(edge)
                    if low.dofs < between.dofs < high.dofs:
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
        gamma = (low.cost - high.cost) / (high.dofs - low.dofs)
        crossing = self._gamma / gamma if gamma > 0 else math.inf
        if low.sensitivity <= crossing <= high.sensitivity:
            return crossing
        return math.sqrt(low.sensitivity * high.sensitivity)

    def _solve(self, gamma: float) -> tuple[SharedTerms, Family, Segmentation]:
        if (pilot := self._solved.pilot) is None:
            return self._solved.terms, self._family, self._segmentation_for(gamma)
        settings = self._settings.at_penalty(gamma)
        terms, family, found = fit_together(pilot, settings, Goal())
        terms = replace(terms, coefficients=terms.coefficients * self._scale)
        return terms, family, found.segmentation

    @cached_property
    def _family(self) -> Family:
        return family_for(self._samples.over(self._scale), self._settings)

    @cached_property
    def _segmentation_for(self) -> Callable[[float], Segmentation]:
        settings, family = self._settings, self._family
        if path := self._solved.selection.path:
            return path.models.segmentation_for
        if self.has_path:
            return solve_path(family)[0].segmentation_for
        if settings.link_or_shape:
            return partial(solve_one, family)
        solver = solver_for(family)
        own = self._solved.selection

        def best_at(gamma: float) -> Segmentation:
            if gamma == own.gamma:
                return own.segmentation
            return solver.segmentation(gamma, settings.n_segments)

        return best_at
