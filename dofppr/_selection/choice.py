"""From samples to the chosen penalty and its segmentation."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._common import warn_caller
from .._solvers import (
    Family,
    FreePolynomials,
    ModelPath,
    PenaltySolver,
    Segmentation,
    family_for,
    solve_one,
    solve_path,
    solver_for,
)
from ..exceptions import CorrelatedNoiseWarning
from .bounds import bounded, bounds_of, is_firm
from .critical_values import LikelihoodRatioTest
from .cross_validation import CrossValidation, cross_validate, most_dofs, rolling_losses
from .fixed_point import FixedPointSearch
from .grid import CVGrid
from .robust import MANY, robust_penalties
from .scan import CVScan
from .trials import FOR_A_CURVE, Goal, Trial, Trials

FEW_SAMPLES = 30
# A variance from k residuals counts 1 + FEW_RESIDUALS / k times.
FEW_RESIDUALS = 4
# As a share of a constant's cost, a penalty that only breaks ties.
NO_RESIDUAL = 1e-9
# Up to so many samples, the path is as quick as cross-validation without it, and as a
# search that begins at a model with fewer samples for each dof than these.
PATH_IS_QUICK, SAMPLES_PER_DOF = 800, 20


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


def score_path(family: Family, goal: Goal = FOR_A_CURVE) -> ScoredPath:
    models, prefixes = solve_path(family)
    settings = family.settings
    trials = Trials(family, models, goal)
    robust = robust_penalties(trials) if settings.cv_loss == "auto" else None
    losses = rolling_losses(family, models, prefixes, robust and robust.gamma)
    del prefixes  # millions of entries, on smooth data
    # The models shrink as the penalty grows.
    least = models.gammas[np.argmax(models.dofs <= most_dofs(family))]
    found = cross_validate(losses, settings.se_factor, least)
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


def select_model(family: Family, goal: Goal = FOR_A_CURVE) -> Selection:
    settings, rule = family.settings, family.settings.gamma
    if settings.listed_degrees and settings.continuity != "auto":
        gamma = 0.0 if isinstance(rule, str) else rule  # it has nothing left to price
        return Selection(gamma, solve_one(family, gamma), None)
    if settings.link_or_shape:
        by_the_rule = partial(_penalty_of, goal=goal)
        gamma = family.penalty_by(by_the_rule) if isinstance(rule, str) else rule
        return Selection(gamma, solve_one(family, gamma), None)
    tries_solves = not settings.fits_path(len(family.samples))
    if tries_solves and (found := _by_solves(family, goal)):
        return found
    path = score_path(family, goal)
    trials = Trials(family, path.models, goal)
    gamma = _choose_on(path, trials, rule) / settings.sensitivity
    segmentation = path.models.segmentation_for(gamma)
    if rule in ("ose", "cv") and settings.cv_loss != "auto":
        _warn_if_following_noise(trials, segmentation.total_dofs)
    return Selection(gamma, segmentation, path)


def _penalty_of(family: Family, goal: Goal) -> float:
    return select_model(family, goal).gamma


def _warn_if_following_noise(trials: Trials, dofs: int) -> None:
    """Warn if the paper's rule took many more dofs than are significant, and those few
    leave correlated residuals. A small model is easily checked by eye."""
    size, rule = len(trials.family.samples), trials.family.settings.gamma
    if dofs < MANY:
        return
    # Half the robust penalty errs towards silence.
    supported = trials(robust_penalties(trials).gamma / 2)
    correlation = supported.mean([one.first for one in supported.noises])
    if dofs > 3 * supported.dofs and correlation > 3 / math.sqrt(size):
        warn_caller(
            f"gamma={rule!r} spends {dofs} degrees of freedom on {size} samples and "
            "seems to follow autocorrelated noise. To find changepoints, use "
            "gamma='robust' or cv_loss='auto', or bound the model with nu_total.",
            CorrelatedNoiseWarning,
        )


def _by_solves(family: Family, goal: Goal) -> Selection | None:
    """Select by single solves. Return None if the path is needed after all."""
    settings, rule, solver = family.settings, family.settings.gamma, solver_for(family)
    trials = Trials(family, solver, goal)
    gamma = _choose_by_solves(solver, trials) if isinstance(rule, str) else rule
    if gamma is None:
        return None
    gamma /= settings.sensitivity
    if settings.n_segments is None:
        found = solver.segmentation(gamma)
        is_over_cap = found.total_dofs > (settings.nu_total or math.inf)
        return None if is_over_cap else Selection(gamma, found, None)
    if isinstance(rule, str):
        if exact := _exact_lines(solver, trials):
            return exact
        gamma = min(gamma, _gamma_of_few_joined(family) / settings.sensitivity)
    return Selection(gamma, solver.segmentation(gamma, settings.n_segments), None)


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
    if not settings.has_given_degrees:
        settings = replace(settings, max_degree=min(settings.max_degree, 1))
    lines = family_for(family.samples, settings)
    trial, test = Trial(lines, solve_one(lines, 0.0)), LikelihoodRatioTest(lines)
    if (spare := test.count - trial.dofs - family.samples.removed.dofs) < 1:
        return math.inf
    # Few residuals may understate the noise by far.
    variance = test.cost(trial) / spare * (1 + FEW_RESIDUALS / spare)
    return max(test.per_dof * test.critical_ratio * variance, test.minimum) or math.inf


def _choose_on(path: ScoredPath, trials: Trials, rule: float | str) -> float:
    if not isinstance(rule, str):
        return rule
    if rule == "robust":
        return path.gamma_robust or robust_penalties(trials).gamma
    return path.validation.gamma_cv if rule == "cv" else path.validation.gamma_ose


def _choose_by_solves(solver: PenaltySolver, trials: Trials) -> float | None:
    """Return the rule's penalty; None if the path is needed, or as quick."""
    family, settings = trials.family, trials.family.settings
    size, cap = len(family.samples), settings.nu_total
    if is_path_quick := settings.compute_path and size <= PATH_IS_QUICK:
        cap = min(cap or size, size // SAMPLES_PER_DOF)
    if cap and trials(FixedPointSearch(trials).first_gamma()).dofs > cap:
        return None
    robust = robust_penalties(trials)
    if settings.gamma == "robust" or size == 1:
        return robust.gamma
    se_factor = settings.se_factor if settings.gamma == "ose" else 0
    if settings.cv_loss != "auto":
        return CVGrid(solver, trials, robust.white, None).choose(se_factor)
    (bounds,) = bounds_of(trials, robust, se_factor)
    trials.expect(bounds.floor, robust.gamma)
    firm = is_firm(bounds, trials)
    has_future = settings.compute_path and trials.goal.penalty_lasts
    is_one_model = (
        bounds.floor > 0
        and not has_future
        and trials(bounds.floor) is trials(bounds.ceiling)
        and trials(bounds.floor).dofs <= most_dofs(family)
    )
    if is_one_model and firm:
        return bounds.floor
    if is_path_quick:
        return None
    if not isinstance(solver, FreePolynomials):
        grid = CVGrid(solver, trials, robust.gamma, robust.gamma)
        gamma = grid.choose(se_factor, bounds.ceiling if firm else math.inf)
        return bounded(gamma, bounds, trials, grid.relative_score)
    scan = CVScan(solver, trials, robust, bounds)
    if is_one_model and scan.bears_out(bounds.ceiling):
        return bounds.floor
    gamma = scan.choose(se_factor, firm and not trials.goal.finds_changes)
    return bounded(gamma, bounds, trials, scan.relative_score)
