"""From a prepared series to the chosen penalty and its model."""

from typing import NamedTuple

from .._inputs.series import Series
from .._results.assembly import assemble_model
from .._results.model import PiecewisePolynomial
from .._results.path import RegularizationPath
from .._solvers.families import Family, family_for
from .._solvers.settings import Settings
from .._solvers.solve import solve_one, solve_path
from .robust import robust_gamma, robust_without_path, warn_if_following_noise


class Selection(NamedTuple):
    gamma: float
    model: PiecewisePolynomial
    path: RegularizationPath | None


def select_model(series: Series, settings: Settings) -> Selection:
    family, rule, path = family_for(series, settings), settings.gamma, None
    if settings.compute_path:
        path = solve_path(family, settings)
        gamma = _choose_on(path, family, rule)
        starts, dofs = path._segmentation(path._index_of(gamma))
        if rule in ("ose", "cv"):
            warn_if_following_noise(path, family, str(rule), int(dofs.sum()))
    elif isinstance(rule, str):
        gamma, (starts, dofs) = robust_without_path(family, settings)
    else:
        gamma, (starts, dofs) = rule, solve_one(family, settings, rule)
    return Selection(gamma, assemble_model(family, settings, starts, dofs), path)


def _choose_on(path: RegularizationPath, family: Family, rule: float | str) -> float:
    if not isinstance(rule, str):
        return rule
    if rule == "robust":
        return robust_gamma(path, family)
    return path.gamma_cv if rule == "cv" else path.gamma_ose
