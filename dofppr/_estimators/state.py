"""An estimator's attributes as a stored state, and back."""

from typing import Any

import numpy as np

from .._common import pack, unpack
from .._inputs import Column, Dates, Rows
from .history import History

# For each parameter that may be newer than a state: the value with which the estimator
# behaves as it did.
RELEASED = {"outlier_policy": "keep", "n_segments": None, "continuity": "none"}
RELEASED_DETECTOR = {"causal": False}


def stored_state(attributes: dict[str, Any]) -> dict[str, Any]:
    state = dict(attributes)
    # With a time zone they are a pandas object, whose pickles change with its releases.
    state.pop("breakpoints_", None)
    if "_history" in state:
        (times, missing), y, weights = state["_history"].rows
        times = times._asdict() if isinstance(times, Dates) else times
        state["_history"] = {
            "times": times,
            "missing": missing,
            "y": y,
            "weights": weights,
        }
    return pack(state)


def restored_state(state: dict[str, Any]) -> dict[str, Any]:
    attributes = RELEASED | (RELEASED_DETECTOR if "features" in state else {}) | state
    if "_format_version" in attributes:  # its name in version 1
        attributes["format_version"] = attributes.pop("_format_version")
    if "_time_position" in attributes:  # likewise
        column = attributes["time_column"]
        label = column if isinstance(column, str) else None
        attributes["_time_place"] = "column", attributes.pop("_time_position"), label
    attributes = unpack(attributes)
    if stored := attributes.get("_history"):
        times = stored["times"]
        time = Column(
            Dates(**times) if isinstance(times, dict) else times, stored["missing"]
        )
        attributes["_history"] = History(Rows(time, stored["y"], stored["weights"]))
    if "model_" in attributes:
        attributes["breakpoints_"] = attributes["model_"].breakpoints
        attributes.setdefault("outliers_", np.empty(0, np.intp))
    return attributes
