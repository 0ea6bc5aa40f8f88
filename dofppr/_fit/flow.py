"""The flow of a fit: rows, series, shared terms, selection, record."""

from dataclasses import replace
from functools import partial
from itertools import starmap
from typing import NamedTuple

import numpy as np

from .._common import Ints, SharedTerms, no_terms
from .._inputs import (
    Clock,
    Periods,
    Rows,
    Series,
    observe,
    prepare_series,
    seasonality_on,
)
from .._results import (
    PiecewisePolynomial,
    RegularizationPath,
    assemble_curve,
    check_levels,
    without_small_changes,
)
from .._seasons import Pilot, find_shared_terms, find_terms_of_counts, fit_together
from .._selection import (
    ScoredPath,
    Selection,
    find_outliers,
    find_outlying_counts,
    score_path,
    select_model,
)
from .._solvers import (
    Segmentation,
    Settings,
    check_size,
    family_for,
    progress,
    solve_one,
    warn_if_quadratic,
)
from .channels import warn_if_drowned, with_divisors
from .checkpoints import Checkpoints
from .counts import check_counts
from .cycles import warn_of_a_cycle, warn_of_unused_covariates, warn_of_unused_cycles
from .known import with_known_times
from .record import FittedSeries, Options, first_kept_rows
from .renewal import NO_CHOICE, count_rows


class Solved(NamedTuple):
    """In the caller's units, but for the selection."""

    selection: Selection
    series: Series  # without the outliers and the shared terms
    outliers: Ints
    terms: SharedTerms
    pilot: Pilot | None = None  # of those terms


def fit_series(
    rows: Rows,
    options: Options,
    checkpoints: Checkpoints | None = None,
    gamma: float | None = None,
) -> FittedSeries:
    """Fit the rows, with `gamma` in the place of the settings' own if it is given.

    A single solve goes on from one of the `checkpoints`, and leaves one.
    """

    resolved, solved = solve_series(rows, options, checkpoints, gamma)
    settings = resolved if gamma is None else resolved.at_penalty(gamma)
    selection, series = solved.selection, solved.series
    kept = reported(series, selection.segmentation, settings, solved.terms, rows, True)
    curve = assemble_curve(series, kept, settings)
    # One level of each category is always implied by the others.
    exempt = set(solved.terms.drivers).union(*starmap(range, settings.categories))
    warn_of_unused_covariates(sorted({*range(rows.covariates.shape[1])} - exempt))
    warn_if_drowned(series.samples, settings)
    if options.periods is None:
        warn_of_a_cycle(series.samples, curve, settings)
    return FittedSeries(
        options=options._replace(settings=resolved),
        rows=rows,
        outliers=solved.outliers,
        terms=solved.terms,
        gamma=float(selection.gamma),
        model=PiecewisePolynomial(curve),
        path=selection.path and _publish(selection.path, series, settings),
        defers_path=bool(settings.compute_path) and selection.path is None,
        choice=NO_CHOICE.renewed(count_rows(rows), curve.dofs),
        checkpoints=Checkpoints() if checkpoints is None else checkpoints,
    )


def solve_series(
    rows: Rows,
    options: Options,
    checkpoints: Checkpoints | None = None,
    gamma: float | None = None,
) -> tuple[Settings, Solved]:
    """The settings as the series resolves them, and the solution of `fit_series`."""

    def at_gamma(settings: Settings) -> Settings:
        return settings if gamma is None else settings.at_penalty(gamma)

    series = series_of(rows, at_gamma(options.settings))
    resolved = with_known_times(options.settings, series)
    resolved = with_divisors(resolved, rows, series, options.periods)
    settings = at_gamma(resolved)
    warn_if_quadratic(len(series.samples), settings)
    with progress(settings):
        return resolved, _solve(rows, series, settings, options.periods, checkpoints)


def reported(
    series: Series,
    found: Segmentation,
    settings: Settings,
    terms: SharedTerms,
    rows: Rows,
    checks_levels: bool,
) -> Segmentation:
    """What `min_change` leaves of the best segmentation."""
    if settings.min_change is None:
        return found
    offsets = terms.at_means(rows.covariates)
    if checks_levels:
        check_levels(series, found, settings, offsets)
    return without_small_changes(series, found, settings, offsets)


def fit_path(rows: Rows, settings: Settings) -> RegularizationPath:
    """The models of all penalties, without outliers or shared terms."""
    series = series_of(rows, settings)
    with progress(settings):
        scored = score_path(family_for(series.samples, settings))
    return _publish(scored, series, settings)


