"""The flow of a fit: rows, samples, shared terms, selection, record."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._common import (
    Ints,
    Ranges,
    Samples,
    Seasonality,
    SharedTerms,
    SortedRows,
    finest_step,
    no_terms,
)
from .._counts import check_counts, find_outlying_counts, find_terms_of_counts
from .._inputs import Clock, Rows, TimeAxis, axis_of, seasonality_on, sort_rows
from .._results import assemble_curve, check_levels, without_small_changes
from .._seasons import Pilot, find_shared_terms, fit_together
from .._selection import ScoredPath, Selection, find_outliers, score_path, select_model
from .._solvers import (
    Checkpoints,
    Segmentation,
    Settings,
    check_size,
    family_for,
    progress,
    solve_one,
    warn_if_quadratic,
)
from .channels import warn_if_drowned, with_divisors
from .known_breaks import with_known_breaks
from .options import Options, check_combination
from .record import NO_CHOICE, FittedPath, FittedSeries, count_rows
from .warnings import warn_of_a_cycle, warn_of_unused_covariates, warn_of_unused_cycles


class Solved(NamedTuple):
    """A solution in the caller's units, but for the selection."""

    selection: Selection
    samples: Samples  # without the outliers and the shared terms
    outliers: Ints
    terms: SharedTerms
    pilot: Pilot | None = None  # of those terms


class Problem(NamedTuple):
    """The caller's rows and options, as the series resolves them."""

    rows: SortedRows
    axis: TimeAxis
    seasonality: Seasonality
    categories: Ranges
    options: Options  # with the known breaks on the axis, and the channels' divisors


def fit_series(
    rows: Rows,
    options: Options,
    checkpoints: Checkpoints | None = None,
    gamma: float | None = None,
) -> FittedSeries:
    """Fit the rows, with `gamma` in the place of the settings' own if it is given.

    A single solve goes on from one of the `checkpoints`, and leaves one.
    """
    problem = pose(rows, options, gamma)
    settings, axis = _at_gamma(problem.options.settings, gamma), problem.axis
    selection, samples, outliers, terms, _ = solve(problem, settings, checkpoints)
    kept = reported(samples, selection.segmentation, settings, terms, rows, True)
    curve = assemble_curve(samples, kept, settings, axis)

    warn_of_unused_covariates(rows, terms)
    warn_if_drowned(samples, settings)
    if options.periods is None:
        warn_of_a_cycle(samples, curve, settings)
    return FittedSeries(
        options=problem.options,
        rows=rows,
        outliers=outliers,
        terms=terms,
        gamma=float(selection.gamma),
        curve=curve,
        path=selection.path and _fitted_path(selection.path, samples, axis, settings),
        defers_path=bool(settings.compute_path) and selection.path is None,
        choice=NO_CHOICE.renewed(count_rows(rows), curve.dofs),
        checkpoints=Checkpoints() if checkpoints is None else checkpoints,
    )


def pose(rows: Rows, options: Options, gamma: float | None = None) -> Problem:
    """Sort the rows, and resolve the options that depend on them. A `gamma` tells that
    no path will be needed."""
    if rows.y.shape[1] > 1:
        check_combination(options, "several channels")
    ordered, axis = checked_and_sorted(rows, _at_gamma(options.settings, gamma))
    t = ordered.t[ordered.first]
    settings = with_known_breaks(options, t, axis)
    seasonality = seasonality_on(options.periods, axis, t, rows.time)
    settings = with_divisors(settings, ordered, axis, seasonality)
    options = options._replace(settings=settings, known_breakpoints=None)
    return Problem(ordered, axis, seasonality, rows.categories, options)


def solve(
    problem: Problem, settings: Settings, checkpoints: Checkpoints | None = None
) -> Solved:
    """The outliers, the shared terms, the penalty and the segments."""
    warn_if_quadratic(len(problem.rows.first), settings)
    with progress(settings):
        solved = _solve_with_shared_terms(problem, settings)
        return solved or _solve_alone(problem, settings, checkpoints)


