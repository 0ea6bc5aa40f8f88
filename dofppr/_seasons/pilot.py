"""Which shared terms a series has, and a first fit of them.

It alternates with the robust rule's free pieces, whatever the estimator's `gamma` is.
So every rule starts from the same terms, and a refit at `gamma_` ends where it did.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._common import Cycle, Floats, Mask, Observations, Phases, Seasonality, median
from .._selection import find_outliers, select_model
from .._solvers import Segmentation, Settings, family_for, objective_of, solve_one
from .design import Design
from .harmonics import most_harmonics, with_enough_harmonics
from .periodogram import find_periods
from .tuning import with_tuned_periods
from .views import Differences, Residuals

FIRST_HARMONICS = 6
MOST_TRIMS, MOST_ROUNDS = 5, 4
# The rule would choose alike once the terms move by under this share of the residuals.
SETTLED = 0.03
# With fewer turns than this, segments can imitate a cycle, so "auto" compares the two.
FEW_CYCLES = 12


class Pilot(NamedTuple):
    design: Design
    is_kept: Mask  # the rows that are no outliers
    gamma: float  # the robust rule's, for free pieces
    segmentation: Segmentation


def count_cycles(t: Floats, cycle: Cycle) -> float:
    """Among distinct times, of which the last stands for one more step."""
    span = t[-1] - t[0] + median(np.diff(t)) if len(t) > 1 else 0
    return round(span / cycle.length, 2)


def find_shared_terms(
    observations: Observations,
    phases: Phases,
    seasonality: Seasonality,
    settings: Settings,
) -> Pilot | None:
    """None if there is nothing to share."""
    fewest_samples = settings.fewest_samples
    settings = replace(
        settings,
        gamma="robust",
        nu_total=None,
        n_segments=None,
        continuity="none",
        compute_path=False,
        verbose=False,
    )
    t, natural = observations.t[observations.first], None
    cycles = [one for one in seasonality.cycles if count_cycles(t, one) >= 1]
    if seasonality.is_auto:
        left = observations.y
        if observations.covariates.size:
            left = _start(observations, phases, [], None, settings).left
        periods = find_periods(observations.samples(left))
        cycles, natural = list(map(Cycle, periods)), seasonality.cycles
    while cycles or observations.covariates.size:
        design = _start(observations, phases, cycles, natural, settings)
        if not len(design.terms):
            break
        pilot = _alternate(design, natural, settings, fewest_samples)
        cycles = pilot.design.terms.cycles
        doubtful = _unsupported_cycle(pilot, settings) if seasonality.is_auto else None
        if doubtful is None:
            return pilot
        cycles.remove(doubtful)
    return None


def _start(
    observations: Observations,
    phases: Phases,
    cycles: Sequence[Cycle],
    natural: Sequence[Cycle] | None,
    settings: Settings,
) -> Design:
    """From the differences. With `natural` cycles, the periods are tuned too."""
    most = [most_harmonics(observations, cycle, len(cycles)) for cycle in cycles]
    counts = [min(FIRST_HARMONICS, count) for count in most]
    view = Differences(observations, has_slope=settings.max_degree > 0)
    design = Design.of(observations, phases, cycles, counts).fitted(view)
    if natural is not None:
        design = with_tuned_periods(design, view, natural)
    # Before any difference is left out: the edges of a sharp pattern look like steps.
    design = with_enough_harmonics(design, view, may_drop=False)
    count = 0
    for _ in range(MOST_TRIMS):
        view = view.without_steps(design.left)
        if count == (count := view.n_steps):
            break
        design = design.fitted(view)
    if natural is not None and count:
        design = with_tuned_periods(design, view, natural)
    return design


def _alternate(
    design: Design,
    natural: Sequence[Cycle] | None,
    settings: Settings,
    fewest_samples: int,
) -> Pilot:
    observations = design.observations
    for _ in range(MOST_ROUNDS):
        is_kept = _ordinary_rows(design, settings, fewest_samples)
        kept = observations.at(is_kept)
        samples = kept.samples(design.left[is_kept], design.terms.removed)
        gamma, segmentation, _ = select_model(family_for(samples, settings))
        view = Residuals(observations, is_kept, segmentation, settings)
        before, design = design, design.fitted(view)
        if design.terms.seasons:
            white = view.whitened(design.left)
            chosen = with_enough_harmonics(design.fitted(white), white, may_drop=True)
            if natural is not None:
                chosen = with_tuned_periods(chosen, white, natural)
            design = chosen.fitted(view)
        moved = (design.values - before.values)[is_kept]
        moved -= np.average(moved, axis=0, weights=kept.weights)
        if np.sum(kept.weights @ moved**2) <= SETTLED * np.sum(view(design.left) ** 2):
            break
    return Pilot(design, is_kept, gamma, segmentation)


def _ordinary_rows(design: Design, settings: Settings, fewest_samples: int) -> Mask:
    observations = design.observations
    if settings.outlier_policy == "omit":
        flags = find_outliers(observations.samples(design.left))
        is_kept = ~flags[observations.places(design.left)]
        if len(observations.at(is_kept).first) >= fewest_samples:
            return is_kept
    return np.ones(len(observations), bool)


def _unsupported_cycle(pilot: Pilot, settings: Settings) -> Cycle | None:
    """One that adds too little to the others, or that segments replace more cheaply."""
    design, is_kept, gamma, segmentation = pilot
    kept, terms = design.observations.at(is_kept), design.terms
    view = Residuals(design.observations, is_kept, segmentation, settings)
    view = view.whitened(design.left)

    def least_objective(left: Floats) -> float:
        family = family_for(kept.samples(left[is_kept]), settings)
        return objective_of(family, solve_one(family, gamma), gamma)

    for index, season in enumerate(terms.seasons):
        block = terms.blocks[index]
        own = design.matrix[:, block] @ terms.coefficients[block]
        with_it, without = (
            np.sum(view(design.left + part) ** 2, axis=0) for part in (0, own)
        )
        # Twice ln n is what the best of all frequencies would gain from noise.
        needed = (2 + len(season.columns) / 2) * math.log(len(kept))
        if not (without > with_it * math.exp(needed / max(view.dofs, 1))).any():
            return season.cycle
        if count_cycles(kept.t[kept.first], season.cycle) < FEW_CYCLES:
            gain = least_objective(design.left + own) - least_objective(design.left)
            if gain < gamma * (2 + len(season.columns) / 8):
                return season.cycle
    return None
