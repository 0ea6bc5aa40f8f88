"""From samples to the chosen penalty and its segmentation."""

import math
from dataclasses import replace
from typing import NamedTuple

from .._solvers import (
    Family,
    ModelPath,
    PenaltySolver,
    Segmentation,
    family_for,
    solve_one,
    solve_path,
    solver_for,
)
from .bounds import bounded, bounds_of, is_firm
from .critical_values import LikelihoodRatioTest
from .cross_validation import CrossValidation, cross_validate, rolling_losses
from .grid import CVGrid
from .noise_warning import warn_if_following_noise
from .robust import robust_penalties
from .trials import Trial, Trials

FEW_SAMPLES = 30
# A variance from k residuals counts 1 + FEW_RESIDUALS / k times.
FEW_RESIDUALS = 4
# As a share of a constant's cost, a penalty that only breaks ties.
NO_RESIDUAL = 1e-9


class ScoredPath(NamedTuple):
    """The models of all penalties, with their cross-validation scores."""

    models: ModelPath
    validation: CrossValidation
    # Both only with cv_loss="auto".
    bounds: tuple[float, float] | None = None
    gamma_robust: float | None = None


class Selection(NamedTuple):
    """The chosen penalty, its segmentation, and the path if that was computed."""

    gamma: float
    segmentation: Segmentation
    path: ScoredPath | None


def score_path(family: Family) -> ScoredPath:
    models, prefixes = solve_path(family)
    settings = family.settings
    trials = _trials_on(models, family)
    robust = robust_penalties(trials) if settings.cv_loss == "auto" else None
    losses = rolling_losses(family, models, prefixes, robust and robust.gamma)
    del prefixes  # millions of entries, on smooth data
    found = cross_validate(family, models, losses)
    if robust is None:
        return ScoredPath(models, found)
    of_cv, of_ose = bounds_of(trials, robust, 0, settings.se_factor)
    gamma_cv = bounded(found.gamma_cv, of_cv, trials, found.relative_score)
    gamma_ose = max(
        bounded(found.gamma_ose, of_ose, trials, found.relative_score), gamma_cv
    )
    validation = found._replace(gamma_cv=gamma_cv, gamma_ose=gamma_ose)
    (floor, ceiling, _), chosen = (
        (of_cv, gamma_cv) if settings.gamma == "cv" else (of_ose, gamma_ose)
    )
    # A bound that gave way was used only as far as the choice.
    used = min(floor, chosen), max(ceiling, chosen)
    return ScoredPath(models, validation, used, robust.gamma)


def select_model(family: Family) -> Selection:
    settings, rule = family.settings, family.settings.gamma
    if not settings.compute_path:
        solver = solver_for(family)
        trials = Trials(family, solver.segmentation, sketch=solver.sketch)
        gamma = _choose_by_solves(solver, trials) if isinstance(rule, str) else rule
        gamma /= settings.sensitivity
        if settings.n_segments is None:
            return Selection(gamma, trials(gamma).segmentation, None)
        exact = _exact_lines(solver, trials) if isinstance(rule, str) else None
        if isinstance(rule, str) and not exact:
            gamma = min(gamma, _gamma_of_few_joined(family) / settings.sensitivity)
        found = solver.segmentation(gamma, settings.n_segments)
        return exact or Selection(gamma, found, None)
    path = score_path(family)
    gamma = _choose_on(path, family, rule) / settings.sensitivity
    segmentation = path.models.segmentation_for(gamma)
    if rule in ("ose", "cv") and settings.cv_loss != "auto":
        warn_if_following_noise(path.models, family, segmentation.total_dofs)
    return Selection(gamma, segmentation, path)


def _exact_lines(solver: PenaltySolver, trials: Trials) -> Selection | None:
    """Return joined pieces of the given number that leave no residual, if any do.

    This serves series too short to show a rule that they have no noise.
    """
    family, settings = trials.family, trials.family.settings
    if settings.continuity == "none" or len(family.samples) > FEW_SAMPLES:
        return None
    gamma = NO_RESIDUAL * trials.constant.cost
    found = Trial(family, solver.segmentation(gamma, settings.n_segments))
    is_proof = found.dofs < len(family.samples) or settings.max_degree == 1
    if is_proof and found.cost < NO_RESIDUAL * gamma:
        return Selection(gamma, found.segmentation, None)
    return None


def _gamma_of_few_joined(family: Family) -> float:
    """Return the critical value in the noise that the given number of joined lines
    leave of a short series; infinite for any other fit.

    A rule that may not count on that number takes the shape itself for noise.
    """
    settings = family.settings
    if settings.continuity == "none" or len(family.samples) > FEW_SAMPLES:
        return math.inf
    lines = family_for(
        family.samples, replace(settings, max_degree=min(settings.max_degree, 1))
    )
    trial, test = Trial(lines, solve_one(lines, 0.0)), LikelihoodRatioTest(lines)
    if (spare := test.count - trial.dofs - family.samples.removed.dofs) < 1:
        return math.inf
    # Few residuals may understate the noise by far.
    variance = test.cost(trial) / spare * (1 + FEW_RESIDUALS / spare)
    return max(test.per_dof * test.critical_ratio * variance, test.minimum) or math.inf


def _trials_on(models: ModelPath, family: Family) -> Trials:
    return Trials(family, models.segmentation_for, models.dofs_for)


def _choose_on(path: ScoredPath, family: Family, rule: float | str) -> float:
    if not isinstance(rule, str):
        return rule
    if rule == "robust":
        return (
            path.gamma_robust or robust_penalties(_trials_on(path.models, family)).gamma
        )
    return path.validation.gamma_cv if rule == "cv" else path.validation.gamma_ose


def _choose_by_solves(solver: PenaltySolver, trials: Trials) -> float:
    """Return the rule's penalty without the path, from single solves."""
    family, robust = trials.family, robust_penalties(trials)
    settings = family.settings
    if settings.gamma == "robust" or len(family.samples) == 1:
        return robust.gamma
    se_factor = settings.se_factor if settings.gamma == "ose" else 0
    if settings.cv_loss != "auto":
        return CVGrid(solver, trials, robust.white, None).choose(se_factor)
    (bounds,) = bounds_of(trials, robust, se_factor)
    firm = is_firm(bounds, robust, trials)
    if firm and bounds.floor > 0 and trials(bounds.floor) is trials(bounds.ceiling):
        return bounds.floor
    grid = CVGrid(solver, trials, robust.gamma, robust.gamma)
    gamma = grid.choose(se_factor, bounds.ceiling if firm else math.inf)
    return bounded(gamma, bounds, trials, grid.relative_score)
