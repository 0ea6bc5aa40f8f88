"""The flow of a fit through the layers: rows, series, selection, results."""

from functools import partial
from typing import NamedTuple

from .._inputs import Rows, Series, prepare_series
from .._results import PiecewisePolynomial, RegularizationPath, assemble_curve
from .._selection import ScoredPath, score_path, select_model
from .._solvers import Settings, check_size, family_for


class Fit(NamedTuple):
    gamma: float
    model: PiecewisePolynomial
    path: RegularizationPath | None


def series_of(rows: Rows, settings: Settings) -> Series:
    omit_missing = settings.nan_policy == "omit"
    return prepare_series(rows, omit_missing, partial(check_size, settings=settings))


def fit_model(series: Series, settings: Settings) -> Fit:
    family = family_for(series.samples, settings)
    gamma, segmentation, path = select_model(family)
    model = PiecewisePolynomial(assemble_curve(family, series, segmentation))
    return Fit(gamma, model, path and _publish(path, series, settings))


def fit_path(series: Series, settings: Settings) -> RegularizationPath:
    return _publish(score_path(family_for(series.samples, settings)), series, settings)


def _publish(
    path: ScoredPath, series: Series, settings: Settings
) -> RegularizationPath:
    return RegularizationPath(path.models, series, settings, *path.validation)
