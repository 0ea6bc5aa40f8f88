"""The record of a fit as plain fields, and back. The keys are part of the format."""

from typing import Any

import numpy as np

from .._averaging import Average
from .._common import Cycle, Profile, Season, Seen, SharedTerms
from .._inputs import Column, Dates, Rows, read_periods
from .._new_times import parts_as_lists, parts_from_lists
from .._solvers import Settings
from .record import FittedSeries, Options
from .renewal import Choice

Fields = dict[str, Any]


def record_fields(fit: FittedSeries) -> Fields:
    is_averaged = fit.options.averages and not fit.settings.causal
    return {
        "options": options_fields(fit.options),
        "rows": fit.rows and _rows_fields(fit.rows),
        "outliers": fit.outliers,
        "terms": _terms_fields(fit.terms),
        "gamma": fit.gamma,
        "model": fit.model,
        "path": fit.path,
        "defers_path": fit.defers_path,
        "choice": tuple(fit.choice),
        "average": fit.average._asdict() if is_averaged else None,
        "estimates": parts_as_lists(
            fit.estimates.to_store() if fit.has_estimates else {}
        ),
    }


def record_from(fields: Fields) -> FittedSeries:
    fit = FittedSeries(
        options=_options_from(fields["options"]),
        rows=fields["rows"] and _rows_from(fields["rows"]),
        outliers=fields["outliers"].astype(np.intp),
        terms=_terms_from(fields["terms"]),
        gamma=fields["gamma"],
        model=fields["model"],
        path=fields["path"],
        defers_path=fields["defers_path"],
        choice=Choice(*fields["choice"]),
        parts=parts_from_lists(fields["estimates"]),
    )
    if fields["average"] is not None:
        vars(fit)["average"] = Average(**fields["average"])
    return fit


def options_fields(options: Options) -> Fields:
    fields = options._asdict() | {"settings": vars(options.settings)}
    if isinstance(options.periods, list):
        fields["periods"] = [one.given for one in options.periods]
    return fields


def _options_from(fields: Fields) -> Options:
    settings, periods = Settings(**fields["settings"]), read_periods(fields["periods"])
    return Options(**fields)._replace(settings=settings, periods=periods)


def _rows_fields(rows: Rows) -> Fields:
    fields = rows._asdict()
    times, missing = fields.pop("time")
    times = times._asdict() if isinstance(times, Dates) else times
    return {"times": times, "missing": missing, **fields}


def _rows_from(fields: Fields) -> Rows:
    times, missing = fields.pop("times"), fields.pop("missing")
    times = Dates(**times) if isinstance(times, dict) else times
    return Rows(Column(times, missing), **fields)


def _terms_fields(terms: SharedTerms) -> Fields:
    seasons = {index: _season_fields(one) for index, one in enumerate(terms.seasons)}
    return vars(terms) | {"seasons": seasons}


def _season_fields(season: Season | Profile) -> Fields:
    seen = season.seen and vars(season.seen)
    return vars(season) | {"cycle": tuple(season.cycle), "seen": seen}


def _terms_from(fields: Fields) -> SharedTerms:
    if isinstance(stored := fields["seasons"], dict):
        seasons = tuple(map(_season_from, stored.values()))
    else:  # version 2
        seasons = tuple(
            Season(Cycle(length, clock), np.array(columns, np.intp), np.array(centres))
            for length, clock, columns, centres in stored
        )
    drivers = fields["drivers"].astype(np.intp)
    return SharedTerms(seasons, drivers, fields["coefficients"])


def _season_from(fields: Fields) -> Season | Profile:
    seen = fields["seen"] and Seen(**fields["seen"])
    fields = fields | {"cycle": Cycle(*fields["cycle"]), "seen": seen}
    return Profile(**fields) if "levels" in fields else Season(**fields)
