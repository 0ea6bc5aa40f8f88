"""Block coordinate descent at one penalty: shared terms and exact segments in turn.

Neither step can raise the objective, so they end in a local optimum. If one constant or
one line would be better, they start again from there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._common import SharedTerms
from .._selection import Goal, Selection, score_path, select_model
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
    pilot: Pilot, settings: Settings, goal: Goal
) -> tuple[SharedTerms, Family, Selection]:
    """Return the shared terms, the family of what they leave, and its model.

    The rule chooses its penalty once, on what the pilot's terms leave.
    """
    first = pilot.family(pilot.design, settings)
    # The pilot's penalties are those of least squares.
    is_alike = not first.is_deviance
    is_free = settings.is_unconstrained and not settings.min_degree
    is_pilots = settings.gamma == "robust" and is_free and is_alike
    rule = _robust_gamma(pilot, settings) if is_pilots else settings.gamma
    if isinstance(rule, str):
        gamma, segmentation, path = select_model(first, goal)
        least = pilot.least_gamma / (settings.dofs_per_step * settings.sensitivity)
        is_automatic = rule == "robust" or settings.cv_loss == "auto"
        if gamma < least and is_automatic and is_alike:
            gamma, segmentation = least, solve_one(first, least)
    else:
        gamma, segmentation, path = rule, solve_one(first, rule), None
    *_, last = rounds(pilot, Round(pilot.design, first, segmentation), gamma)
    for simple in _simplest(pilot, first):
        if simple.objective(gamma) < last.objective(gamma) * (1 - TIE):
            start = simple._replace(segmentation=solve_one(simple.family, gamma))
            *_, last = rounds(pilot, start, gamma)
    if last.family is not first:
        path = None
    if path is None and settings.fits_path(len(first.samples)):
        path = score_path(last.family, goal)
    selection = Selection(gamma, last.segmentation, path)
    return last.design.finished(), last.family, selection


def rounds(pilot: Pilot, start: Round, gamma: float) -> Iterator[Round]:
    """Yield the iterates, each with the best terms for its segments."""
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
        design, family = better, pilot.family(better, settings)
        yield Round(design, family, segmentation)
        candidate = solve_one(family, gamma)
        before = objective_of(family, segmentation, gamma)
        if objective_of(family, candidate, gamma) >= before * (1 - tie):
            return
        segmentation = candidate


def _robust_gamma(pilot: Pilot, settings: Settings) -> float:
    """Return the pilot's penalty, or a higher one if a cycle has left slow noise."""
    gamma = pilot.gamma / settings.sensitivity
    if not pilot.design.cycles:
        return gamma
    family = pilot.family(pilot.design, settings.without_path())
    return max(gamma, select_model(family, Goal(slower_noise=DRIFT_OF_A_CYCLE)).gamma)


def _simplest(pilot: Pilot, family: Family) -> Iterator[Round]:
    """Yield one constant and one line with all the shared terms, where allowed."""
    t, settings = family.samples.t, family.settings
    options = [simplest_on(t, settings, dofs) for dofs in (1, 2)]
    for one in {one.key: one for one in options}.values():
        if settings.n_segments in (None, len(one.starts)):
            design = pilot.terms_for(pilot.design, one, settings)
            yield Round(design, pilot.family(design, settings), one)
