"""A model and a path as text: equations whose right sides are Python expressions, and
the HTML tables that a notebook shows."""

import math
from collections.abc import Callable, Sequence
from html import escape

import numpy as np

from .._common import Floats
from .._inputs import SECONDS_PER_DAY
from .._solvers import FunctionPieces, ModelPath
from .curve import Curve

# Coefficients get the digits to keep the equation within this share of the signal's
# range.
PRECISION = 1e-6
# A mean under this share of the scatter is 0.
ZERO_MEAN = 1e-14

# A longer table shows half as many rows from each end.
MOST_ROWS = 10


def readable_units(spans: Floats) -> Floats:
    """1, or a power of ten near the span where powers of the span get unwieldy."""
    exponents = np.floor(np.log10(np.where(spans > 0, spans, 1)))
    return np.where(np.abs(exponents) > 6, 10.0**exponents, 1.0)


def describe(curve: Curve) -> str:
    lines = [] if curve.axis.is_identity else [f"t = {curve.axis.meaning}"]
    for interval, channels in zip(_intervals(curve), formulas_of(curve), strict=True):
        lines += [f"{interval}: {formula}" for formula in channels]
    return "\n".join(lines)


def _intervals(curve: Curve) -> list[str]:
    bounds = curve.axis.format(_short_bounds(curve))
    # A break that lies on the last sample of a segment belongs to that segment.
    closed = np.r_[False, curve.breaks == curve.last[:-1], True]
    variable = "t" if curve.axis.is_identity else "time"
    return [
        f"{bounds[segment]} {'<' if closed[segment] else '<='} {variable} "
        f"{'<=' if closed[segment + 1] else '<'} {bounds[segment + 1]}"
        for segment in range(len(curve.degrees))
    ]


def formulas_of(curve: Curve) -> list[list[str]]:
    """By segment and channel."""
    count = curve.n_channels
    names = ["y"] if count == 1 else [f"y[{channel}]" for channel in range(count)]
    return [
        [f"{name} = {side}" for name, side in zip(names, sides, strict=True)]
        for sides in _right_sides(curve)
    ]


def _short_bounds(curve: Curve) -> Floats:
    """The breaks to a hundredth of their gaps, with each sample still on its side."""
    if not curve.axis.is_identity:
        return _whole_seconds(curve)
    first, last = curve.first.tolist(), curve.last.tolist()
    span = last[-1] - first[0]
    gaps = [(first[0] - span / 10, first[0]), *zip(last, first[1:], strict=False)]
    gaps.append((last[-1], last[-1] + span / 10))
    result = []
    for exact, (low, high) in zip(curve.bounds.tolist(), gaps, strict=True):
        step = (high - low) / 100
        nearby = (_rounded(exact + shift, step) for shift in (0, step, -step))
        fitting = (value for value in nearby if value == exact or low < value < high)
        result.append(next(fitting, exact))
    return np.array(result)


def _whole_seconds(curve: Curve) -> Floats:
    bounds, breaks = curve.bounds, curve.breaks
    clearance = np.minimum(breaks - curve.last[:-1], curve.first[1:] - breaks)
    rounded = np.rint(breaks * SECONDS_PER_DAY) / SECONDS_PER_DAY
    bounds[1:-1] = np.where(clearance * SECONDS_PER_DAY > 10, rounded, breaks)
    return bounds


def _rounded(value: float, step: float) -> float:
    """To the power of ten below `step`; a whole number stays as it is."""
    if step <= 0 or (value.is_integer() and abs(value) < 2**53):
        return value
    return round(value, -math.floor(math.log10(step)))


def _right_sides(curve: Curve) -> list[list[str]]:
    if isinstance(curve.pieces, FunctionPieces):
        return [list(map(str, row)) for row in curve.pieces.functions]
    lows, highs = curve.extents
    spans = highs - lows
    units = readable_units(spans)
    probes = lows[:, np.newaxis] + np.outer(spans, np.linspace(0, 1, 5))
    values = curve.values(np.minimum(probes, highs[:, np.newaxis]).ravel())
    # A single spike must not cost the other segments their digits.
    scales = np.minimum(
        np.ptp(values, axis=0), np.abs(values).reshape(len(spans), 5, -1).max(axis=1)
    )
    scales = np.where(scales > 0, scales, np.abs(values[0]))
    # Rounding leaves a little of a mean that is 0, in proportion to the scatter.
    scatter = np.sqrt(curve.rss / curve.lengths.clip(1))[:, np.newaxis]
    if len(spans) > 1:
        scatter = np.minimum(scatter, np.ptp(values, axis=0))
    scales = np.where(scales < ZERO_MEAN * scatter, scatter, scales)
    origins = np.array(list(map(_rounded, lows.tolist(), spans / 100)))
    powers = curve.powers("str()", origins, units)
    return [
        [
            _polynomial(row, _variable(origin, unit), span / unit, PRECISION * scale)
            for row, scale in zip(terms.T, channel_scales, strict=True)
        ]
        for terms, origin, unit, span, channel_scales in zip(
            powers, origins, units, spans, scales, strict=True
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
        for digits in range(18):
            rounded = float(f"{coefficient:.{digits}g}") if digits else 0.0
            # A term vanishes only if it is rounding, not because it is small.
            allowed = tolerance if digits else tolerance * PRECISION
            if abs(rounded - coefficient) * reach**power <= allowed:
                break
        factor = "" if power == 0 else f"*{variable}" + (f"**{power}" * (power > 1))
        terms.append(repr(rounded).removesuffix(".0") + factor)
    return " + ".join(terms).replace("+ -", "- ")


def model_table(curve: Curve, title: str) -> str:
    intervals, formulas = _intervals(curve), formulas_of(curve)

    def row(segment: int) -> Sequence[object]:
        size, degree = curve.lengths[segment], curve.degrees[segment]
        return segment, intervals[segment], size, degree, "\n".join(formulas[segment])

    if not curve.axis.is_identity:
        title += f"; t = {curve.axis.meaning}"
    header = "segment", "where", "samples", "degree", "function"
    return html_table(title, header, len(intervals), row)


def path_table(models: ModelPath, title: str) -> str:
    """The path as HTML, from the smallest model on, since people read the small
    ones."""

    def row(place: int) -> Sequence[object]:
        model = len(models) - 1 - place
        gamma, rss = f"{models.gammas[model]:.4g}", f"{models.rss[model]:.4g}"
        return gamma, models.dofs[model], models.n_segments[model], rss

    return html_table(
        title, ("from gamma", "dofs", "segments", "rss"), len(models), row
    )


def html_table(
    title: str,
    header: Sequence[str],
    count: int,
    row: Callable[[int], Sequence[object]],
) -> str:
    if count <= MOST_ROWS:
        rows = list(map(row, range(count)))
    else:
        first, last = range(MOST_ROWS // 2), range(count - MOST_ROWS // 2, count)
        rows = [*map(row, first), ["…"] * len(header), *map(row, last)]
    body = "".join(_row("td", cells) for cells in rows)
    return (
        f'<table><caption style="text-align:left">{escape(title)}</caption>'
        f"<thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>"
    )


def _row(tag: str, cells: Sequence[object]) -> str:
    # Notebooks read the text between dollar signs as LaTeX, unless it is code.
    texts = (escape(str(cell)).replace("\n", "<br>") for cell in cells)
    texts = (f"<code>{text}</code>" if "$" in text else text for text in texts)
    inner = "".join(f'<{tag} style="text-align:left">{text}</{tag}>' for text in texts)
    return f"<tr>{inner}</tr>"
