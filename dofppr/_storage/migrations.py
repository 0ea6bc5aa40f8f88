"""Plain steps from each format version to the next, from dict to dict.

A step knows the keys of its two versions and no record of today's code, so it never
changes. A model or a path within an estimator's state has its own version.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .encoding import decoded

# Of pickles and of `to_dict()`. docs/contributing.md says when and how to raise it.
FORMAT_VERSION = 5

State = dict[str, Any]
Step = Callable[[State], State]

# By version: its new parameters, each with the value that keeps the earlier behaviour.
NEW_PARAMETERS: dict[int, State] = {
    2: {
        "outlier_policy": "keep",
        "n_segments": None,
        "continuity": "none",
        "seasonality": None,
        "covariates": None,
    },
    3: {
        "sensitivity": 1.0,
        "channel_scale": None,
        "known_breakpoints": None,
        "variance": "constant",
    },
    4: {
        "model_averaging": False,
        "degrees": None,
        "monotonic": None,
        "distribution": "normal",
    },
}
# The settings of version 4 that no earlier version had, and that were no parameters.
NEW_SETTINGS_OF_4 = {
    "known_times": (),
    "min_change": None,
    "min_degree": 0,
    "listed_degrees": (),
}
# The attributes of version 4 that follow from a fit's record and columns.
DERIVED_IN_4 = (
    *("gamma_", "nu_", "n_segments_", "degrees_", "changepoints_", "outliers_"),
    *("periods_", "coef_", "covariate_names_", "channel_scale_"),
)


class FirstRecord:
    """Holds the fields of a private record of version 1."""

    def __setstate__(self, state: Any) -> None:
        self.fields = _first_fields(state[1] if isinstance(state, tuple) else state)


def upgraded(kind: str, state: Any) -> State:
    """A stored state of any version as one of today's. `kind` is a key of `STEPS`."""
    if isinstance(state, tuple):  # a model or a path of version 1
        state = {"format_version": state[0], **_first_fields(state[1])}
    state = decoded(state)
    version = state.pop("format_version", None) or state.pop("_format_version", None)
    for earlier in range(check_format_version(version), FORMAT_VERSION):
        if step := STEPS[kind].get(earlier):
            state = step(state)
    return state


def check_format_version(version: object) -> int:
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise ValueError(f"The stored format_version, {version!r}, is damaged.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This was stored with format_version {version}, and this release of "
            f"dofppr reads up to {FORMAT_VERSION}. Upgrade dofppr."
        )
    return version


def _adding(**entries: Any) -> Step:
    return lambda state: entries | state


def _first_fields(attributes: State) -> State:
    return {name.lstrip("_"): _fields_of(value) for name, value in attributes.items()}


def _fields_of(value: Any) -> Any:
    return value.fields if isinstance(value, FirstRecord) else value


def _json_1_to_2(state: State) -> State:
    axis = {"date_order": None, **state["time_axis"]}
    return state | {"time_axis": axis, "is_kink": None}


def _curve_1_to_2(state: State) -> State:
    if rows := state["pieces"].get("functions"):
        state["pieces"]["functions"] = [list(map(_fields_of, row)) for row in rows]
    axis = state["axis"] | {"date_order": None}
    return state | {"lengths": state["samples"], "axis": axis, "is_kink": None}


def _path_1_to_2(state: State) -> State:
    start, stop, dofs, _, last_model = state["segments"].T
    links = {"stop": stop, "last_model": last_model, "start": start, "dofs": dofs}
    names = "gammas", "thresholds", "dofs", "n_segments", "rss"
    series = state["series"]
    series["axis"]["date_order"] = None
    return state | {
        "models": {name: state[name] for name in names} | {"links": links},
        "series": series | {"replicates": None, "span": series["t"][[0, -1]].tolist()},
        "cv_floor": None,
    }


def _path_2_to_3(state: State) -> State:
    floor = state["cv_floor"]
    return state | {"cv_bounds": None if floor is None else (floor, math.inf)}


def _path_3_to_4(state: State) -> State:
    return state | {"settings": _settings_of_4(state["settings"])}


def _path_4_to_5(state: State) -> State:
    return state | {"settings": _settings_4_to_5(state["settings"])}


