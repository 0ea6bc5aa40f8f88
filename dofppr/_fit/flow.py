"""The flow of a fit: rows, samples, shared terms, selection, record."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._common import (
    Ints,
    Samples,
    Seasonality,
    SharedTerms,
    SortedRows,
    no_terms,
)
from .._counts import check_counts, find_outlying_counts, find_terms_of_counts
from .._inputs import Clock, Column, Rows, TimeAxis, axis_of, seasonality_on, sort_rows
from .._results import assemble_curve, check_levels, without_small_changes
from .._seasons import (
    Pilot,
    find_shared_terms,
    fit_together,
)
from .._selection import (
    Penalty,
    ScoredPath,
    Selection,
    evened,
    find_outliers,
    score_path,
    select_model,
)
from .._solvers import (
    Checkpoints,
    Segmentation,
    Settings,
    check_size,
    family_for,
    progress,
    solve_one,
    warn_if_long,
)
from .channels import warn_if_drowned, with_divisors
from .clocks import warn_of_summer_time
from .known_breaks import with_known_breaks
from .options import Options, check_combination
from .record import NO_CHOICE, FittedPath, FittedSeries, count_rows
from .strong_cycles import with_strong_cycles
from .warnings import warn_of_unused_covariates, warn_of_unused_cycles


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
    written: Column  # the times of all rows, as given
    axis: TimeAxis
    seasonality: Seasonality
    options: Options  # with the known breaks on the axis, and the channels' divisors
    penalty: Penalty | None  # an earlier choice, in the place of the rule

    @property
    def settings(self) -> Settings:
        return _at(self.penalty, self.options.settings)


def fit_series(
    rows: Rows,
    options: Options,
    checkpoints: Checkpoints | None = None,
    penalty: Penalty | None = None,
) -> FittedSeries:
    """Fit the rows, at an earlier choice of the rule if that `penalty` is given.

    A single solve goes on from one of the `checkpoints`, and leaves one.
    """
    problem = pose(rows, options, penalty)
    selection, samples, outliers, terms, _ = solve(problem, checkpoints)
    gamma, degree_cost, evening = selection.penalty
    options, axis = problem.options, problem.axis
    settings = replace(problem.settings, degree_cost=degree_cost)
    kept = reported(samples, selection.segmentation, settings, terms, rows, True)
    curve = assemble_curve(samples, kept, settings, axis)

    warn_of_unused_covariates(rows, terms)
    warn_if_drowned(samples, settings)
    own = replace(options.settings, degree_cost=degree_cost)
    fit = FittedSeries(
        options=options._replace(settings=own),
        rows=rows,
        outliers=outliers,
        terms=terms,
        gamma=gamma,
        evening=evening,
        curve=curve,
        path=selection.path and _fitted_path(selection.path, samples, axis, settings),
        defers_path=bool(settings.compute_path) and selection.path is None,
        choice=NO_CHOICE.renewed(count_rows(rows), curve.dofs),
        checkpoints=Checkpoints() if checkpoints is None else checkpoints,
    )
    if fit.defers_path and settings.compute_path is True:
        return replace(fit, path=path_of(fit), defers_path=False)
    return fit


def pose(rows: Rows, options: Options, penalty: Penalty | None = None) -> Problem:
    """Sort the rows, and resolve the options that depend on them."""
    if rows.y.shape[1] > 1:
        check_combination(options, "several channels")
    ordered, axis = checked_and_sorted(rows, _at(penalty, options.settings))
    t = ordered.t[ordered.first]
    settings = with_known_breaks(options, t, axis)
    seasonality = seasonality_on(options.periods, axis, t, rows.time)
    settings = with_divisors(settings, ordered, axis, seasonality)
    options = options._replace(settings=settings, known_breakpoints=None)
    return Problem(ordered, rows.time, axis, seasonality, options, penalty)


def solve(problem: Problem, checkpoints: Checkpoints | None = None) -> Solved:
    """The outliers, the shared terms, the penalty and the segments."""
    settings = problem.settings
    rows, shared = problem.rows, int(bool(problem.options.periods))
    shared += rows.coding.width(rows.covariates)
    warn_if_long(len(rows.first), rows.y.shape[1], shared, settings)
    with progress(settings, len(rows.first), shared):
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
    with progress(settings, len(samples)):
        scored = score_path(family_for(samples, settings))
    return _fitted_path(scored, samples, axis, settings)


def path_of(fit: FittedSeries) -> FittedPath | None:
    """The fit's path, if it has one. A deferred path is computed now."""
    if not fit.defers_path:
        return fit.path
    family = fit.searched_family(compute_path=True)
    with progress(settings := family.settings, len(family.samples)):
        scored = score_path(family, fit.options.goal)
    if settings.cv_loss == "auto" and settings.degree_share < 1:
        scored = _with_the_choice(
            scored, settings.gamma, fit.gamma * settings.sensitivity
        )
    return _fitted_path(scored, fit.samples, fit.axis, settings)


