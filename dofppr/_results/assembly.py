"""From a segmentation to a model: fit the segments and place the breaks."""

import numpy as np

from .._common import Floats, Ints
from .._inputs import Series
from .._kernels import closest_points
from .._solvers import Pieces, Segmentation, Settings, family_for
from .curve import Curve

# Distances that differ by this share of the functions' size count as equal.
ROUNDING = 64 * np.finfo(float).eps


def assemble_curve(
    series: Series, segmentation: Segmentation, settings: Settings
) -> Curve:
    """The fitted function of a series in the caller's units, on these segments."""
    t, starts = series.samples.t, segmentation.starts
    family = family_for(series.samples, settings)
    lengths = segmentation.lengths(len(t))
    first, last = t[starts], t[starts + lengths - 1]
    first[0], last[-1] = series.span
    pieces, rss = family.without_noise_model().fit(segmentation)
    before, gaps = np.arange(len(starts) - 1), (last[:-1], first[1:])
    rule, scale = settings.breakpoint_rule, settings.divisors(series.samples.n_channels)
    breaks = place_breaks(pieces, before, before + 1, *gaps, rule, scale)
    is_kink = None
    if segmentation.knots is not None:
        is_kink = ~np.isnan(segmentation.knots[1:])
        breaks = np.where(is_kink, segmentation.knots[1:], breaks)
    is_known = None
    if len(family.known.starts):
        is_known = np.isin(starts[1:], family.known.starts)
        breaks[is_known] = family.known.times
    return Curve(
        pieces=pieces,
        degrees=segmentation.dofs - 1,
        changepoints=series.rows[starts[1:]],
        first=first,
        last=last,
        breaks=breaks,
        lengths=lengths,
        rss=rss,
        axis=series.axis,
        extrapolation=settings.extrapolation,
        is_kink=is_kink,
        is_known=is_known,
        noise_dofs=family.noise_dofs,
    )


def place_breaks(
    pieces: Pieces,
    before: Ints,
    after: Ints,
    lows: Floats,
    highs: Floats,
    rule: str,
    scale: Floats | float = 1.0,
) -> Floats:
    """A break in each gap, between the pieces before and after it. Their distance is
    that of the channels over `scale`."""
    radii = (highs - lows) / 2
    middles = lows + radii
    # Constants are equally close everywhere.
    if rule == "midpoint" or len(middles) == 0 or pieces.is_constant:
        return middles
    with np.errstate(over="ignore", invalid="ignore"):
        both = np.concatenate((before, after))
        powers = pieces.powers(both, np.tile(middles, 2), np.tile(radii, 2)) / scale
        left, right = powers.reshape(2, len(before), -1, pieces.n_channels)
        sizes = (np.abs(left) + np.abs(right)).sum(axis=(1, 2))
        differences = (left - right) / sizes[:, np.newaxis, np.newaxis]
    # Functions that vanish or overflow in the gap leave the midpoint.
    differences[~np.isfinite(differences).all(axis=(1, 2))] = 0
    where = closest_points(
        np.ascontiguousarray(differences.transpose(0, 2, 1)), ROUNDING
    )
    breaks = np.where(
        where == 1, highs, np.where(where == -1, lows, middles + where * radii)
    )
    return breaks.clip(lows, highs)
