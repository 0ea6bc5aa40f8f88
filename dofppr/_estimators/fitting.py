"""The flow of a fit: rows, series, shared terms, selection, results."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints, SharedTerms, no_terms
from .._inputs import (
    Clock,
    Periods,
    Rows,
    Series,
    observe,
    prepare_series,
    seasonality_on,
)
from .._results import PiecewisePolynomial, RegularizationPath, assemble_curve
from .._seasons import find_shared_terms, fit_together
from .._selection import ScoredPath, Selection, find_outliers, score_path, select_model
from .._solvers import Settings, check_size, family_for, warn_if_quadratic
from .channels import warn_if_drowned, with_divisors
from .history import History
from .known import with_known_times
from .shared import warn_of_a_cycle, warn_of_unused_terms


class Fit(NamedTuple):
    gamma: float
    model: PiecewisePolynomial
    path: RegularizationPath | None
    dofs: int
    outliers: Ints
    terms: SharedTerms
    channel_scale: Floats


class Solved(NamedTuple):
    """In the caller's units, but for the selection."""

    selection: Selection
    series: Series  # without the outliers and the shared terms
    outliers: Ints
    terms: SharedTerms


def fit_model(
    rows: Rows,
    settings: Settings,
    periods: Periods,
    history: History | None = None,
) -> Fit:
    """With a `history`, a single solve goes on from its checkpoint, and leaves one."""
    series = series_of(rows, settings)
    settings = with_divisors(with_known_times(settings, series), series.samples)
    warn_if_quadratic(len(series.samples), settings)
    solved = _solve_with_shared_terms(rows, series, settings, periods)
    if solved is None:
        solved = _solve_alone(rows, series, settings, history)
    (gamma, segmentation, scored), series, outliers, terms = solved
    family = family_for(series.samples, settings.least_squares())
    curve = assemble_curve(family, series, segmentation)
    warn_if_drowned(series.samples, settings)
    if periods is None:
        warn_of_a_cycle(series.samples, curve, settings)
    path = scored and _publish(scored, series, settings)
    scale = settings.divisors(curve.n_channels)
    dofs = segmentation.total_dofs + settings.has_spreads * len(curve.degrees)
    if settings.continuity != "none":  # a known place is no dof
        dofs -= len(family.known.starts)
    model = PiecewisePolynomial(curve)
    return Fit(float(gamma), model, path, dofs, outliers, terms, scale)


def fit_path(series: Series, settings: Settings) -> RegularizationPath:
    return _publish(score_path(family_for(series.samples, settings)), series, settings)


def series_of(rows: Rows, settings: Settings) -> Series:
    omit_missing = settings.nan_policy == "omit"
    return prepare_series(rows, omit_missing, partial(check_size, settings=settings))


def without_outliers(
    rows: Rows, series: Series, settings: Settings
) -> tuple[Series, Ints]:
    """The series that is fitted, and the caller's rows that are set aside."""
    if (
        settings.outlier_policy == "omit"
        and (flags := find_outliers(series.samples, settings.known_times)).any()
    ):
        rest = series.without(flags)
        if len(rest.samples) >= settings.fewest_samples:
            return rest, series.positions(flags, rows)
    return series, np.empty(0, np.intp)


def _solve_alone(
    rows: Rows, series: Series, settings: Settings, history: History | None
) -> Solved:
    series, outliers = without_outliers(rows, series, settings)
    scale = settings.divisors(series.samples.n_channels)
    family = family_for(series.samples.over(scale), settings)
    may_resume = settings.is_unconstrained and not settings.compute_path
    if history and may_resume and not isinstance(gamma := settings.gamma, str):
        selection = Selection(gamma, history.segment(family, gamma), None)
    else:
        selection = select_model(family)
    return Solved(selection, series, outliers, no_terms(rows.y.shape[1]))


def _solve_with_shared_terms(
    rows: Rows, series: Series, settings: Settings, periods: Periods
) -> Solved | None:
    """None if there is nothing to share."""
    if not periods and not rows.covariates.size:
        return None
    seasonality = seasonality_on(periods, series.axis, series.samples.t, rows.time)
    scale = settings.divisors(series.samples.n_channels)
    observations, positions = observe(rows._replace(y=rows.y / scale), series.axis)
    observations, places = observations.distinct()
    clock = Clock(series.axis, observations.t)
    pilot = find_shared_terms(observations, clock, seasonality, settings)
    drivers = pilot.design.terms.drivers if pilot else ()
    unused = [one for one in range(rows.covariates.shape[1]) if one not in drivers]
    cycles = pilot.design.cycles if pilot else []
    warn_of_unused_terms(unused, cycles, seasonality, series)
    if pilot is None:
        return None
    terms, family, selection = fit_together(pilot, settings)
    terms = replace(terms, coefficients=terms.coefficients * scale)
    series = series.with_samples(family.samples.over(1 / scale))
    outliers = np.sort(positions[~pilot.is_kept[places]])
    return Solved(selection, series, outliers, terms)


def _publish(
    path: ScoredPath, series: Series, settings: Settings
) -> RegularizationPath:
    return RegularizationPath(
        path.models, series, settings, *path.validation, path.bounds
    )