def _settings_of_4(earlier: State) -> State:
    parameters = NEW_PARAMETERS[2] | NEW_PARAMETERS[3] | NEW_PARAMETERS[4]
    return parameters | NEW_SETTINGS_OF_4 | earlier


def _settings_4_to_5(settings: State) -> State:
    return settings | {
        "known_breakpoints": settings["known_times"],
        "degrees": settings["listed_degrees"] or settings["min_degree"] or None,
        "degree_cost": 1.0,
    }


def _is_detector(state: State) -> bool:
    return "features" in state


def _estimator_1_to_2(state: State) -> State:
    own = {"causal": False} if _is_detector(state) else {}
    if "_time_position" in state:
        label = state["time_column"] if isinstance(state["time_column"], str) else None
        state["_time_place"] = "column", state.pop("_time_position"), label
    return NEW_PARAMETERS[2] | own | state


def _estimator_2_to_3(state: State) -> State:
    own = {} if _is_detector(state) else {"residuals": "ignore"}
    state = NEW_PARAMETERS[3] | own | state
    if "model_" not in state:
        return state
    # A fit of version 1 has no rows, outliers or shared terms.
    channels = _channels(state["model_"])
    none = np.empty(0, np.intp)
    terms = {"seasons": [], "drivers": none, "coefficients": np.empty((0, channels))}
    absent: State = {"outliers_": none, "_terms": terms, "_covariate_positions": []}
    state = absent | state
    state["_terms"]["seasons"] = {
        index: {
            "cycle": (length, clock),
            "columns": np.array(columns),
            "centres": np.array(centres),
            "seen": None,
        }
        for index, (length, clock, columns, centres) in enumerate(
            state["_terms"]["seasons"]
        )
    }
    return state | {
        "channel_scale_": np.ones(channels),
        "_choice": (0, 0, 0),
        "_finds_changes": False,
    }


def _channels(model: Any) -> int:
    pieces = decoded(model.__getstate__())["pieces"]
    if "functions" in pieces:
        return len(pieces["functions"][0])
    return pieces["coefficients"].shape[2]


def _estimator_3_to_4(state: State) -> State:
    own = {"min_change": None} if _is_detector(state) else {}
    state = NEW_PARAMETERS[4] | own | state
    if "model_" not in state:
        return state
    model = decoded(state["model_"].__getstate__())
    # Only `nu_` told whether each segment has a dof for its noise.
    if model["is_kink"] is None and state["nu_"] == np.sum(model["degrees"] + 2):
        model["noise_dofs"] = 1
    state["_record"] = {
        "options": _options_of_3(state, model),
        "rows": state.pop("_history", None),
        "outliers": state["outliers_"],
        "terms": state.pop("_terms"),
        "gamma": state["gamma_"],
        "model": model,
        "path": None,
        "defers_path": False,
        "choice": state.pop("_choice"),
    }
    for name in "_estimates", "_finds_changes", "_shrinks_slopes":
        state.pop(name, None)
    return {"_labels": None, "_covariate_levels": {}} | state | {"model_": model}


def _options_of_3(state: State, model: State) -> State:
    """The options of a fit of version 3: as its model tells them, and else as the
    parameters do, which may have been changed since."""
    scale, is_known = state["channel_scale_"], model["is_known"]
    known = () if is_known is None else tuple(model["breaks"][is_known].tolist())
    is_causal = bool(state.get("causal"))
    finds_changes = state.get("_finds_changes", _is_detector(state) and not is_causal)
    is_default = isinstance(state["gamma"], str) and state["cv_loss"] == "auto"
    is_robust = state["gamma"] == "robust"
    omits = is_robust or (is_default and not is_causal and (finds_changes or known))
    settings = _settings_of_4(state) | {
        "known_times": known,
        "n_segments": state["n_segments"] and len(model["degrees"]),
        "variance": "per_segment" if model["noise_dofs"] else "constant",
        "channel_scale": None if (scale == 1).all() else tuple(scale.tolist()),
        "extrapolation": model["extrapolation"],
        "finds_changes": finds_changes,
    }
    if settings["outlier_policy"] == "auto":
        settings["outlier_policy"] = "omit" if omits else "keep"
    has_seasons = state["_terms"]["seasons"] or isinstance(state["seasonality"], str)
    return {
        "settings": settings,
        "periods": state["seasonality"] if has_seasons else None,
        "mode": "forecast" if state["extrapolation"] == "forecast" else None,
        "follows": state.get("residuals") == "follow",
        "averages": False,
    }


