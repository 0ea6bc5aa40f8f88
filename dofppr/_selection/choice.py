"""From samples to the chosen penalty and its segmentation."""

from typing import NamedTuple

from .._solvers import Family, ModelPath, Segmentation, solve_one, solve_path
from .cross_validation import CrossValidation, cross_validate
from .robust import robust_gamma, robust_without_path, warn_if_following_noise


class ScoredPath(NamedTuple):
    models: ModelPath
    validation: CrossValidation


class Selection(NamedTuple):
    gamma: float
    segmentation: Segmentation
    path: ScoredPath | None


def score_path(family: Family) -> ScoredPath:
    models, prefixes = solve_path(family)
    return ScoredPath(models, cross_validate(family, models, prefixes))


def select_model(family: Family) -> Selection:
    rule = family.settings.gamma
    if not family.settings.compute_path:
        if isinstance(rule, str):
            return Selection(*robust_without_path(family), None)
        return Selection(rule, solve_one(family, rule), None)
    path = score_path(family)
    gamma = _choose_on(path, family, rule)
    segmentation = path.models.segmentation_for(gamma)
    if rule in ("ose", "cv"):
        warn_if_following_noise(path.models, family, segmentation.total_dofs)
    return Selection(gamma, segmentation, path)


def _choose_on(path: ScoredPath, family: Family, rule: float | str) -> float:
    if not isinstance(rule, str):
        return rule
    if rule == "robust":
        return robust_gamma(path.models, family)
    return path.validation.gamma_cv if rule == "cv" else path.validation.gamma_ose
