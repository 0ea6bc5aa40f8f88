"""Checks of those parameters that take several kinds of value."""

from collections.abc import Mapping, Set
from contextlib import suppress
from typing import Any

import numpy as np

from .._common import check_flag, check_integer, check_number
from ..segment_models import SegmentModel


def fields_for_degrees(degrees: Any, n_segments: Any) -> dict[str, Any]:
    """Return the fields of `Settings` that stand for the parameter `degrees`."""
    is_list = isinstance(degrees, list | tuple | range) or np.ndim(degrees) == 1
    try:
        each = [
            check_integer("", one, 0) for one in (degrees if is_list else [degrees])
        ]
        fields: dict[str, Any] = {"min_degree": min(each), "max_degree": max(each)}
    except ValueError:
        raise ValueError(
            "degrees must be None, an integer >= 0, or a list with one for each "
            f"segment; got {degrees!r}."
        ) from None
    if not is_list:
        return fields
    if n_segments not in (None, len(each)):
        raise ValueError(
            f"degrees lists {len(each)} segment(s), but n_segments={n_segments!r}. "
            "Leave out n_segments, or pass one number for degrees."
        )
    return fields | {"n_segments": len(each), "listed_degrees": tuple(each)}


def check_compute_path(value: Any) -> bool | str:
    if isinstance(value, str) and value == "auto":
        return "auto"
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"compute_path must be 'auto', True or False; got {value!r}.")
    return bool(value)


def check_min_change(size: Any) -> float | str | None:
    if size is None:
        return None
    with suppress(ValueError):
        if not isinstance(size, str):
            return check_number("min_change", size)
        if size.strip().endswith("%"):
            check_number("min_change", float(size.strip()[:-1]))
            return str(size)
    raise ValueError(
        "min_change must be None, a finite number >= 0 in the signal's units, or text "
        f"such as '5%'; got {size!r}."
    )


def check_channel_scale(scale: Any) -> str | tuple[float, ...] | None:
    if scale is None or (isinstance(scale, str) and scale == "noise"):
        return scale and str(scale)
    # A mapping or a set would be read in an order that its owner did not mean.
    if not isinstance(scale, str | Mapping | Set):
        with suppress(TypeError, ValueError):
            entries = np.ravel(scale).tolist() if np.ndim(scale) < 2 else []
            numbers = tuple(check_number("channel_scale", one) for one in entries)
            if numbers and min(numbers) > 0:
                return numbers
    raise ValueError(
        "channel_scale must be None, 'noise', or a list with a positive, finite number "
        f"for each channel; got {scale!r}."
    )


def check_segment_model(model: Any) -> None:
    if isinstance(model, type) or not isinstance(model, SegmentModel):
        raise ValueError(
            "segment_model must be None or an instance with max_dofs, "
            "splitting_never_raises_cost, suffix_costs and fit (see "
            f"dofppr.segment_models.SegmentModel); got {model!r}."
        )
    check_integer("segment_model.max_dofs", model.max_dofs, 1)
    check_flag(
        "segment_model.splitting_never_raises_cost", model.splitting_never_raises_cost
    )
