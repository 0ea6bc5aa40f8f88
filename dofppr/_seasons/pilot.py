"""Which shared terms a series has, and a first fit of them.

It alternates with the robust rule's free pieces, whatever the estimator's `gamma` is.
So every rule starts from the same terms, and a refit at `gamma_` ends where it did.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._common import Cycle, Floats, Mask, Phases, Seasonality, SortedRows
from .._selection import choose_penalty, find_outliers
from .._solvers import (
    Family,
    Segmentation,
    Settings,
    cost_of_constant,
    family_for,
    family_type,
    objective_of,
    simplest_on,
    solve_one,
)
from .design import Design
from .detrending import Residuals
from .harmonics import with_enough_harmonics
from .periodic_variance import PeriodicVariance
from .periodogram import FEW_CYCLES
from .shapes import refolded
from .shrinkage import with_shrunk_levels
from .start import count_cycles, start_with, start_with_found_cycles
from .tuning import with_tuned_periods
from .under_shape import fitted_under_shape

MOST_ROUNDS = 4
# From so many dofs on, coarser models are tried too, at penalties this factor apart.
FEW_DOFS, COARSE, MOST_BISECTIONS = 5, 8, 6
# The rule would choose alike once the terms move by under this share of the residuals.
SETTLED = 0.03


@dataclass(frozen=True)
class Pilot:
    """The pilot estimate of the shared terms, from which every rule starts."""

    design: Design
    is_kept: Mask  # the rows that are no outliers
    gamma: float  # the robust rule's, for free pieces
    segmentation: Segmentation
    least_gamma: float  # for any automatic rule, if the noise has a cycle too

    def terms_for(
        self,
        design: Design,
        segmentation: Segmentation,
        settings: Settings,
        variances: Floats | None = None,
    ) -> Design:
        """The design with the best coefficients for these segments. Each row's weight
        is divided by its sample's `variances`, if there are any."""
        rows, is_kept = self.design.observations, self.is_kept
        if variances is not None:
            shares = np.exp(np.log(variances).mean(axis=1))
            weights = rows.weights.copy()
            weights[is_kept] /= shares[rows.at(is_kept).owners]
            rows = replace(rows, weights=weights)
        free = Residuals(rows, is_kept, segmentation, settings.least_squares())
        if not settings.monotonic:
            return design.fitted(free)
        shaped = replace(free.settings, monotonic=settings.monotonic)
        return fitted_under_shape(design.fitted(free), replace(free, settings=shaped))

    def family(self, design: Design, settings: Settings) -> Family:
        """The function family on the kept rows, less the design's terms."""
        kept = design.observations.at(self.is_kept)
        left = kept.less(design.values[self.is_kept])
        return family_for(kept.samples(left, design.removed), settings)


def find_shared_terms(
    observations: SortedRows,
    phases: Phases,
    seasonality: Seasonality,
    settings: Settings,
) -> Pilot | None:
    """Return the pilot estimate, or None if the series has no shared terms."""
    fewest_samples = settings.fewest_samples
    is_alike = not family_type(settings).is_deviance  # its penalties have another unit
    settings = settings.least_squares().relaxed(
        gamma="robust",
        degree_cost=1.0,
        nu_total=None,
        n_segments=None,
        continuity="none",
        segment_penalty=settings.segment_penalty if is_alike else 0.0,
        compute_path=False,
        sensitivity=1.0,
    )
    given = observations, phases, settings
    natural = seasonality.cycles if seasonality.is_auto else None
    if natural is None:
        t = observations.t[observations.first]
        cycles = [one for one in seasonality.cycles if count_cycles(t, one) >= 1]
        design = start_with(cycles, *given)
    else:
        design = start_with_found_cycles(*given, natural)
    while len(design.terms) or design.folds:
        pilot = _alternate(design, natural, settings, fewest_samples)
        if natural is None or not (unsupported := _unsupported_cycle(pilot, settings)):
            detrend = Residuals(
                observations, pilot.is_kept, pilot.segmentation, settings
            )
            design = with_shrunk_levels(pilot.design, detrend)
            return replace(pilot, design=design)
        cycles = [one for one in pilot.design.cycles if one != unsupported]
        design = start_with(cycles, *given, None if pilot.design.folds else natural)
    return None


