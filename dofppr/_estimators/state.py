"""An estimator's attributes as a stored state, and back."""

from typing import Any

import numpy as np

from .._common import Cycle, Profile, Season, Seen, SharedTerms, no_terms, pack, unpack
from .._inputs import Column, Dates, Rows
from .._new_times import Estimates
from .._results import curve_of
from .growth import NO_CHOICE, Choice
from .history import History

# For each parameter that may be newer than a state: the value with which the estimator
# behaves as it did.
RELEASED = {
    "outlier_policy": "keep",
    "n_segments": None,
    "continuity": "none",
    "seasonality": None,
    "covariates": None,
    "sensitivity": 1.0,
    "channel_scale": None,
    "known_breakpoints": None,
    "variance": "constant",
}
RELEASED_DETECTOR = {"causal": False}
RELEASED_REGRESSOR = {"residuals": "ignore"}


def stored_state(attributes: dict[str, Any]) -> dict[str, Any]:
    state = dict(attributes)
    # With a time zone they are a pandas object, whose pickles change with its releases.
    state.pop("breakpoints_", None)
    if "_history" in state:
        state["_history"] = _rows_fields(state["_history"].rows)
    if "_terms" in state:
        state["_terms"] = _terms_fields(state["_terms"])
    if "_choice" in state:
        state["_choice"] = tuple(state["_choice"])
    if "_estimates" in state:
        state["_estimates"] = state["_estimates"].as_lists()
    return pack(state)


def restored_state(state: dict[str, Any]) -> dict[str, Any]:
    own = RELEASED_DETECTOR if "features" in state else RELEASED_REGRESSOR
    attributes = RELEASED | own | state
    if "_format_version" in attributes:  # its name in version 1
        attributes["format_version"] = attributes.pop("_format_version")
    if "_time_position" in attributes:  # likewise
        column = attributes["time_column"]
        label = column if isinstance(column, str) else None
        attributes["_time_place"] = "column", attributes.pop("_time_position"), label
    attributes = unpack(attributes)
    if stored := attributes.get("_history"):
        attributes["_history"] = History(_rows_from(stored))
    if stored := attributes.get("_terms"):
        attributes["_terms"] = _terms_from(stored)
    if stored := attributes.get("_estimates"):
        attributes["_estimates"] = Estimates.from_lists(stored)
    if "model_" in attributes:
        if "_choice" not in attributes:
            attributes = _absent_in_earlier_versions(attributes) | attributes
        attributes["_choice"] = Choice(*attributes["_choice"])
        attributes["breakpoints_"] = attributes["model_"].breakpoints
    return attributes


def _absent_in_earlier_versions(attributes: dict[str, Any]) -> dict[str, Any]:
    channels = curve_of(attributes["model_"]).n_channels
    terms = no_terms(channels)
    return {
        "outliers_": np.empty(0, np.intp),
        "periods_": np.empty(0),
        "coef_": terms.by_covariate(terms.coefficients, 0),
        "_terms": terms,
        "_covariate_positions": [],
        # Version 2 has all the above.
        "channel_scale_": np.ones(channels),
        "_choice": NO_CHOICE,
        "_finds_changes": False,
        "_shrinks_slopes": False,
    }


def _rows_fields(rows: Rows) -> dict[str, Any]:
    fields = rows._asdict()
    times, missing = fields.pop("time")
    times = times._asdict() if isinstance(times, Dates) else times
    return {"times": times, "missing": missing, **fields}


def _rows_from(fields: dict[str, Any]) -> Rows:
    times, missing = fields.pop("times"), fields.pop("missing")
    times = Dates(**times) if isinstance(times, dict) else times
    return Rows(Column(times, missing), **fields)


def _terms_fields(terms: SharedTerms) -> dict[str, Any]:
    seasons = {index: _season_fields(one) for index, one in enumerate(terms.seasons)}
    return vars(terms) | {"seasons": seasons}


def _season_fields(season: Season | Profile) -> dict[str, Any]:
    seen = season.seen and vars(season.seen)
    return vars(season) | {"cycle": tuple(season.cycle), "seen": seen}


def _terms_from(fields: dict[str, Any]) -> SharedTerms:
    if isinstance(stored := fields["seasons"], dict):
        seasons = tuple(map(_season_from, stored.values()))
    else:  # version 2
        seasons = tuple(
            Season(Cycle(length, clock), np.array(columns, np.intp), np.array(centres))
            for length, clock, columns, centres in stored
        )
    drivers = fields["drivers"].astype(np.intp)
    return SharedTerms(seasons, drivers, fields["coefficients"])


def _season_from(fields: dict[str, Any]) -> Season | Profile:
    seen = fields["seen"] and Seen(**fields["seen"])
    fields = fields | {"cycle": Cycle(*fields["cycle"]), "seen": seen}
    return Profile(**fields) if "levels" in fields else Season(**fields)
