"""Features that use only the samples before their time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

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
from .._noise import variance_floors
from .._results import PrefixCurves
from .._seasons import find_shared_terms
from .._selection import screen_in_order
from .._solvers import Settings, family_for, solver_for
from .features import compute_features
from .fitting import series_of
from .history import History

# Shared terms and the variances' floors are estimated anew after these numbers of
# samples, each half more.
STAGES = np.r_[0, np.ceil(8 * 1.5 ** np.arange(60))]


def causal_features(
    history: History,
    later: Rows | None,
    time: Column,
    settings: Settings,
    periods: Periods,
    features: Sequence[str],
    scale: Floats,
    shrinks_slopes: bool,
) -> Floats:
    """`later` rows continue the history for this call only. `gamma` is a number."""
    rows = history.rows if later is None else concatenate_rows(history.rows, later)
    rows = rows._replace(y=rows.y / scale)
    series = series_of(rows, settings)
    t, gamma = series.axis.encode(time), float(settings.gamma)
    end = np.inf if later is None else series.axis.encode(later.time).min()
    is_staged = bool(periods or rows.covariates.size or settings.has_spreads)

    def features_at(t: Floats, samples: Samples, settings: Settings) -> Floats:
        samples, settled_at = _screened(samples, settings)
        family = family_for(samples, settings)
        # Another stage changes every cost, so no solve can be resumed.
        if is_staged or not settings.is_unconstrained:
            models = solver_for(family).prefixes(gamma)
        else:
            models = history.prefixes(family, gamma, int(samples.t.searchsorted(end)))
        curves = PrefixCurves(models, settled_at.searchsorted(t), t, shrinks_slopes)
        return compute_features(curves, t, features, scale)

    if not is_staged:
        return features_at(t, series.samples, settings)
    places, parts = [], []
    for asked, samples, own in _stages(rows, series, t, settings, periods):
        places.append(np.flatnonzero(asked))
        parts.append(features_at(t[asked], samples, own))
    return np.concatenate(parts)[np.concatenate(places).argsort()]


def _screened(samples: Samples, settings: Settings) -> tuple[Samples, Floats]:
    """Those that are no outliers, and the time at which each is known to be none."""
    if settings.outlier_policy == "keep":
        return samples, samples.t
    kept, settled = screen_in_order(samples)
    rest = Samples(samples.t[kept], samples.y[kept], samples.weights[kept])
    return rest, np.r_[samples.t, np.inf][settled]


def _stages(
    rows: Rows, series: Series, t: Floats, settings: Settings, periods: Periods
) -> Iterator[tuple[Mask, Samples, Settings]]:
    """Some of the times, and the samples less shared terms from before those times."""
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
            clock = Clock(series.axis, known.t)
            pilot = find_shared_terms(known, clock, seasonality, settings)
        y, clock = past.y, Clock(series.axis, past.t)
        if pilot is not None:
            y = y - pilot.design.finished().values(clock, past.covariates)
        own = settings
        if settings.has_spreads:
            is_early = past.owners < max(stage, 1)
            floors = variance_floors(past.at(is_early).samples(y[is_early]))
            own = replace(settings, variance_floors=tuple(floors.tolist()))
        yield asked, past.samples(y), own
