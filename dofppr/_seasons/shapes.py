"""Which cycles are sharp, from a start that no error in the shared terms can trap.

Segments that offset such an error keep it in place. So this start begins with one line,
and anneals: it lowers the penalty in steps, and refits the terms after each. A segment
then enters only once the terms have taken all that they can.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._common import Cycle, Floats, Regression, harmonics
from .._noise import estimate_noise
from .._solvers import (
    Segmentation,
    Settings,
    family_for,
    objective_of,
    simplest_on,
    solve_one,
)
from .design import ALIASED, Design
from .detrending import Residuals
from .folds import PER_DOF, Fold, Folding
from .harmonics import FIRST_HARMONICS, most_harmonics

# The penalty falls by this factor, down to so many times ln n of the variance left.
COOLING, LAST_PENALTY = 4, 2.5
MOST_STAGES, ROUNDING = 16, 1e-20
# Harmonics have exact errors and need no grid, so levels must beat them by so many
# times ln n of the long-run variance.
MARGIN = 2


class Annealed(NamedTuple):
    """The terms, the segments and the penalty at which the annealing ends."""

    design: Design
    detrend: Residuals  # on the segments at the last penalty
    gamma: float

    def objective_of(self, design: Design) -> float:
        """Return a design's objective at `gamma`, with a price for its terms."""
        family = family_for(
            design.observations.samples(design.left), self.detrend.settings
        )
        own = objective_of(family, solve_one(family, self.gamma), self.gamma)
        places = sum(one.places for one in design.folds)
        return own + self.gamma * (design.dofs / LAST_PENALTY + places) / 2


def anneal(plain: Design, cycles: Sequence[Cycle], settings: Settings) -> Annealed:
    """Add levels for each cycle to `plain`, which has the covariates alone."""
    rows = plain.observations
    everyone, size = np.ones(len(rows), bool), len(rows.first)
    foldings = [Folding.each_of(rows, plain.phases, cycle) for cycle in cycles]

    def detrender_on(segmentation: Segmentation) -> Residuals:
        return Residuals(rows, everyone, segmentation, settings)

    detrend = detrender_on(simplest_on(rows.t[rows.first], settings, fewest_dofs=2))
    design, was_last = plain.fitted(detrend), False
    gamma = float(np.sum(detrend(design.left) ** 2))
    least = ROUNDING * gamma  # at no penalty, all models of an exact fit would tie
    for _ in range(MOST_STAGES):
        design = _with_levels(design, foldings, detrend, gamma / COOLING)
        design = design.fitted(detrend)
        squares = float(np.sum(detrend(design.left) ** 2))
        spare = max(detrend.dofs - design.dofs, 1)
        last = max(LAST_PENALTY * math.log(size + 1) * squares / spare, least)
        gamma = max(min(gamma, squares) / COOLING, last)
        family = family_for(rows.samples(design.left), settings)
        before, detrend = detrend, detrender_on(solve_one(family, gamma))
        if gamma == last and (
            was_last or detrend.segmentation.key == before.segmentation.key
        ):
            break
        was_last = gamma == last
    return Annealed(design.fitted(detrend), detrend, gamma)


def refolded(design: Design, detrend: Residuals) -> Design:
    """Return the design with each fold's pieces found anew, under `detrend`."""
    left, folds = detrend.of_rows(design.left), []
    variance = np.sum(design.observations.weights @ left**2) / len(left)
    for fold in design.folds:
        gamma = LAST_PENALTY * math.log(len(left)) * variance
        folds.append(Fold.fitted_to(left + fold.values, fold.folding, gamma))
        left += fold.values - folds[-1].values
    return replace(design, folds=tuple(folds)).fitted(detrend) if folds else design


def sharp_folds(found: Annealed, cycles: Sequence[Cycle]) -> list[Fold]:
    """Return the folds of those cycles that harmonics do not serve as well."""
    design, detrend = found.design, found.detrend
    rows, left, sharp = design.observations, detrend.of_rows(design.left), []
    residuals = detrend(design.left)[: len(rows.first)].T
    starts, dofs = detrend.segmentation.starts, detrend.segmentation.dofs
    long_run = max(estimate_noise(one, starts, dofs).peak_long_run for one in residuals)
    for cycle in cycles:
        # Within one turn, the levels and the trend could cancel at any size.
        if not (own := design.folds_of(cycle.length)) or np.ptp(rows.t) < cycle.length:
            continue
        values = left + sum(fold.values for fold in own)
        noise = own[0].folding.noise(values)
        price = sum(fold.price for fold in own)
        risk = np.sum(rows.weights @ (left / noise) ** 2) + price
        most = min(
            most_harmonics(rows, cycle, len(cycles)),
            max(int(price) // 2, FIRST_HARMONICS),
            max(len(own[0].folding) // 2, 1),
        )
        smooth = _risk_of_harmonics(
            values / noise, Folding.of(rows, design.phases, cycle, cycle.clock), most
        )
        if smooth > risk + MARGIN * math.log(len(rows)) * long_run:
            sharp += own
    return sharp


def _with_levels(
    design: Design, foldings: list[list[Folding]], detrend: Residuals, gamma: float
) -> Design:
    """Refit each cycle's levels, from the shortest, on what the others leave."""
    left, folds = detrend.of_rows(design.left), []
    for options in foldings:
        period = options[0].cycle.length
        left += sum(one.values for one in design.folds_of(period))
        if len(options) == 1:
            # A day takes its share of the week's levels too, or those would keep it.
            longer = sum(one.values for one in design.folds if _spans(one, period))
            noise = options[0].noise(left)
            own = [Fold.fitted_to(left + longer, options[0], gamma, noise)]
        else:
            own = _by_days(left, options, gamma)
        left -= sum(one.values for one in own)
        folds += own
    return replace(design, folds=tuple(folds))


def _spans(fold: Fold, period: float) -> bool:
    """Whether a turn of the fold's cycle is several whole ones of this period."""
    turns = fold.folding.cycle.length / period
    return turns > 1.5 and math.isclose(turns, round(turns))


def _by_days(values: Floats, options: list[Folding], gamma: float) -> list[Fold]:
    """Return the fold for the better way to count days, and the other if it pays."""
    noise = np.min([one.noise(values) for one in options], axis=0)
    weights = options[0].weights

    def risk(*folds: Fold) -> float:
        left = (values - sum(one.values for one in folds)) / noise
        left -= np.average(left, axis=0, weights=weights)
        return np.sum(weights @ left**2) + sum(one.price for one in folds)

    first, other = sorted(
        (Fold.fitted_to(values, one, gamma) for one in options), key=risk
    )
    second = Fold.fitted_to(values - first.values, other.folding, gamma)
    gain = risk(first) - risk(first, second)
    return [first, second] if gain > MARGIN * math.log(len(values)) else [first]


def _risk_of_harmonics(values: Floats, folding: Folding, most: int) -> float:
    """Return Mallows' criterion for the best number of harmonics, in noise of 1."""
    means, totals = folding.means(values), folding.totals
    within = np.sum(folding.weights @ (values - means[folding.owners]) ** 2)
    columns = np.hstack([harmonics(folding.seen.phases, most), means])
    columns = (columns - totals @ columns / totals.sum()) * np.sqrt(np.c_[totals])
    gram = columns.T @ columns
    gains = Regression(gram, np.full(2 * most, ALIASED * totals.sum() / 2)).gains
    net = gains.sum(axis=1) - PER_DOF * values.shape[1] * gains.any(axis=1)
    return within + gram.diagonal()[2 * most :].sum() - net.cumsum()[1::2].max()
