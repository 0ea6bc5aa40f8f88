"""From a segmentation to a model: fit the segments and place the breaks."""

import numpy as np

from .._common.types import Floats, Ints
from .._kernels.closest import closest_points
from .._solvers.families import Family
from .._solvers.pieces import Pieces
from .._solvers.settings import Settings
from .model import PiecewisePolynomial

# Distances that differ by this share of the functions' size count as equal.
ROUNDING = 64 * np.finfo(float).eps


def assemble_model(
    family: Family, settings: Settings, starts: Ints, dofs: Ints
) -> PiecewisePolynomial:
    series = family.series
    stops = np.r_[starts[1:], len(series)]
    first, last = series.t[starts], series.t[stops - 1]
    pieces, rss = family.fit(starts, dofs)
    return PiecewisePolynomial(
        degrees=dofs - 1,
        changepoints=series.rows[starts[1:]],
        _pieces=pieces,
        _first=first,
        _last=last,
        _breaks=_place_breaks(pieces, last[:-1], first[1:], settings.breakpoint_rule),
        _samples=stops - starts,
        _rss=rss,
        _axis=series.axis,
        _extrapolation=settings.extrapolation,
    )


def _place_breaks(pieces: Pieces, lows: Floats, highs: Floats, rule: str) -> Floats:
    radii = (highs - lows) / 2
    middles = lows + radii
    if rule == "midpoint" or len(middles) == 0:
        return middles
    segments = np.arange(len(middles))
    with np.errstate(over="ignore", invalid="ignore"):
        left = pieces.powers(segments, middles, radii)
        right = pieces.powers(segments + 1, middles, radii)
        sizes = (np.abs(left) + np.abs(right)).sum(axis=(1, 2))
        differences = (left - right) / sizes[:, np.newaxis, np.newaxis]
    # Functions that vanish or overflow in the gap leave the midpoint.
    differences[~np.isfinite(differences).all(axis=(1, 2))] = 0
    where = closest_points(
        np.ascontiguousarray(differences.transpose(0, 2, 1)), ROUNDING
    )
    breaks = np.select(
        [where == -1, where == 1], [lows, highs], middles + where * radii
    )
    return np.clip(breaks, lows, highs)
