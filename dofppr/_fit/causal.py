"""Features that use only the samples before their time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._averaging import Tracked
from .._common import Floats, Mask, Samples, SortedRows, warn_caller
from .._inputs import (
    Clock,
    Column,
    Periods,
    Rows,
    TimeAxis,
    concatenate_rows,
    seasonality_on,
)
from .._results import PrefixCurves
from .._seasons import find_shared_terms
from .._selection import screen_in_order
from .._solvers import (
    Family,
    Prefixes,
    Settings,
    family_for,
    family_type,
    progress,
    solver_for,
)
from .features import compute_features
from .flow import checked_and_sorted
from .record import FittedSeries

# Shared terms, and what a family learns from the samples, are estimated anew after
# these numbers of samples, each half more.
STAGES = np.r_[0, np.ceil(8 * 1.5 ** np.arange(60))]
# With fewer rows for each covariate, their effects could cancel at any size.
ROWS_PER_COVARIATE = 2

# Rows were skipped after a gap of this times the longest among so many latest ones.
TOO_LONG, LATEST_GAPS, FEWEST_GAPS = 1.5, 200, 4


def causal_features(
    fit: FittedSeries, later: Rows | None, time: Column, features: Sequence[str]
) -> Floats:
    """The features by time and column. `later` rows continue the fit's, for this call
    only, and may have missing values."""
    rows, options, gamma = fit.rows_for("causal=True"), fit.options, fit.gamma
    periods = options.periods
    rows = rows if later is None else concatenate_rows(rows, later)
    rows = rows._replace(y=rows.y / fit.scale)
    settings = fit.settings.at_penalty(gamma, fit.settings.degree_share)
    settings = replace(settings, nan_policy="omit")
    ordered, axis = checked_and_sorted(rows, settings)
    t = axis.encode(time)
    end = np.inf if later is None else axis.encode(later.time).min()
    is_staged = periods or rows.covariates.size or family_type(settings).is_calibrated

    def prefixes(family: Family) -> Prefixes:
        # Another stage changes every cost, so no solve can be resumed.
        if is_staged or not settings.is_unconstrained:
            return solver_for(family).prefixes(gamma)
        lasting = int(family.samples.t.searchsorted(end))
        return fit.checkpoints.prefixes(family, gamma, lasting)

    def features_at(t: Floats, samples: Samples, early: Samples | None) -> Floats:
        samples, settled_at = _screened(samples, settings)
        family = family_for(samples, settings)
        family = family if early is None else family.calibrated_on(early)
        stops, has_reach = settled_at.searchsorted(t), options.mode == "auto"
        source = (
            Tracked(family, stops, t, has_reach)
            if options.averages
            else PrefixCurves(prefixes(family), stops, t, has_reach)
        )
        return compute_features(
            source, t, features, lambda: (samples, stops), fit.scale
        )

    places, parts = [], []
    with progress(settings):
        if not is_staged:
            return features_at(t, ordered.samples(ordered.y), None)
        for asked, samples, early in _stages(rows, ordered, axis, t, settings, periods):
            places.append(np.flatnonzero(asked))
            parts.append(features_at(t[asked], samples, early))
    return np.concatenate(parts)[np.concatenate(places).argsort()]


def _screened(samples: Samples, settings: Settings) -> tuple[Samples, Floats]:
    """The samples that are no outliers, and the time at which that is known of each."""
    if settings.outlier_policy == "keep":
        return samples, samples.t
    kept, settled = screen_in_order(samples, settings.known_breakpoints)
    rest = Samples(samples.t[kept], samples.y[kept], samples.weights[kept])
    return rest, np.r_[samples.t, np.inf][settled]


def _stages(
    rows: Rows,
    ordered: SortedRows,
    axis: TimeAxis,
    t: Floats,
    settings: Settings,
    periods: Periods,
) -> Iterator[tuple[Mask, Samples, Samples | None]]:
    """For each stage: its times among `t`, the samples less the shared terms that were
    known by then, and any earlier samples on which to calibrate the family."""
    times = ordered.t[ordered.first]
    seasonality = seasonality_on(periods, axis, times, rows.time)
    everything = ordered.distinct()[0]
    seen = times.searchsorted(t)
    stages = STAGES[STAGES.searchsorted(seen, "right") - 1]
    for stage in np.unique(stages):
        asked = stages == stage
        needed = max(seen[asked].max(), settings.min_segment_length)
        past, pilot = everything.at(everything.owners < needed), None
        if stage >= settings.min_segment_length and (periods or rows.covariates.size):
            known = everything.at(everything.owners < stage)
            if len(known) < ROWS_PER_COVARIATE * (known.covariates.shape[1] + 1):
                known = replace(known, covariates=known.covariates[:, :0])
            clock = Clock(axis, known.t)
            pilot = find_shared_terms(
                known, clock, seasonality, settings, rows.categories
            )
        y, clock = past.y, Clock(axis, past.t)
        if pilot is not None:
            y = y - pilot.design.finished().values(clock, past.covariates)
        early = None
        if family_type(settings).is_calibrated:
            is_early = past.owners < max(stage, 1)
            early = past.at(is_early).samples(y[is_early])
        yield asked, past.samples(y), early


def warn_if_skipping(fit: FittedSeries, t: Floats) -> None:
    """Warn if the times `t` leave a gap after the training rows."""
    times = _training_times(fit)
    times = np.unique(times[~np.isnan(times)])[-LATEST_GAPS:]
    gaps, later = np.diff(times), t[t > times[-1]]
    if len(gaps) < FEWEST_GAPS or not len(later):
        return
    if later.min() - times[-1] > TOO_LONG * gaps.max():
        last, first = fit.axis.format(np.array([times[-1], later.min()]))
        warn_caller(
            f"The fit ends at {last} and these rows begin at {first}, so their "
            "features know nothing of any rows in between. Pass those in the same "
            "call, or add them with partial_fit."
        )


def warn_of_another_series(fit: FittedSeries, t: Floats, y: Floats) -> None:
    """Warn if most rows are at training times, but have other values."""
    times, values = _training_times(fit), fit.rows_for("causal=True").y
    order = times.argsort()
    first, stop = (times[order].searchsorted(t, side) for side in ("left", "right"))
    is_single = (stop == first + 1) & ~np.isnan(t) & ~np.isnan(y).any(axis=1)
    known = values[order[first[is_single]]]
    differs = (np.abs(y[is_single] - known) > 1e-6 * np.abs(known)).any(axis=1)
    if 2 * np.count_nonzero(differs) > len(t):
        warn_caller(
            "These rows are at the times of the fit but have another signal, which is "
            "ignored: their features are those of the training series. For several "
            "series use ByGroup, or fit this one."
        )


def _training_times(fit: FittedSeries) -> Floats:
    return fit.axis.encode(fit.rows_for("causal=True").time)