def reported(
    samples: Samples,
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
        check_levels(samples, found, settings, offsets)
    return without_small_changes(samples, found, settings, offsets)


def fit_path(rows: Rows, settings: Settings) -> FittedPath:
    """The models of all penalties, without outliers or shared terms."""
    ordered, axis = checked_and_sorted(rows, settings)
    samples = ordered.samples(ordered.y)
    with progress(settings):
        scored = score_path(family_for(samples, settings))
    return _fitted_path(scored, samples, axis, settings)


def path_of(fit: FittedSeries) -> FittedPath | None:
    """The fit's path, if it has one. A deferred path is computed now."""
    if not fit.defers_path:
        return fit.path
    settings, samples = replace(fit.settings, compute_path=True), fit.samples
    if len(fit.terms):
        step = finest_step(sort_rows(fit.rows_for("path_"), fit.axis).y / fit.scale)
        samples = replace(samples, removed=fit.terms.removed._replace(step=step))
    with progress(settings):
        family = family_for(samples.over(fit.scale), settings)
        scored = score_path(family, fit.options.goal)
    return _fitted_path(scored, samples, fit.axis, settings)


def checked_and_sorted(rows: Rows, settings: Settings) -> tuple[SortedRows, TimeAxis]:
    """The rows in use and their axis, if the settings allow their values and number."""
    if settings.has_counts:
        check_counts(rows, settings)
    axis = axis_of(rows, omit_missing=settings.nan_policy == "omit")
    return sort_rows(rows, axis, partial(check_size, settings=settings)), axis


def _at_gamma(settings: Settings, gamma: float | None) -> Settings:
    return settings if gamma is None else settings.at_penalty(gamma)


def _solve_alone(
    problem: Problem, settings: Settings, checkpoints: Checkpoints | None
) -> Solved:
    """The fit without shared terms."""
    samples, outliers = _without_outliers(problem.rows, settings)
    scale = settings.divisors(samples.n_channels)
    family, gamma = family_for(samples.over(scale), settings), settings.gamma
    may_resume = settings.is_unconstrained and not settings.fits_path(len(samples))
    if may_resume and not isinstance(gamma, str):
        solver = solve_one if checkpoints is None else checkpoints.segmentation
        selection = Selection(gamma, solver(family, gamma), None)
    else:
        selection = select_model(family, problem.options.goal)
    return Solved(selection, samples, outliers, no_terms(samples.n_channels))


def _without_outliers(rows: SortedRows, settings: Settings) -> tuple[Samples, Ints]:
    """The samples that are fitted, and the positions of the rows that are set aside."""
    samples = rows.samples(rows.y)
    if settings.outlier_policy == "omit":
        flags = (
            find_outlying_counts(samples, settings)
            if settings.has_counts
            else find_outliers(samples, settings.known_breakpoints)
        )
        if flags.any():
            is_outlier = flags[rows.places(rows.y)]
            rest = rows.at(~is_outlier)
            if len(rest.first) >= settings.fewest_samples:
                return rest.samples(rest.y), np.sort(rows.positions[is_outlier])
    return samples, np.empty(0, np.intp)


def _solve_with_shared_terms(problem: Problem, settings: Settings) -> Solved | None:
    """The fit with seasons or covariates; None if there is nothing to share."""
    rows, axis, seasonality, categories, options = problem
    if not options.periods and not rows.covariates.size:
        return None
    scale = settings.divisors(rows.y.shape[1])
    distinct, places = replace(rows, y=rows.y / scale).distinct()
    find = find_terms_of_counts if settings.has_counts else find_shared_terms
    pilot = find(distinct, Clock(axis, distinct.t), seasonality, settings, categories)
    cycles = pilot.design.cycles if pilot else []
    warn_of_unused_cycles(cycles, seasonality, rows.t[rows.first], axis)
    if pilot is None:
        return None
    terms, family, selection = fit_together(pilot, settings, options.goal)
    terms = replace(terms, coefficients=terms.coefficients * scale)
    outliers = np.sort(rows.positions[~pilot.is_kept[places]])
    return Solved(selection, family.samples.over(1 / scale), outliers, terms, pilot)


def _fitted_path(
    path: ScoredPath, samples: Samples, axis: TimeAxis, settings: Settings
) -> FittedPath:
    settings = replace(settings, compute_path=True)
    return FittedPath(
        path.models, samples, axis, settings, *path.validation, path.bounds
    )
