"""Features that use only the samples before their time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._averaging import Tracked
from .._common import Floats, Mask, Samples
from .._inputs import (
    Clock,
    Column,
    Periods,
    Rows,
    Series,
    concatenate_rows,
    observe,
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
from .flow import series_of
from .record import FittedSeries

# Shared terms, and what a family learns from the samples, are estimated anew after
# these numbers of samples, each half more.
STAGES = np.r_[0, np.ceil(8 * 1.5 ** np.arange(60))]
# With fewer rows for each covariate, their effects could cancel at any size.
ROWS_PER_COVARIATE = 2


def causal_features(
    fit: FittedSeries, later: Rows | None, time: Column, features: Sequence[str]
) -> Floats:
    """The features by time and column. `later` rows continue the fit's, for this call
    only, and may have missing values."""
    rows, options, gamma = fit.rows_for("causal=True"), fit.options, fit.gamma
    periods = options.periods
    rows = rows if later is None else concatenate_rows(rows, later)
    rows = rows._replace(y=rows.y / fit.scale)
    settings = replace(fit.settings.at_penalty(gamma), nan_policy="omit")
    series = series_of(rows, settings)
    t = series.axis.encode(time)
    end = np.inf if later is None else series.axis.encode(later.time).min()
    is_staged = periods or rows.covariates.size or family_type(settings).is_calibrated

    def prefixes(family: Family) -> Prefixes:
        # Another stage changes every cost, so no solve can be resumed.
        if is_staged or not settings.is_unconstrained:
            return solver_for(family).prefixes(gamma)
        lasting = int(family.samples.t.searchsorted(end))
        return fit.checkpoints.prefixes(family, gamma, lasting)

    def features_at(t: Floats, samples: Samples, settings: Settings) -> Floats:
        samples, settled_at = _screened(samples, settings)
        family = family_for(samples, settings)
        stops, has_reach = settled_at.searchsorted(t), options.mode == "auto"
        source = (
            Tracked(family, stops, t, has_reach)
            if options.averages
            else PrefixCurves(
                prefixes(family), stops, t, options.shrinks_slopes, has_reach
            )
        )
        return compute_features(
            source, t, features, lambda: (samples, stops), fit.scale
        )

    places, parts = [], []
    with progress(settings):
        if not is_staged:
            return features_at(t, series.samples, settings)
        for asked, samples, own in _stages(rows, series, t, settings, periods):
            places.append(np.flatnonzero(asked))
            parts.append(features_at(t[asked], samples, own))
    return np.concatenate(parts)[np.concatenate(places).argsort()]


def _screened(samples: Samples, settings: Settings) -> tuple[Samples, Floats]:
    """The samples that are no outliers, and the time at which that is known of each."""
    if settings.outlier_policy == "keep":
        return samples, samples.t
    kept, settled = screen_in_order(samples, settings.known_times)
    rest = Samples(samples.t[kept], samples.y[kept], samples.weights[kept])
    return rest, np.r_[samples.t, np.inf][settled]


def _stages(
    rows: Rows, series: Series, t: Floats, settings: Settings, periods: Periods
) -> Iterator[tuple[Mask, Samples, Settings]]:
    """For each stage: its times among `t`, the samples less the shared terms that were
    known by then, and the settings for those samples."""
    times = series.samples.t
    seasonality = seasonality_on(periods, series.axis, times, rows.time)
    everything = observe(rows, series.axis)[0].distinct()[0]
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
            clock = Clock(series.axis, known.t)
            pilot = find_shared_terms(known, clock, seasonality, settings)
        y, clock = past.y, Clock(series.axis, past.t)
        if pilot is not None:
            y = y - pilot.design.finished().values(clock, past.covariates)
        own, kind = settings, family_type(settings)
        if kind.is_calibrated:
            is_early = past.owners < max(stage, 1)
            own = kind.calibrate(settings, past.at(is_early).samples(y[is_early]))
        yield asked, past.samples(y), own
