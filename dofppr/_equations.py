"""A model as text: one line per segment, whose right side is a Python expression."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ._pieces import FunctionPieces
from ._typing import Floats

if TYPE_CHECKING:
    from ._model import PiecewisePolynomial

# Coefficients get the digits to keep the equation within this share of the signal's
# range.
PRECISION = 1e-6


def readable_units(spans: Floats) -> Floats:
    """1, or a power of ten near the span where powers of the span get unwieldy."""
    exponents = np.floor(np.log10(np.where(spans > 0, spans, 1)))
    return np.where(np.abs(exponents) > 6, 10.0**exponents, 1.0)


def describe(model: "PiecewisePolynomial") -> str:
    axis = model._axis
    bounds = axis.format(_short_bounds(model) if axis.is_identity else model._bounds)
    # A break that lies on the last sample of a segment belongs to that segment.
    closed = np.r_[False, model._breaks == model._last[:-1], True]
    variable = "t" if axis.is_identity else "time"
    lines = [] if axis.is_identity else [f"t = {axis.meaning}"]
    for segment, channels in enumerate(_right_sides(model)):
        interval = (
            f"{bounds[segment]} {'<' if closed[segment] else '<='} {variable} "
            f"{'<=' if closed[segment + 1] else '<'} {bounds[segment + 1]}"
        )
        for channel, expression in enumerate(channels):
            name = "y" if len(channels) == 1 else f"y[{channel}]"
            lines.append(f"{interval}: {name} = {expression}")
    return "\n".join(lines)


def _short_bounds(model: "PiecewisePolynomial") -> Floats:
    """Breaks to a thousandth of their gap, unless that could move a sample across."""
    bounds = model._bounds
    gaps = zip(model._last[:-1].tolist(), model._first[1:].tolist(), strict=True)
    for index, (low, high) in enumerate(gaps, start=1):
        short = round(float(bounds[index]), 3 - math.floor(math.log10(high - low)))
        if low < bounds[index] < high and low < short < high:
            bounds[index] = short
    return bounds


def _right_sides(model: "PiecewisePolynomial") -> list[list[str]]:
    if isinstance(model._pieces, FunctionPieces):
        return [list(map(str, row)) for row in model._pieces.functions]
    spans = model._last - model._first
    units = readable_units(spans)
    probes = model._first[:, np.newaxis] + np.outer(spans, np.linspace(0, 1, 5))
    values = model._values(np.minimum(probes, model._last[:, np.newaxis]).ravel())
    # A single spike must not cost the other segments their digits.
    scales = np.minimum(
        np.ptp(values, axis=0), np.abs(values).reshape(len(spans), 5, -1).max(axis=1)
    )
    scales = np.where(scales > 0, scales, np.abs(values[0]))
    powers = model._powers("str()", model._first, units)
    return [
        [
            _polynomial(row, _variable(origin, unit), span / unit, PRECISION * scale)
            for row, scale in zip(terms.T, channel_scales, strict=True)
        ]
        for terms, origin, unit, span, channel_scales in zip(
            powers, model._first, units, spans, scales, strict=True
        )
    ]


def _variable(origin: float, unit: float) -> str:
    digits = repr(abs(float(origin))).removesuffix(".0")
    shifted = f"(t {'-' if origin > 0 else '+'} {digits})" if origin else "t"
    return shifted if unit == 1 else f"({shifted}/{unit:.0e})"


def _polynomial(
    coefficients: Floats, variable: str, reach: float, tolerance: float
) -> str:
    terms = []
    for power, coefficient in enumerate(coefficients):
        for digits in range(1, 18):
            rounded = float(f"{coefficient:.{digits}g}")
            if abs(rounded - coefficient) * reach**power <= tolerance:
                break
        factor = "" if power == 0 else f"*{variable}" + (f"**{power}" * (power > 1))
        terms.append(repr(rounded).removesuffix(".0") + factor)
    return " + ".join(terms).replace("+ -", "- ")