def _alternate(
    design: Design,
    natural: Sequence[Cycle] | None,
    settings: Settings,
    fewest_samples: int,
) -> Pilot:
    """Fit outliers, segments and terms in turn, until the terms settle."""
    observations = design.observations
    for _ in range(MOST_ROUNDS):
        periodic = PeriodicVariance.of(design)
        is_kept = _ordinary_rows(design, settings, fewest_samples)
        is_kept |= periodic.is_ordinary if periodic else False
        kept = observations.at(is_kept)
        samples = kept.samples(design.left[is_kept], design.removed)
        family = family_for(samples, settings)
        gamma, segmentation, *_ = choose_penalty(family)
        least = periodic.least_gamma if periodic else 0.0
        if gamma < least:
            gamma, segmentation = least, solve_one(family, least)
        before = design
        design, segmentation = _refit(
            Pilot(design, is_kept, gamma, segmentation, least), settings
        )
        detrend = Residuals(observations, is_kept, segmentation, settings)
        design = refolded(design, detrend)
        if design.seasons:
            white = detrend.whitened(design.left)
            chosen = with_enough_harmonics(design.fitted(white), white, may_drop=True)
            if natural is not None:
                chosen = with_tuned_periods(chosen, white, natural)
            design = chosen.fitted(detrend)
        moved = (design.values - before.values)[is_kept]
        moved -= np.average(moved, axis=0, weights=kept.weights)
        squares = np.sum(detrend(design.left) ** 2)
        if np.sum(kept.weights @ moved**2) <= SETTLED * squares:
            break
    return Pilot(design, is_kept, gamma, segmentation, least)


def _refit(pilot: Pilot, settings: Settings) -> tuple[Design, Segmentation]:
    """Refit the terms on the pilot's segments, or by way of fewer if that lowers the
    objective. Return the terms and their segments.

    Segments that offset an error in a cycle keep that error in place, so they can only
    go all at once.
    """
    design, is_kept, gamma = pilot.design, pilot.is_kept, pilot.gamma
    kept, segmentation = design.observations.at(is_kept), pilot.segmentation

    def detrender_on(segmentation: Segmentation) -> Residuals:
        return Residuals(design.observations, is_kept, segmentation, settings)

    def family_of(design: Design) -> Family:
        return family_for(kept.samples(design.left[is_kept]), settings)

    def objective(option: tuple[Design, Segmentation]) -> float:
        design, segmentation = option
        squares = np.sum(detrender_on(segmentation)(design.left) ** 2)
        breaks = settings.segment_penalty * len(segmentation.starts)
        return squares + gamma * segmentation.total_dofs + breaks

    best = design.fitted(detrender_on(segmentation)), segmentation
    dofs, span = segmentation.total_dofs, kept.t[-1] - kept.t[0]
    if dofs >= FEW_DOFS and dofs * design.removed.period > span:
        coarse = _coarser(family_of(design), gamma, dofs)
        finer = solve_one(family_of(design.fitted(detrender_on(coarse))), gamma)
        best = min(best, (design.fitted(detrender_on(finer)), finer), key=objective)
    return best


def _coarser(family: Family, gamma: float, dofs: int) -> Segmentation:
    """Return about the first model above this penalty with at most half these dofs."""
    low, high = COARSE * gamma, cost_of_constant(family)
    penalty, found = low, simplest_on(family.samples.t, family.settings)
    for _ in range(MOST_BISECTIONS):
        segmentation = solve_one(family, penalty)
        if 2 * segmentation.total_dofs <= dofs:
            high, found = penalty, segmentation
        else:
            low = penalty
        if high < COARSE * low:
            break
        penalty = math.sqrt(low) * math.sqrt(high)
    return found


def _ordinary_rows(design: Design, settings: Settings, fewest_samples: int) -> Mask:
    """Flag the rows that are no outliers; all rows if too few would be left."""
    observations = design.observations
    if settings.outlier_policy == "omit":
        samples = observations.samples(design.left, design.removed)
        flags = find_outliers(
            samples,
            settings.known_breakpoints,
            shortest_segment=settings.min_segment_length,
        )
        is_kept = ~flags[observations.places(design.left)]
        if len(observations.at(is_kept).first) >= fewest_samples:
            return is_kept
    return np.ones(len(observations), bool)


def _unsupported_cycle(pilot: Pilot, settings: Settings) -> Cycle | None:
    """Return a cycle, if any, that adds too little or that segments fit for less."""
    design, is_kept, gamma = pilot.design, pilot.is_kept, pilot.gamma
    kept = design.observations.at(is_kept)
    detrend = Residuals(design.observations, is_kept, pilot.segmentation, settings)
    detrend = detrend.whitened(design.left)

    def least_objective(left: Floats) -> float:
        family = family_for(kept.samples(left[is_kept]), settings)
        return objective_of(family, solve_one(family, gamma), gamma)

    for cycle in design.cycles:
        own, dofs = design.cycle_of(cycle.length)
        with_it, without = (
            np.sum(detrend(design.left + part) ** 2, axis=0) for part in (0, own)
        )
        # Twice ln n is what the best of all frequencies would gain from noise.
        critical = (2 + dofs / 2) * math.log(len(kept))
        if not (without > with_it * math.exp(critical / max(detrend.dofs, 1))).any():
            return cycle
        if count_cycles(kept.t[kept.first], cycle) < FEW_CYCLES:
            gain = least_objective(design.left + own) - least_objective(design.left)
            if gain < gamma * (2 + dofs / 8):
                return cycle
    return None
