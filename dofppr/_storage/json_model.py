"""The JSON-safe form of a model. docs/api.md describes the fields."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common import check_integer, check_number, check_option
from .._inputs import KINDS, ORDERS, TimeAxis, zone_from_name
from .._results import Curve
from .._solvers import EXTRAPOLATIONS, NewtonPieces
from .migrations import FORMAT_VERSION, check_format_version, upgraded
from .schema import axis_fields, axis_from

# What NumPy may read a list as, and the words for that.
ARRAY_KINDS: dict[type, tuple[str, str]] = {
    float: ("if", "finite numbers"),
    np.intp: ("i", "integers"),
    bool: ("b", "booleans"),
}


def curve_as_json(curve: Curve) -> dict[str, Any]:
    pieces = curve.newton("to_dict()")
    return {
        "format_version": FORMAT_VERSION,
        "time_axis": axis_fields(curve.axis),
        "extrapolation": curve.extrapolation,
        "breakpoints": curve.breaks.tolist(),
        "changepoints": curve.changepoints.tolist(),
        "is_kink": None if curve.is_kink is None else curve.is_kink.tolist(),
        "is_known": None if curve.is_known is None else curve.is_known.tolist(),
        "noise_dofs": curve.noise_dofs,
        "segments": [
            {
                "first": float(curve.first[segment]),
                "last": float(curve.last[segment]),
                "samples": int(curve.lengths[segment]),
                "degree": int(curve.degrees[segment]),
                "rss": float(curve.rss[segment]),
                "scale": float(pieces.scales[segment]),
                "nodes": pieces.nodes[segment, :dofs].tolist(),
                "coefficients": pieces.coefficients[segment, :dofs].tolist(),
            }
            for segment, dofs in enumerate(pieces.dofs)
        ],
    }


def curve_from_json(data: Mapping[str, Any]) -> Curve:
    """The curve of a dict. Every field is checked, so that no kernel can misread."""
    if not isinstance(data, Mapping) or "format_version" not in data:
        raise ValueError(
            "from_dict needs the dict that to_dict() returned, with its format_version."
        )
    check_format_version(data["format_version"])
    try:
        return _load_curve(upgraded("json", dict(data)))
    except (KeyError, TypeError, ValueError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(
            f"The stored model is damaged: {str(fault).rstrip('.')}. Store it again "
            "with to_dict()."
        ) from error


def _load_curve(data: Mapping[str, Any]) -> Curve:
    segments = data["segments"]
    _require(isinstance(segments, list) and len(segments) > 0, "there are no segments")
    count = len(segments)

    def column(key: str, dtype: type) -> NDArray[Any]:
        return _array([segment[key] for segment in segments], key, dtype, (count,))

    first, last = column("first", float), column("last", float)
    breaks = _array(data["breakpoints"], "breakpoints", float, (count - 1,))
    _require(
        (first <= last).all()
        and (last[:-1] < first[1:]).all()
        and ((last[:-1] <= breaks) & (breaks <= first[1:])).all(),
        "the segments and breakpoints are out of order",
    )

    def flags(key: str) -> NDArray[Any] | None:
        stored = data[key]
        return None if stored is None else _array(stored, key, bool, (count - 1,))

    modes = (*EXTRAPOLATIONS, "zero")
    curve = Curve(
        pieces=_load_pieces(segments, column("scale", float)),
        degrees=column("degree", np.intp),
        changepoints=_array(
            data["changepoints"], "changepoints", np.intp, (count - 1,)
        ),
        first=first,
        last=last,
        breaks=breaks,
        lengths=column("samples", np.intp),
        rss=column("rss", float),
        axis=_load_axis(data["time_axis"]),
        extrapolation=check_option("extrapolation", data["extrapolation"], modes),
        is_kink=flags("is_kink"),
        is_known=flags("is_known"),
        noise_dofs=check_integer("noise_dofs", data["noise_dofs"], 0),
    )
    counts = np.r_[curve.degrees, curve.changepoints, curve.lengths, curve.rss]
    _require((counts >= 0).all(), "a degree, a position, a count or a cost is negative")
    return curve


def _load_pieces(segments: list[Any], scales: NDArray[Any]) -> NewtonPieces:
    dofs = np.array([len(segment["nodes"]) for segment in segments], np.intp)
    shape = np.shape(segments[0]["coefficients"])
    _require(
        dofs.min() > 0 and len(shape) == 2 and shape[1] > 0,
        "a segment has no nodes or no table of coefficients",
    )
    _require((scales != 0).all(), "a scale is 0")
    nodes = np.zeros((len(dofs), dofs.max()))
    coefficients = np.zeros((*nodes.shape, shape[1]))
    for index, (segment, count) in enumerate(zip(segments, dofs.tolist(), strict=True)):
        nodes[index, :count] = _array(segment["nodes"], "nodes", float, (count,))
        coefficients[index, :count] = _array(
            segment["coefficients"], "coefficients", float, (count, shape[1])
        )
    return NewtonPieces(nodes, scales, coefficients, dofs)


def _load_axis(stored: Mapping[str, Any]) -> TimeAxis:
    axis = axis_from(stored)
    check_option("kind", axis.kind, KINDS)
    check_option("resolution", axis.resolution, ("s", "us", "ns"))
    if axis.date_order is not None:
        check_option("date_order", axis.date_order, ORDERS)
    check_number("origin_nanoseconds", axis.origin_nanoseconds)
    limit = 2**64 if axis.kind == "number" else 2**63
    _require(
        type(axis.origin) is int and -(2**63) <= axis.origin < limit,
        "origin is not a 64-bit integer",
    )
    _require((axis.zone is None) != (axis.kind == "aware"), "zone contradicts kind")
    if axis.zone is not None:
        try:
            zone_from_name(axis.zone)
        except (KeyError, OSError) as error:
            raise ValueError(f"the zone {axis.zone!r} is unknown") from error
    return axis


def _array(values: Any, key: str, dtype: type, shape: tuple[int, ...]) -> NDArray[Any]:
    array = np.array(values)
    kinds, wanted = ARRAY_KINDS[dtype]
    _require(
        array.shape == shape
        and (array.size == 0 or array.dtype.kind in kinds)
        and np.isfinite(array).all(),
        f"{key} must be {wanted} of shape {shape}",
    )
    return array.astype(dtype)


def _require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