def path_of(fit: FittedSeries) -> RegularizationPath | None:
    """The fit's path, if it has one. One that was deferred is computed now."""
    if not fit.defers_path:
        return fit.path
    rows, settings = fit.rows_for("path_"), fit.settings
    with_path = replace(settings, compute_path=True)
    series = series_of(rows, with_path)
    with progress(with_path):
        # The record does not keep the samples that the solver saw.
        series = _solve(rows, series, settings, fit.options.periods, None).series
        scored = score_path(family_for(series.samples.over(fit.scale), with_path))
    return _publish(scored, series, with_path)


def series_of(rows: Rows, settings: Settings) -> Series:
    """The sorted, distinct samples of the rows, if the settings allow their number."""
    omit_missing = settings.nan_policy == "omit"
    check_counts(rows, settings)
    return prepare_series(rows, omit_missing, partial(check_size, settings=settings))


def _solve(
    rows: Rows,
    series: Series,
    settings: Settings,
    periods: Periods,
    checkpoints: Checkpoints | None,
) -> Solved:
    solved = _solve_with_shared_terms(rows, series, settings, periods)
    solved = solved or _solve_alone(rows, series, settings, checkpoints)
    return solved._replace(series=_named_by_kept_rows(solved, rows))


def _solve_alone(
    rows: Rows, series: Series, settings: Settings, checkpoints: Checkpoints | None
) -> Solved:
    """The fit without shared terms."""
    series, outliers = _without_outliers(rows, series, settings)
    scale = settings.divisors(series.samples.n_channels)
    family, gamma = family_for(series.samples.over(scale), settings), settings.gamma
    may_resume = settings.is_unconstrained and not settings.fits_path(
        len(family.samples)
    )
    if may_resume and not isinstance(gamma, str):
        solve = solve_one if checkpoints is None else checkpoints.segmentation
        selection = Selection(gamma, solve(family, gamma), None)
    else:
        selection = select_model(family)
    return Solved(selection, series, outliers, no_terms(rows.y.shape[1]))


def _without_outliers(
    rows: Rows, series: Series, settings: Settings
) -> tuple[Series, Ints]:
    """The series that is fitted, and the caller's rows that are set aside."""
    if settings.outlier_policy == "omit":
        flags = (
            find_outliers(series.samples, settings.known_times)
            if settings.counts is None
            else find_outlying_counts(series.samples, settings)
        )
        if flags.any():
            rest = series.without(flags)
            if len(rest.samples) >= settings.fewest_samples:
                return rest, series.positions(flags, rows)
    return series, np.empty(0, np.intp)


def _solve_with_shared_terms(
    rows: Rows, series: Series, settings: Settings, periods: Periods
) -> Solved | None:
    """The fit with seasons or covariates; None if there is nothing to share."""
    if not periods and not rows.covariates.size:
        return None
    seasonality = seasonality_on(periods, series.axis, series.samples.t, rows.time)
    scale = settings.divisors(series.samples.n_channels)
    observations, positions = observe(rows._replace(y=rows.y / scale), series.axis)
    observations, places = observations.distinct()
    clock = Clock(series.axis, observations.t)
    find = find_shared_terms if settings.counts is None else find_terms_of_counts
    pilot = find(observations, clock, seasonality, settings)
    cycles = pilot.design.cycles if pilot else []
    warn_of_unused_cycles(cycles, seasonality, series)
    if pilot is None:
        return None
    terms, family, selection = fit_together(pilot, settings)
    terms = replace(terms, coefficients=terms.coefficients * scale)
    series = series.with_samples(family.samples.over(1 / scale))
    outliers = np.sort(positions[~pilot.is_kept[places]])
    return Solved(selection, series, outliers, terms, pilot)


def _named_by_kept_rows(solved: Solved, rows: Rows) -> Series:
    """The series, with the first row that is no outlier standing for each time."""
    series, outliers = solved.series, solved.outliers
    if not len(outliers) or not np.isin(series.rows, outliers).any():
        return series
    return replace(series, rows=first_kept_rows(rows, series.axis, outliers))


def _publish(
    path: ScoredPath, series: Series, settings: Settings
) -> RegularizationPath:
    return RegularizationPath(
        path.models,
        series,
        replace(settings, compute_path=True),
        *path.validation,
        path.bounds,
    )
