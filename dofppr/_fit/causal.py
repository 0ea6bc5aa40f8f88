"""Features that use only the samples before their time, or before its horizon."""

from collections.abc import Sequence
from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from .._averaging import Track, Tracked
from .._common import (
    Floats,
    Ints,
    Seasonality,
    SharedTerms,
    SortedRows,
    no_terms,
)
from .._inputs import (
    Clock,
    Horizon,
    complete_rows,
    count_seen,
    periods_found,
    seasonality_on,
    sort_rows,
)
from .._seasons import find_shared_terms
from .._solvers import Settings, progress
from .features import columns_of, feature_names
from .history import History
from .known_breaks import known_times

# The shared terms are estimated anew after these numbers of samples, each half more.
STAGES = np.r_[0, np.ceil(8 * 1.5 ** np.arange(60))].astype(np.intp)
# With fewer rows for each covariate, their effects could cancel at any size.
ROWS_PER_COVARIATE = 2
# Cycles are estimated from at least so many of the latest samples, and turns.
ENOUGH_SAMPLES, ENOUGH_TURNS = 3000, 50


class Bookmark(NamedTuple):
    """Where a call left off, so that serving a row need not track all earlier ones."""

    problem: tuple[int, Settings, Seasonality]  # with its stage
    digest: bytes  # of the samples that the terms and the track have seen
    terms: SharedTerms
    track: Track


def causal_features(
    history: History,
    t: Floats,
    covariates: Floats,
    horizon: Horizon | None,
    features: Sequence[str],
) -> Floats:
    """The features by time and column."""
    columns = np.tile(_without_history(history.mean, features), (len(t), 1))
    columns[np.isnan(t)] = np.nan
    if not complete_rows(history.rows).any():
        return columns
    past, timed = Past(history), np.flatnonzero(~np.isnan(t))
    stops = np.zeros(len(t), np.intp)
    stops[timed] = count_seen(past.samples.t, t[timed], horizon, history.axis)
    stages = past.stages_at(stops)
    with progress(past.settings, len(past.samples)):
        for stage in np.unique(stages[stops > 0]).tolist():
            own = (stages == stage) & (stops > 0)
            terms, source = past.tracked(stage, stops[own], t[own])
            clock = Clock(history.axis, t[own])
            columns[own] = columns_of(source, terms, clock, covariates[own], features)
    return columns


class Past:
    """A history's samples, tracked less the shared terms that were known by then."""

    def __init__(self, history: History) -> None:
        self._history, options = history, history.options
        self._rows = sort_rows(history.rows, history.axis).distinct()[0]
        self.samples = self._rows.samples(self._rows.y)
        known = known_times(options, self.samples.t, history.axis).tolist()
        self.settings = replace(
            options.settings,
            known_breakpoints=tuple(known) or options.settings.known_breakpoints,
            # A fit has chosen these two from all its rows.
            degree_cost=1.0,
            channel_scale=None,
        )
        self._seasonality = _seasonality_of(history, self.samples.t)

    def stages_at(self, stops: Ints) -> Ints:
        """For each number of samples seen, how many of those give the shared terms."""
        if not self._seasonality.cycles and not self._rows.covariates.size:
            return np.zeros_like(stops)
        return STAGES[STAGES.searchsorted(stops, "right") - 1]

    def tracked(
        self, stage: int, stops: Ints, t: Floats
    ) -> tuple[SharedTerms, Tracked]:
        """The stage's terms, and the features at `t` after so many samples each."""
        bookmarks, first = self._history.bookmarks, int(stops.min()) - 1
        problem, found = (
            (stage, self.settings, self._seasonality),
            bookmarks.get("last"),
        )
        if (
            found
            and found.problem == problem
            and len(found.track) <= first
            and found.digest == self._digest(max(len(found.track), stage))
        ):
            terms, track = found.terms, found.track
        else:
            terms = self._shared_terms(stage)
            track = Track.begin(self.settings, self.samples.n_channels)

        track = track.extended(self.samples, self._less(terms, len(track), first))[0]
        digest = self._digest(max(first, stage))
        bookmarks["last"] = Bookmark(problem, digest, terms, track)
        last = int(stops.max())
        _, means = track.extended(self.samples, self._less(terms, first, last))
        has_reach = self._history.options.mode == "auto"
        means, extrapolation = means.at(stops - 1 - first), self.settings.extrapolation
        return terms, Tracked(means, t, extrapolation, has_reach)

    def _shared_terms(self, count: int) -> SharedTerms:
        """The cycles and the covariates' effects, by the first samples alone."""
        none = no_terms(self.samples.n_channels)
        if count < self.settings.fewest_samples:
            return none
        rows = self._between(self._first_needed(count), count)
        columns = rows.coding.columns(rows.covariates)
        varying = np.count_nonzero((columns != columns[[0] * len(rows)]).sum(axis=0))
        if len(rows) < ROWS_PER_COVARIATE * (varying + 1):
            rows = replace(rows, covariates=0 * rows.covariates)
        scale = np.ptp(rows.y, axis=0)
        scale[scale == 0] = 1
        pilot = find_shared_terms(
            replace(rows, y=rows.y / scale),
            Clock(self._history.axis, rows.t),
            self._seasonality,
            self.settings,
        )
        if pilot is None:
            return none
        terms = pilot.design.finished()
        return replace(terms, coefficients=terms.coefficients * scale)

    def _first_needed(self, count: int) -> int:
        """The latest samples tell a cycle well enough, but may lack a level."""
        if self._rows.covariates.size:
            return 0
        t, longest = self.samples.t, max(one.length for one in self._seasonality.cycles)
        by_turns = int(t.searchsorted(t[count - 1] - ENOUGH_TURNS * longest))
        return max(min(by_turns, count - ENOUGH_SAMPLES), 0)

    def _less(self, terms: SharedTerms, start: int, stop: int) -> Floats:
        """Some samples' values, less the terms."""
        if not len(terms) or start == stop:
            return np.ascontiguousarray(self.samples.y[start:stop])
        rows = self._between(start, stop)
        shared = terms.values(Clock(self._history.axis, rows.t), rows.covariates)
        return np.ascontiguousarray(rows.samples(rows.y - shared).y)

    def _between(self, start: int, stop: int) -> SortedRows:
        owners = self._rows.owners
        return self._rows.at((start <= owners) & (owners < stop))

    def _digest(self, count: int) -> bytes:
        rows = self._rows
        table = np.c_[rows.t, rows.weights, rows.y, rows.covariates][
            : rows.bounds[count]
        ]
        return sha256(table.tobytes()).digest()


def _seasonality_of(history: History, t: Floats) -> Seasonality:
    """The cycles that were asked for."""
    periods = history.options.periods
    if periods == "auto":
        periods = periods_found(history.found_periods, history.axis)
    return seasonality_on(periods, history.axis, t, history.rows.time)


def _without_history(mean: Floats, features: Sequence[str]) -> Floats:
    """The features of a row before which no sample is known."""
    parts = (
        mean
        if name in ("trend", "prediction")
        else np.zeros(len(feature_names([name], len(mean))))
        for name in features
    )
    return np.concatenate(list(parts))
