"""Block coordinate descent at one penalty: shared terms and exact segments in turn.

Neither step can raise the objective, so they end in a local optimum. If one constant or
one line would be better, they start again from there.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._common import SharedTerms
from .._selection import Selection, score_path, select_model
from .._solvers import (
    Family,
    Segmentation,
    Settings,
    family_for,
    objective_of,
    simplest_on,
    solve_one,
)
from .counts import likeliest_terms
from .design import Design
from .detrending import Residuals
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
    pilot: Pilot, settings: Settings
) -> tuple[SharedTerms, Family, Selection]:
    """Return the shared terms, the family of what they leave, and its model.

    The rule chooses its penalty once, on what the pilot's terms leave.
    """
    first = _family(pilot, pilot.design, settings)
    # The pilot's penalties are those of least squares.
    is_alike = not first.is_deviance
    is_free = settings.is_unconstrained and not settings.min_degree
    is_pilots = settings.gamma == "robust" and is_free and is_alike
    rule = _robust_gamma(pilot, settings) if is_pilots else settings.gamma
    if isinstance(rule, str):
        gamma, segmentation, path = select_model(first)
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
        path = score_path(last.family)
    selection = Selection(gamma, last.segmentation, path)
    return last.design.finished(), last.family, selection


def rounds(pilot: Pilot, start: Round, gamma: float) -> Iterator[Round]:
    """Yield the iterates, each with the best terms for its segments."""
    design, family, segmentation = start
    settings = family.settings
    tie = TIE if settings.continuity == "none" else KNOTS_SETTLED / len(family.samples)
    for _ in range(MOST_ROUNDS):
        better = _best_terms(pilot, design, family, segmentation)
        rounding = 1e-13 * np.abs(design.values).max(axis=0)
        if (np.abs(better.values - design.values) <= rounding).all():
            yield Round(design, family, segmentation)
            return
        design, family = better, _family(pilot, better, settings)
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
    wary = replace(settings.without_path(), slower_noise=DRIFT_OF_A_CYCLE)
    return max(gamma, select_model(_family(pilot, pilot.design, wary)).gamma)


def _simplest(pilot: Pilot, family: Family) -> Iterator[Round]:
    """Yield one constant and one line with all the shared terms, where allowed."""
    rows, t = pilot.design.observations, family.samples.t
    settings, squares = family.settings, family.settings.least_squares()
    options = [simplest_on(t, settings, dofs) for dofs in (1, 2)]
    for one in {one.key: one for one in options}.values():
        if settings.n_segments in (None, len(one.starts)):
            design = (
                pilot.design.fitted(Residuals(rows, pilot.is_kept, one, squares))
                if pilot.counts is None
                else likeliest_terms(pilot, pilot.design, one, settings)
            )
            yield Round(design, _family(pilot, design, settings), one)


def _best_terms(
    pilot: Pilot, design: Design, family: Family, segmentation: Segmentation
) -> Design:
    """Return the design, fitted for these segments. Each row is weighted by the inverse
    of its variance, if the family tells them apart."""
    if pilot.counts is not None:
        return likeliest_terms(pilot, design, segmentation, family.settings)
    rows, is_kept = pilot.design.observations, pilot.is_kept
    if (variances := family.relative_variances(segmentation)) is not None:
        shares = np.exp(np.log(variances).mean(axis=1))
        weights = rows.weights.copy()
        weights[is_kept] /= shares[rows.at(is_kept).owners]
        rows = replace(rows, weights=weights)
    settings = family.settings.least_squares()
    return design.fitted(Residuals(rows, is_kept, segmentation, settings))


def _family(pilot: Pilot, design: Design, settings: Settings) -> Family:
    """Return the function family on the kept rows, less the design's terms."""
    if pilot.counts is not None:
        kept, offsets = pilot.counts.at(pilot.is_kept), design.values[pilot.is_kept, 0]
        return family_for(kept.with_offsets(offsets, design.removed), settings)
    kept = design.observations.at(pilot.is_kept)
    left = kept.less(design.values[pilot.is_kept])
    return family_for(kept.samples(left, design.removed), settings)
