"""An estimator's attributes as a stored state, and back."""

from typing import Any

import numpy as np

from .._common import pack, unpack

# For each parameter that is newer than a stored estimator, the value with which it
# behaves as it did.
RELEASED_BEHAVIOUR: dict[str, Any] = {"outlier_policy": "keep"}


def stored_state(attributes: dict[str, Any]) -> dict[str, Any]:
    # With a time zone they are a pandas object, whose pickles change with its releases.
    return pack(
        {name: attributes[name] for name in attributes if name != "breakpoints_"}
    )


def restored_state(state: dict[str, Any]) -> dict[str, Any]:
    attributes = RELEASED_BEHAVIOUR | state
    if "_format_version" in attributes:  # its name in version 1
        attributes["format_version"] = attributes.pop("_format_version")
    if "_time_position" in attributes:  # likewise
        column = attributes["time_column"]
        label = column if isinstance(column, str) else None
        attributes["_time_place"] = "column", attributes.pop("_time_position"), label
    attributes = unpack(attributes)
    if "model_" in attributes:
        attributes["breakpoints_"] = attributes["model_"].breakpoints
        attributes.setdefault("outliers_", np.empty(0, np.intp))
    return attributes
