"""From a prepared series to the chosen penalty and its model."""

from typing import NamedTuple

from ._assembly import assemble_model
from ._families import family_for
from ._model import PiecewisePolynomial
from ._path import RegularizationPath
from ._series import Series
from ._settings import Settings
from ._solver import solve_one, solve_path


class Selection(NamedTuple):
    gamma: float
    model: PiecewisePolynomial
    path: RegularizationPath | None


def select_model(series: Series, settings: Settings) -> Selection:
    family, rule = family_for(series, settings), settings.gamma
    path = None
    if settings.compute_path:
        path = solve_path(family, settings)
        if isinstance(rule, str):
            gamma = path.gamma_cv if rule == "cv" else path.gamma_ose
        else:
            gamma = rule
        segmentation = path._segmentation(path._index_of(gamma))
    else:
        gamma = float(rule)
        segmentation = solve_one(family, settings, gamma)
    return Selection(gamma, assemble_model(family, settings, *segmentation), path)
