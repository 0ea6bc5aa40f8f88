"""Block coordinate descent at one penalty: shared terms and exact segments in turn.

Neither step can raise the objective, so they end in a local optimum. If one constant or
one line would be better, they start again from there.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._common import Samples, SharedTerms
from .._selection import Goal, Penalty, Selection, evened, select_model
from .._solvers import (
    Family,
    Segmentation,
    Settings,
    objective_of,
    simplest_on,
    solve_one,
)
from .design import Design
from .pilot import Pilot

MOST_ROUNDS = 30
# A real cycle drifts from turn to turn. So beside one, the robust rule takes this times
# the long-run variance for noise. TCPD's seasonal series tuned it.
DRIFT_OF_A_CYCLE = 1.35
# Shares of the objective that count as no gain. Knots move a little in every round, so
# theirs is per sample.
TIE, KNOTS_SETTLED = 1e-12, 0.01


class Round(NamedTuple):
    """One iterate of the descent: shared terms, and segments for what they leave."""

    design: Design
    family: Family  # on the kept rows, less the design's terms
    segmentation: Segmentation

    def objective(self, gamma: float) -> float:
        penalty = 0.0 if self.family.is_deviance else self.design.penalty
        return objective_of(self.family, self.segmentation, gamma) + penalty


def fit_together(
    pilot: Pilot, settings: Settings, goal: Goal, penalty: Penalty | None = None
) -> tuple[SharedTerms, Samples, Selection]:
    """The shared terms, the samples that they leave, and the model of those.

    Unless the `penalty` is given, a rule chooses it once, on what the pilot leaves.
    """
    path, is_given = None, penalty is not None or not isinstance(settings.gamma, str)
    if is_given:
        penalty = penalty or Penalty(float(settings.gamma), settings.degree_share)
    else:
        first = pilot.family(pilot.design, settings)
        penalty, segmentation, path = select_model(first, _goal(pilot, first, goal))
    assert penalty is not None
    gamma, priced = penalty.gamma, replace(settings, degree_cost=penalty.degree_cost)

    def family_of(design: Design) -> Family:
        return evened(pilot.family(design, priced), penalty.evening)

    def objective(one: Round) -> float:
        """Each design has weights of its own, so those take no part."""
        if penalty.evening != "none":
            one = one._replace(family=pilot.family(one.design, priced))
        return one.objective(gamma)

    first = family_of(pilot.design)
    if is_given:
        segmentation = solve_one(first, gamma)
    start = Round(pilot.design, first, segmentation)
    *_, last = rounds(pilot, start, gamma, family_of)
    for simple in _simplest(pilot, first, family_of):
        if objective(simple) < objective(last) * (1 - TIE):
            start = simple._replace(segmentation=solve_one(simple.family, gamma))
            *_, last = rounds(pilot, start, gamma, family_of)
    path = path if last.family is first else None
    samples = pilot.family(last.design, priced).samples
    return last.design.finished(), samples, Selection(penalty, last.segmentation, path)


def rounds(
    pilot: Pilot, start: Round, gamma: float, family_of: Callable[[Design], Family]
) -> Iterator[Round]:
    """The iterates, each with the best terms for its segments. `family_of` gives the
    family of what a design leaves."""
    design, family, segmentation = start
    settings = family.settings
    tie = TIE if settings.continuity == "none" else KNOTS_SETTLED / len(family.samples)
    for _ in range(MOST_ROUNDS):
        variances = family.relative_variances(segmentation)
        better = pilot.terms_for(design, segmentation, settings, variances)
        rounding = 1e-13 * np.abs(design.values).max(axis=0)
        if (np.abs(better.values - design.values) <= rounding).all():
            yield Round(design, family, segmentation)
            return
        design, family = better, family_of(better)
        yield Round(design, family, segmentation)
        candidate = solve_one(family, gamma)
        before = objective_of(family, segmentation, gamma)
        if objective_of(family, candidate, gamma) >= before * (1 - tie):
            return
        segmentation = candidate
    yield Round(design, family, segmentation)


def _goal(pilot: Pilot, family: Family, goal: Goal) -> Goal:
    """The goal of the rule, with what the pilot has shown of the noise."""
    settings = family.settings
    # The pilot's penalties are those of least squares.
    if family.is_deviance or not settings.has_default_rule:
        return goal
    least = pilot.least_gamma / settings.dofs_per_step
    is_free = settings.is_unconstrained and not settings.min_degree
    if settings.gamma != "robust" or not is_free:
        return goal._replace(least_gamma=least)
    slower = DRIFT_OF_A_CYCLE if pilot.design.cycles else 1.0
    return goal._replace(least_gamma=pilot.gamma, slower_noise=slower)


def _simplest(
    pilot: Pilot, family: Family, family_of: Callable[[Design], Family]
) -> Iterator[Round]:
    """Yield one constant and one line with all the shared terms, where allowed."""
    t, settings = family.samples.t, family.settings
    options = [simplest_on(t, settings, dofs) for dofs in (1, 2)]
    for one in {one.key: one for one in options}.values():
        if settings.n_segments in (None, len(one.starts)):
            design = pilot.terms_for(pilot.design, one, settings)
            yield Round(design, family_of(design), one)
