"""Results as plain fields, and back. The keys are part of the stored format."""

from dataclasses import asdict
from typing import Any

import numpy as np

from .._common import Combination, Replicates, Samples
from .._inputs import Series, TimeAxis
from .._solvers import (
    FunctionPieces,
    ModelPath,
    NewtonPieces,
    Pieces,
    sorted_links,
    split_links,
)
from .curve import Curve

Fields = dict[str, Any]


def curve_fields(curve: Curve) -> Fields:
    pieces = _pieces_fields(curve.pieces)
    return vars(curve) | {"pieces": pieces, "axis": asdict(curve.axis)}


def curve_from(fields: Fields) -> Curve:
    pieces, axis = _pieces_from(fields["pieces"]), TimeAxis(**fields["axis"])
    return Curve(**_with_native_integers(fields | {"pieces": pieces, "axis": axis}))


def series_fields(series: Series) -> Fields:
    samples = series.samples
    return {
        "t": samples.t,
        "y": samples.y,
        "weights": samples.weights,
        "replicates": samples.replicates and vars(samples.replicates),
        "rows": series.rows,
        "axis": asdict(series.axis),
        "span": series.span,
    }


def series_from(fields: Fields) -> Series:
    fields = _with_native_integers(fields)
    rows, axis = fields.pop("rows"), TimeAxis(**fields.pop("axis"))
    if fields.get("replicates"):
        fields["replicates"] = Replicates(**_with_native_integers(fields["replicates"]))
    span = fields.pop("span", None) or tuple(fields["t"][[0, -1]].tolist())
    return Series(Samples(**fields), rows, axis, span)


def models_fields(models: ModelPath) -> Fields:
    return vars(models) | {"links": split_links(models.links)}


def models_from(fields: Fields) -> ModelPath:
    links = sorted_links(**fields["links"])
    return ModelPath(**_with_native_integers(fields | {"links": links}))


def _pieces_fields(pieces: Pieces) -> Fields:
    if isinstance(pieces, NewtonPieces):
        return vars(pieces)
    # A segment model's own functions pickle as they like; ours are private.
    functions = [
        [vars(one) if isinstance(one, Combination) else one for one in channels]
        for channels in pieces.functions
    ]
    return {"functions": functions, "step": pieces.step}


def _pieces_from(fields: Fields) -> Pieces:
    if "functions" not in fields:
        return NewtonPieces(**_with_native_integers(fields))
    functions = tuple(
        tuple(one if callable(one) else Combination(**one) for one in channels)
        for channels in fields["functions"]
    )
    return FunctionPieces(functions, fields["step"])


def _with_native_integers(fields: Fields) -> Fields:
    """The machine that stored them may have had another width."""
    return {
        name: value.astype(np.intp)
        if isinstance(value, np.ndarray) and value.dtype.kind == "i"
        else value
        for name, value in fields.items()
    }
