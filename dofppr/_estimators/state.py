"""An estimator's attributes as a stored state, and back from any format version."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._common import pack, unpack
from .._fit import (
    NO_CHOICE,
    Options,
    lists_of_version_3,
    on_axis,
    options_fields,
    record_fields,
    record_from,
)
from .._results import PiecewisePolynomial, curve_of
from .._solvers import Settings
from .covariates import Covariates
from .parameters import Parameters

State = dict[str, Any]
ReadOptions = Callable[[Parameters], Options]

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
    "model_averaging": False,
    "degrees": None,
    "monotonic": None,
    "distribution": "normal",
}
RELEASED_DETECTOR = {"causal": False, "min_change": None}
RELEASED_REGRESSOR = {"residuals": "ignore"}


def stored_state(attributes: State) -> State:
    state = dict(attributes)
    # With a time zone they are a pandas object, whose pickles change with its releases.
    state.pop("breakpoints_", None)
    if "_record" in state:
        state["_record"] = record_fields(state["_record"])
    return pack(state)


def restored_state(state: State, read_options: ReadOptions) -> State:
    own = RELEASED_DETECTOR if "features" in state else RELEASED_REGRESSOR
    state = RELEASED | own | state
    if "_format_version" in state:
        state = _from_version_1(state)
    attributes = unpack(state)
    if "model_" not in attributes:
        return attributes
    if "_record" not in attributes:
        if "_choice" not in attributes:
            attributes = _absent_before_version_3(attributes) | attributes
        attributes = _from_version_3(attributes, read_options)
    if "covariate_names_" not in attributes:
        covariates = Covariates(attributes["_covariate_positions"], {})
        names = np.array(covariates.names(attributes.get("_labels")), object)
        attributes |= {"covariate_names_": names, "_covariate_levels": {}}
    attributes["_record"] = record_from(attributes["_record"])
    attributes["breakpoints_"] = attributes["model_"].breakpoints
    return attributes


def _from_version_1(state: State) -> State:
    """The state under the names of version 2."""
    state["format_version"] = state.pop("_format_version")
    if "_time_position" in state:
        column = state["time_column"]
        label = column if isinstance(column, str) else None
        state["_time_place"] = "column", state.pop("_time_position"), label
    return state


def _absent_before_version_3(attributes: State) -> State:
    """Values for what a fitted estimator of version 1 or 2 may lack."""
    channels, none = curve_of(attributes["model_"]).n_channels, np.empty(0, np.intp)
    return {
        "outliers_": none,
        "periods_": np.empty(0),
        "coef_": np.empty((channels, 0) if channels > 1 else 0),
        "_terms": {
            "seasons": {},
            "drivers": none,
            "coefficients": np.empty((0, channels)),
        },
        "_covariate_positions": [],
        # Version 2 has all the above.
        "channel_scale_": np.ones(channels),
        "_choice": tuple(NO_CHOICE),
        "_finds_changes": False,
        "_shrinks_slopes": False,
    }


def _from_version_3(attributes: State, read_options: ReadOptions) -> State:
    """The attributes, with the fields of the record gathered from among them."""
    curve = curve_of(attributes["model_"])
    # Only `nu_` told whether each segment has a dof for its noise.
    if attributes["nu_"] == curve.dofs + len(curve.degrees):
        attributes["model_"] = PiecewisePolynomial(replace(curve, noise_dofs=1))
    attributes["_record"] = {
        "options": options_fields(_options_of_version_3(attributes, read_options)),
        "rows": attributes.pop("_history", None),
        "outliers": attributes["outliers_"],
        "terms": attributes.pop("_terms"),
        "gamma": attributes["gamma_"],
        "model": attributes["model_"],
        "path": attributes.get("path_"),
        "defers_path": False,
        "average": None,
        "choice": attributes.pop("_choice"),
        "estimates": lists_of_version_3(attributes.pop("_estimates", [[], []]), curve),
    }
    return attributes


def _options_of_version_3(attributes: State, read_options: ReadOptions) -> Options:
    """The options of the fit, as far as the parameters still tell them."""
    curve, scale = curve_of(attributes["model_"]), attributes["channel_scale_"]
    resolved: State = {"channel_scale": None if (scale == 1).all() else scale}
    if not attributes.pop("_finds_changes", True):
        resolved["finds_changes"] = False
    try:
        options = read_options(attributes | resolved)
        settings = on_axis(options.settings, curve.axis)
    except (TypeError, ValueError):  # they were changed after the fit, for the worse
        options = Options(settings := Settings(**resolved))
    if settings.n_segments is not None:  # known breaks may still lie ahead
        settings = replace(settings, n_segments=len(curve.degrees))
    # No gap was bridged then, and a forecast is among the stored estimates.
    shrinks_slopes = attributes.pop("_shrinks_slopes", True)
    return options._replace(settings=settings, mode=None, shrinks_slopes=shrinks_slopes)