def _estimator_4_to_5(state: State) -> State:
    state["degree_cost"] = "auto"
    if _is_detector(state):
        state["horizon"] = None
    if "model_" not in state:
        return {"attributes": state, "fitted": None}
    record, shown = state.pop("_record"), state.pop("model_")
    if "path_" in state:  # also a deferred one, once it was read
        record |= {"path": state.pop("path_"), "defers_path": False}
    kind, position, label = state.pop("_time_place")
    levels = state.pop("_covariate_levels")
    record["shares"] = {
        state["_covariate_positions"].index(at): np.array([*shares.values()])
        for at, shares in levels.items()
    }
    is_series = kind != "column" and not state["_covariate_positions"]
    holds_signal = state.get("signal_column") is not None or (
        _is_detector(state) and is_series and state["time_column"] is None
    )
    fitted = {
        "holds_signal": holds_signal,
        "record": {"format_version": 4, **record},
        "assigned_model": None if shown is record["model"] else _state_of(shown),
        "time": {"kind": kind, "position": position, "label": label},
        "covariates": state.pop("_covariate_positions"),
        "levels": {at: list(shares.items()) for at, shares in levels.items()},
        "width": state.pop("n_features_in_"),
        "labels": state.pop("_labels", None),
        "feature_names": state.pop("feature_names_in_", None),
    }
    attributes = {name: state[name] for name in state if name not in DERIVED_IN_4}
    return {"attributes": attributes, "fitted": fitted}


def _fit_4_to_5(state: State) -> State:
    options, rows = state["options"], state["rows"]
    settings, seasons = options["settings"], list(state["terms"]["seasons"].values())
    for season in seasons:
        length, clock, zone = (*season["cycle"], None)[:3]
        season |= {"period": length, "clock": clock, "zone": zone}
    shares = state.pop("shares", {})
    if rows is not None:
        columns = list(rows["covariates"].T)
        for index, own in sorted(shares.items()):  # from a column for each level
            levels = slice(index, index + len(own))
            columns[levels] = [np.argmax(columns[levels], axis=0)]
        covariates = np.column_stack([rows["covariates"][:, :0], *columns])
        rows |= {"covariates": covariates, "shares": shares}
        if isinstance(rows["times"], dict):
            rows["times"].setdefault("offsets", None)
    return state | {
        "options": {
            "settings": _settings_4_to_5(settings),
            "seasonality": options["periods"],
            "mode": options["mode"],
            "follows_residuals": options["follows"],
            "model_averaging": options["averages"],
            "finds_changes": settings["finds_changes"],
        },
        "terms": state["terms"] | {"seasons": seasons, "shares": shares},
        "evening": "none",
        "model": _state_of(state["model"]),
        "path": None if state["path"] is None else _state_of(state["path"]),
        "choice": dict(
            zip(["rows", "dofs", "rows_read"], state["choice"], strict=True)
        ),
    }


def _state_of(result: Any) -> State:
    """Up to version 4, a state held its model and its path as objects. Pickle has
    opened those by now, so their states are of today's version."""
    return result if isinstance(result, dict) else result.__getstate__()


def _panel_4_to_5(state: State) -> State:
    groups, unfitted = state.pop("estimators_", None), state.pop("_unfitted", [])
    pairs = None if groups is None else list(groups.items())
    waiting = {"unfitted": unfitted, "waiting_rows": [None] * len(unfitted)}
    return {"attributes": state, "groups": pairs, **waiting}


# By kind of state and version: the step to the next version, if that differs.
STEPS: dict[str, dict[int, Step]] = {
    "json": {1: _json_1_to_2, 2: _adding(is_known=None), 3: _adding(noise_dofs=0)},
    "curve": {1: _curve_1_to_2, 2: _adding(is_known=None), 3: _adding(noise_dofs=0)},
    "path": {1: _path_1_to_2, 2: _path_2_to_3, 3: _path_3_to_4, 4: _path_4_to_5},
    "estimator": {
        1: _estimator_1_to_2,
        2: _estimator_2_to_3,
        3: _estimator_3_to_4,
        4: _estimator_4_to_5,
    },
    "fit": {4: _fit_4_to_5},
    "panel": {4: _panel_4_to_5},
    "additive": {},
}
