"""Shared terms of counts, which add up on the link's scale.

Which terms there are is told from the variance-stabilized values. Their coefficients
then maximize the likelihood, by Fisher scoring with the trend profiled out.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._common import Floats, Phases, Seasonality, SortedRows
from .._seasons import (
    Design,
    Pilot,
    Residuals,
    centred_squares,
    find_shared_terms,
    with_enough_harmonics,
)
from .._solvers import Family, Segmentation, Settings, family_for, fitted_values
from .distributions import DISTRIBUTIONS
from .rule import outlying_times

MOST_STEPS, MOST_HALVINGS = 30, 20
# On the link's scale. Under separation, Fisher's own steps have no bound.
LONGEST_STEP = 8.0
# A step that gains under this share of the deviance per row is the last.
SETTLED = 1e-7


@dataclass(frozen=True)
class CountPilot(Pilot):
    """A pilot whose terms lie on the link's scale."""

    counts: SortedRows  # as given, while the design has their working response

    def terms_for(
        self,
        design: Design,
        segmentation: Segmentation,
        settings: Settings,
        variances: Floats | None = None,
    ) -> Design:
        return _likeliest_terms(self, design, segmentation, settings)

    def family(self, design: Design, settings: Settings) -> Family:
        kept, offsets = self.counts.at(self.is_kept), design.values[self.is_kept, 0]
        return family_for(kept.with_offsets(offsets, design.removed), settings)


def find_terms_of_counts(
    rows: SortedRows,
    phases: Phases,
    seasonality: Seasonality,
    settings: Settings,
) -> Pilot | None:
    """`find_shared_terms`, for counts."""
    distribution = DISTRIBUTIONS[settings.distribution]
    y, weights = rows.y[:, 0], rows.weights
    stabilized = replace(rows, y=np.c_[distribution.stabilized(y, weights)])
    plain = replace(
        settings.least_squares(), outlier_policy="keep", segment_penalty=0.0
    )
    first = find_shared_terms(stabilized, phases, seasonality, plain)
    if first is None:
        return None
    pilot = CountPilot(**vars(first), counts=rows)
    design, found = pilot.design, pilot.segmentation
    settings = settings.relaxed(continuity="none", n_segments=None, monotonic=None)
    # The link stretches the stabilized scale by the inverse of the deviation.
    mean = np.average(y, weights=weights).clip(1e-9, distribution.highest - 1e-9)
    variance = float(distribution.variance(distribution.link(mean)))
    ridge = None if design.ridge is None else design.ridge * variance
    folds = tuple(one.with_levels(0 * one.levels) for one in design.folds)
    design = replace(design.moved(-design.terms.coefficients), folds=folds, ridge=ridge)
    design = _likeliest_terms(pilot, design, found, settings)
    if design.seasons and ridge is None:  # other columns would lose their ridge
        # A cycle may need fewer harmonics on the link's scale, or more.
        design, detrend = _linearized(pilot, design, found, settings)[:2]
        white = detrend.whitened(design.left)
        chosen = with_enough_harmonics(design.fitted(white), white, may_drop=True)
        design = replace(design, observations=stabilized)
        design = design.with_harmonics(chosen.terms.cycles, chosen.counts)
        design = _likeliest_terms(pilot, design, found, settings)
    if settings.outlier_policy == "omit":
        left = stabilized.samples(pilot.design.left)
        size = distribution.event_size(y, weights)
        is_kept = ~outlying_times(left, size, settings)
        if is_kept.sum() >= settings.fewest_samples:
            pilot = replace(pilot, is_kept=is_kept[rows.owners])
    return replace(pilot, design=design)


def _likeliest_terms(
    pilot: CountPilot, design: Design, segmentation: Segmentation, settings: Settings
) -> Design:
    """Return the design with the best coefficients for these segments."""
    design, detrend, least = _linearized(pilot, design, segmentation, settings)
    for _ in range(MOST_STEPS):
        target = design.fitted(detrend)
        while np.ptp(target.values - design.values) > LONGEST_STEP:
            target = _halfway(design, target)
        for _ in range(MOST_HALVINGS):
            found = _linearized(pilot, target, segmentation, settings)
            if found[2] <= least * (1 + 1e-12):
                break
            target = _halfway(design, target)
        else:
            break
        before, (design, detrend, least) = least, found
        if before - least <= SETTLED * least / len(pilot.is_kept):
            break
    return design


def _linearized(
    pilot: CountPilot, design: Design, segmentation: Segmentation, settings: Settings
) -> tuple[Design, Residuals, float]:
    """Fit the trend beside the design's terms. Return the design on the working rows,
    their detrending operator, and the deviance."""
    rows, is_kept, offsets = pilot.counts, pilot.is_kept, design.values[:, 0]
    kept = rows.at(is_kept)
    family = family_for(
        kept.with_offsets(offsets[is_kept]), replace(settings, monotonic=None)
    )
    trend, deviance = fitted_values(family, segmentation)
    eta = np.interp(rows.t, family.samples.t, trend[:, 0]) + offsets
    steps, variances = DISTRIBUTIONS[settings.distribution].working(rows.y[:, 0], eta)
    weights: Floats = rows.weights * variances
    working = replace(rows, y=np.c_[eta + steps], weights=weights, is_working=True)
    design = replace(
        design, observations=working, squares=centred_squares(design.matrix, weights)
    )
    detrend = Residuals(working, is_kept, segmentation, settings.least_squares())
    return design, detrend, deviance + design.penalty


def _halfway(first: Design, second: Design) -> Design:
    pairs = zip(first.folds, second.folds, strict=True)
    folds = tuple(a.with_levels((a.levels + b.levels) / 2) for a, b in pairs)
    step = (second.terms.coefficients - first.terms.coefficients) / 2
    return replace(first.moved(step), folds=folds)