def _with_the_choice(path: ScoredPath, rule: float | str, gamma: float) -> ScoredPath:
    """The path with the fit's own penalty as its rule's. That was chosen before the
    degrees became cheaper, and this path's cross-validation may not repeat it."""
    if rule == "robust" or path.bounds is None:
        return path
    found, (floor, ceiling) = path.validation, path.bounds
    found = found._replace(
        gamma_cv=gamma if rule == "cv" else min(found.gamma_cv, gamma),
        gamma_ose=gamma if rule == "ose" else max(found.gamma_ose, gamma),
    )
    return ScoredPath(path.models, found, (min(floor, gamma), max(ceiling, gamma)))


def checked_and_sorted(rows: Rows, settings: Settings) -> tuple[SortedRows, TimeAxis]:
    """The rows in use and their axis, if the settings allow their values and number."""
    if settings.has_counts:
        check_counts(rows.y[:, 0] * (rows.weights > 0), settings)
    axis = axis_of(rows, omit_missing=settings.nan_policy == "omit")
    return sort_rows(rows, axis, partial(check_size, settings=settings)), axis


def _at(penalty: Penalty | None, settings: Settings) -> Settings:
    if penalty is None:
        return settings
    return settings.at_penalty(penalty.gamma, penalty.degree_cost)


def _solve_alone(
    problem: Problem, settings: Settings, checkpoints: Checkpoints | None
) -> Solved:
    """The fit without shared terms."""
    samples, outliers = _without_outliers(problem.rows, settings)
    scale = settings.divisors(samples.n_channels)
    family, gamma = family_for(samples.over(scale), settings), settings.gamma
    if isinstance(gamma, str) or settings.fits_path(len(samples)):
        selection = select_model(family, problem.options.goal)
    else:
        penalty = problem.penalty or Penalty(gamma, settings.degree_share)
        searched, solver = evened(family, penalty.evening), solve_one
        # Evening changes the earlier samples too, so only a plain solve can go on.
        if checkpoints is not None and settings.is_unconstrained and searched is family:
            solver = checkpoints.segmentation
        selection = Selection(penalty, solver(searched, gamma))
    return Solved(selection, samples, outliers, no_terms(samples.n_channels))


def _without_outliers(rows: SortedRows, settings: Settings) -> tuple[Samples, Ints]:
    """The samples that are fitted, and the positions of the rows that are set aside."""
    samples = rows.samples(rows.y)
    if settings.outlier_policy == "omit":
        flags = (
            find_outlying_counts(samples, settings)
            if settings.has_counts
            else find_outliers(
                samples,
                settings.known_breakpoints,
                shortest_segment=settings.min_segment_length,
            )
        )
        if flags.any():
            is_outlier = flags[rows.places(rows.y)]
            rest = rows.at(~is_outlier)
            if len(rest.first) >= settings.fewest_samples:
                return rest.samples(rest.y), np.sort(rows.positions[is_outlier])
    return samples, np.empty(0, np.intp)


def _solve_with_shared_terms(problem: Problem, settings: Settings) -> Solved | None:
    """The fit with seasons or covariates; None if there is nothing to share."""
    rows, written, axis, seasonality, options, penalty = problem
    scale = settings.divisors(rows.y.shape[1])
    has_terms = options.periods or rows.covariates.size
    seeks_cycles = options.seeks_strong_cycles and penalty is None
    if not has_terms and not seeks_cycles:
        return None
    distinct, places = replace(rows, y=rows.y / scale).distinct()
    find = find_terms_of_counts if settings.has_counts else find_shared_terms

    def pilot_for(rows: SortedRows, seasonality: Seasonality) -> Pilot | None:
        return find(rows, Clock(axis, rows.t), seasonality, settings)

    pilot = pilot_for(distinct, seasonality) if has_terms else None
    cycles = pilot.design.cycles if pilot else []
    warn_of_unused_cycles(cycles, seasonality, rows.t[rows.first], axis)
    if seeks_cycles:
        pilot = with_strong_cycles(pilot, pilot_for, distinct, axis, written)
    if pilot is None:
        return None
    warn_of_summer_time(distinct.samples(distinct.y), axis, pilot.design.cycles)
    terms, samples, selection = fit_together(pilot, settings, options.goal, penalty)
    terms = replace(terms, coefficients=terms.coefficients * scale)
    outliers = np.sort(rows.positions[~pilot.is_kept[places]])
    return Solved(selection, samples.over(1 / scale), outliers, terms, pilot)


def _fitted_path(
    path: ScoredPath, samples: Samples, axis: TimeAxis, settings: Settings
) -> FittedPath:
    settings = replace(settings, compute_path=True)
    return FittedPath(
        path.models, samples, axis, settings, *path.validation, path.bounds
    )
