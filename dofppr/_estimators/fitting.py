"""The flow of a fit through the layers: rows, series, selection, results."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._common import Ints
from .._inputs import Rows, Series, prepare_series
from .._results import PiecewisePolynomial, RegularizationPath, assemble_curve
from .._selection import ScoredPath, find_outliers, score_path, select_model
from .._solvers import Settings, check_size, family_for, warn_if_quadratic
from .history import History


class Fit(NamedTuple):
    gamma: float
    model: PiecewisePolynomial
    path: RegularizationPath | None
    outliers: Ints


def series_of(rows: Rows, settings: Settings) -> Series:
    omit_missing = settings.nan_policy == "omit"
    return prepare_series(rows, omit_missing, partial(check_size, settings=settings))


def without_outliers(rows: Rows, settings: Settings) -> tuple[Series, Ints]:
    """The series that is fitted, and the caller's rows that are set aside."""
    series = series_of(rows, settings)
    if (
        settings.outlier_policy == "omit"
        and (flags := find_outliers(series.samples)).any()
    ):
        rest = series.without(flags)
        if len(rest.samples) >= settings.fewest_samples:
            return rest, series.positions(flags, rows)
    return series, np.empty(0, np.intp)


def fit_model(rows: Rows, settings: Settings, history: History | None = None) -> Fit:
    """With a `history`, a single solve goes on from its checkpoint, and leaves one."""
    series, outliers = without_outliers(rows, settings)
    family, path = family_for(series.samples, settings), None
    warn_if_quadratic(len(series.samples), settings)
    may_resume = settings.is_plain_search and not settings.compute_path
    if history and may_resume and not isinstance(settings.gamma, str):
        gamma, segmentation = (
            settings.gamma,
            history.segment(family, settings.gamma),
        )
    else:
        gamma, segmentation, path = select_model(family)
    model = PiecewisePolynomial(assemble_curve(family, series, segmentation))
    return Fit(gamma, model, path and _publish(path, series, settings), outliers)


def fit_path(series: Series, settings: Settings) -> RegularizationPath:
    return _publish(score_path(family_for(series.samples, settings)), series, settings)


def _publish(
    path: ScoredPath, series: Series, settings: Settings
) -> RegularizationPath:
    return RegularizationPath(
        path.models, series, settings, *path.validation, path.floor
    )
