"""Which cycles are sharp, from a start that no error in the shared terms can trap.

Segments that offset such an error keep it in place. So this start begins with one line,
and lowers the penalty step by step, with the terms fitted anew after each. A segment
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
from .folds import PER_DOF, Fold, Folding
from .harmonics import FIRST_HARMONICS, most_harmonics
from .views import Residuals

# The penalty falls by this factor, down to so many times ln n of the variance left.
COOLING, COLDEST = 4, 2.5
MOST_STAGES = 16
# Harmonics have exact errors and need no grid, so levels must beat them by so many
# times ln n of the long-run variance.
MARGIN = 2


class Survey(NamedTuple):
    design: Design
    view: Residuals  # of the segments at the last penalty
    gamma: float

    def objective_of(self, design: Design) -> float:
        """At that penalty, with the best segments and a price for the terms."""
        family = family_for(
            design.observations.samples(design.left), self.view.settings
        )
        own = objective_of(family, solve_one(family, self.gamma), self.gamma)
        places = sum(one.places for one in design.folds)
        return own + self.gamma * (design.dofs / COLDEST + places) / 2


def survey(plain: Design, cycles: Sequence[Cycle], settings: Settings) -> Survey:
    """`plain` has the covariates alone. Each cycle gets levels."""
    rows = plain.observations
    everyone, size = np.ones(len(rows), bool), len(rows.first)
    foldings = [Folding.each_of(rows, plain.phases, cycle) for cycle in cycles]

    def view_on(segmentation: Segmentation) -> Residuals:
        return Residuals(rows, everyone, segmentation, settings)

    view = view_on(simplest_on(rows.t[rows.first], settings, fewest_dofs=2))
    design, is_cold = plain.fitted(view), False
    gamma = float(np.sum(view(design.left) ** 2))
    for _ in range(MOST_STAGES):
        design = _with_levels(design, foldings, view, gamma / COOLING).fitted(view)
        squares = float(np.sum(view(design.left) ** 2))
        spare = max(view.dofs - design.dofs, 1)
        coldest = COLDEST * math.log(size + 1) * squares / spare
        gamma = max(min(gamma, squares) / COOLING, coldest)
        family = family_for(rows.samples(design.left), settings)
        before, view = view, view_on(solve_one(family, gamma))
        if gamma == coldest and (
            is_cold or view.segmentation.key == before.segmentation.key
        ):
            break
        is_cold = gamma == coldest
    return Survey(design.fitted(view), view, gamma)


def refolded(design: Design, view: Residuals) -> Design:
    """With each fold's pieces found anew, in what these segments leave."""
    left, folds = view.of_rows(design.left), []
    variance = np.sum(design.observations.weights @ left**2) / len(left)
    for fold in design.folds:
        gamma = COLDEST * math.log(len(left)) * variance
        folds.append(Fold.fitted_to(left + fold.values, fold.folding, gamma))
        left += fold.values - folds[-1].values
    return replace(design, folds=tuple(folds)).fitted(view) if folds else design


def sharp_folds(found: Survey, cycles: Sequence[Cycle]) -> list[Fold]:
    """Those of the cycles that harmonics do not serve as well."""
    design, view, _ = found
    rows, left, sharp = design.observations, view.of_rows(design.left), []
    residuals = view(design.left)[: len(rows.first)].T
    slowness = max(
        estimate_noise(one, *view.segmentation[:2]).peak_long_run for one in residuals
    )
    for cycle in cycles:
        if not (own := design.folds_of(cycle.length)):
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
        if smooth > risk + MARGIN * math.log(len(rows)) * slowness:
            sharp += own
    return sharp


def _with_levels(
    design: Design, foldings: list[list[Folding]], view: Residuals, gamma: float
) -> Design:
    """Each cycle in turn, from the shortest, on what the others leave."""
    left, folds = view.of_rows(design.left), []
    for options in foldings:
        period = options[0].cycle.length
        left += sum(one.values for one in design.folds_of(period))
        if len(options) == 1:
            # A day takes its share of the week's levels too, or those would keep it.
            longer = sum(one.values for one in design.folds if _holds(one, period))
            noise = options[0].noise(left)
            own = [Fold.fitted_to(left + longer, options[0], gamma, noise)]
        else:
            own = _by_days(left, options, gamma)
        left -= sum(one.values for one in own)
        folds += own
    return replace(design, folds=tuple(folds))


def _holds(fold: Fold, period: float) -> bool:
    """Whether a turn of it is several whole ones of this period."""
    turns = fold.folding.cycle.length / period
    return turns > 1.5 and math.isclose(turns, round(turns))


def _by_days(values: Floats, options: list[Folding], gamma: float) -> list[Fold]:
    """The better way to count them, and the other too if that adds enough."""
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
    """Like a fold's, for the best number of them. The values have noise of 1."""
    means, totals = folding.means(values), folding.totals
    within = np.sum(folding.weights @ (values - means[folding.owners]) ** 2)
    columns = np.hstack([harmonics(folding.seen.phases, most), means])
    columns = (columns - totals @ columns / totals.sum()) * np.sqrt(np.c_[totals])
    gram = columns.T @ columns
    gains = Regression(gram, np.full(2 * most, ALIASED * totals.sum() / 2)).gains
    net = gains.sum(axis=1) - PER_DOF * values.shape[1] * gains.any(axis=1)
    return within + gram.diagonal()[2 * most :].sum() - net.cumsum()[1::2].max()
