"""From samples to the chosen penalty and its segmentation."""

import math
from functools import partial
from typing import NamedTuple

from .._solvers import (
    Family,
    ModelPath,
    PenaltySolver,
    Segmentation,
    solve_path,
    solver_for,
)
from .bounds import bounded, ceiling_of, floor_of, is_firm
from .cross_validation import CrossValidation, cross_validate, most_dofs, rolling_losses
from .grid import Grid
from .noise_warning import warn_if_following_noise
from .robust import robust_gamma
from .trials import Trials


class ScoredPath(NamedTuple):
    models: ModelPath
    validation: CrossValidation
    # With cv_loss="auto": the least penalty that cross-validation was allowed.
    floor: float | None = None
    gamma_robust: float | None = None


class Selection(NamedTuple):
    gamma: float
    segmentation: Segmentation
    path: ScoredPath | None


def score_path(family: Family) -> ScoredPath:
    models, prefixes = solve_path(family)
    settings = family.settings
    trials = Trials(family, models.segmentation_for, models.dofs_for)
    verdict = robust_gamma(trials) if settings.cv_loss == "auto" else None
    losses = rolling_losses(family, models, prefixes, verdict and verdict.gamma)
    del prefixes  # millions of entries, on smooth data
    validation = cross_validate(family, models, losses)
    if verdict is None:
        return ScoredPath(models, validation)
    bound = partial(
        bounded, trials=trials, verdict=verdict, most_dofs=most_dofs(family)
    )
    gamma_cv = bound(validation.gamma_cv, se_factor=0)
    gamma_ose = max(bound(validation.gamma_ose, se_factor=settings.se_factor), gamma_cv)
    validation = validation._replace(gamma_cv=gamma_cv, gamma_ose=gamma_ose)
    floor = floor_of(verdict, 0 if settings.gamma == "cv" else settings.se_factor)
    return ScoredPath(models, validation, floor, verdict.gamma)


def select_model(family: Family) -> Selection:
    settings, rule = family.settings, family.settings.gamma
    if not settings.compute_path:
        solver = solver_for(family)
        trials = Trials(family, solver.segmentation)
        gamma = _choose_by_solves(solver, trials) if isinstance(rule, str) else rule
        if settings.n_segments is None:
            return Selection(gamma, trials(gamma).segmentation, None)
        return Selection(gamma, solver.segmentation(gamma, settings.n_segments), None)
    path = score_path(family)
    gamma = _choose_on(path, family, rule)
    segmentation = path.models.segmentation_for(gamma)
    if rule in ("ose", "cv") and settings.cv_loss != "auto":
        warn_if_following_noise(path.models, family, segmentation.total_dofs)
    return Selection(gamma, segmentation, path)


def _choose_on(path: ScoredPath, family: Family, rule: float | str) -> float:
    if not isinstance(rule, str):
        return rule
    if rule == "robust":
        trials = Trials(family, path.models.segmentation_for, path.models.dofs_for)
        return path.gamma_robust or robust_gamma(trials).gamma
    return path.validation.gamma_cv if rule == "cv" else path.validation.gamma_ose


def _choose_by_solves(solver: PenaltySolver, trials: Trials) -> float:
    family, verdict = trials.family, robust_gamma(trials)
    settings, most = family.settings, most_dofs(family)
    if settings.gamma == "robust" or len(family.samples) == 1:
        return verdict.gamma
    se_factor = settings.se_factor if settings.gamma == "ose" else 0
    if settings.cv_loss != "auto":
        return Grid(solver, trials, verdict.white, None).choose(se_factor)
    floor = floor_of(verdict, se_factor)
    ceiling = ceiling_of(trials, verdict, se_factor)
    highest = ceiling if is_firm(ceiling, trials, most) else math.inf
    if floor > 0 and highest < math.inf and trials(floor).dofs == trials(ceiling).dofs:
        return floor  # the bounds leave no choice
    gamma = Grid(solver, trials, verdict.gamma, verdict.gamma).choose(
        se_factor, highest
    )
    return bounded(gamma, trials, verdict, se_factor, most)
