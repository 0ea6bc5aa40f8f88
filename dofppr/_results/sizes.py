"""How large each change is: for `min_change`, and for a fit's overview in one row."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .._common import Floats, Samples
from .._solvers import Segmentation, Settings
from .curve import Curve, assemble_curve

# The times in a segment at which its change is sought.
PLACES = 65
# A level is near 0 within so many deviations of the noise.
NEAR_ZERO = 1.0

# The times in a segment that give its mean.
NODES = 8


def sizes_of_changes(curve: Curve) -> Floats:
    """By break and channel: how far the segment after it gets within its span, from the
    tangent at the end of the one before or from the level there, whichever is less."""
    before, breaks, pieces = np.arange(len(curve.breaks)), curve.breaks, curve.pieces
    t = np.linspace(breaks, curve.bounds[2:], PLACES)
    values = pieces.values(np.tile(before + 1, PLACES), t.ravel())
    rises = pieces.slopes(before, breaks) * (t - breaks)[..., np.newaxis]
    departures = values.reshape(rises.shape) - pieces.values(before, breaks)
    of_level, of_tangent = map(furthest_from_0, (departures, departures - rises))
    return np.where(np.abs(of_level) < np.abs(of_tangent), of_level, of_tangent)


def furthest_from_0(values: Floats) -> Floats:
    """The entries of the largest absolute value along the first axis."""
    return np.take_along_axis(values, np.abs(values).argmax(axis=0)[np.newaxis], 0)[0]


def without_small_changes(
    samples: Samples, found: Segmentation, settings: Settings, offsets: Floats
) -> Segmentation:
    """Remove the smallest change and refit its neighbours, until none is too small.

    The order does not depend on `min_change`, so a larger one only goes further.
    `offsets` are what a channel's level has beyond the trend.
    """
    least, is_relative = settings.least_change

    def sizes_on(first: int, stop: int) -> Floats:
        """The sizes of the changes between the segments from `first` to before
        `stop`."""
        curve = assemble_curve(*_window(samples, found, first, stop), settings)
        sizes = np.abs(sizes_of_changes(curve))
        if is_relative:
            levels = curve.pieces.values(np.arange(len(sizes)), curve.breaks)
            sizes /= np.maximum(np.abs(levels + offsets), 1e-300 * (1 + sizes))
        return np.where(curve.is_found, sizes.max(axis=1), np.inf)

    sizes = sizes_on(0, len(found.starts))
    while len(sizes) and sizes[at := int(sizes.argmin())] < least:
        found, sizes = _merged(found, at), np.delete(sizes, at)
        if found.knots is not None:  # joined pieces all move together
            sizes = sizes_on(0, len(found.starts))
            continue
        # The new segment moves both its breaks, and so the span of the one before.
        first, stop = max(at - 2, 0), min(at + 1, len(sizes))
        sizes[first:stop] = sizes_on(first, min(at + 3, len(found.starts)))[
            : stop - first
        ]
    return found


def check_levels(
    samples: Samples, found: Segmentation, settings: Settings, offsets: Floats
) -> None:
    """Refuse a relative `min_change` on a level that comes near 0."""
    if not settings.least_change[1]:
        return
    trend = assemble_curve(samples, found, settings).values(samples.t)
    margins = NEAR_ZERO * np.median(np.abs(samples.y - trend), axis=0)
    lows, highs = trend.min(axis=0) + offsets, trend.max(axis=0) + offsets
    for channel in np.flatnonzero((lows <= margins) & (highs >= -margins)):
        whose = f"channel {channel}" if samples.n_channels > 1 else "the signal"
        raise ValueError(
            f"min_change={settings.min_change!r} is a share of the level, but that of "
            f"{whose} comes near 0 or changes its sign: it runs from "
            f"{lows[channel]:.3g} to {highs[channel]:.3g}. Pass a number, in the "
            "signal's own units."
        )


def _merged(found: Segmentation, at: int) -> Segmentation:
    """Without the break after this segment. No degree is added to imitate it."""
    starts, dofs, knots = found
    merged = np.delete(dofs, at + 1)
    merged[at] = dofs[at : at + 2].max()
    rest = None if knots is None else np.delete(knots, at + 1)
    return Segmentation(np.delete(starts, at + 1), merged, rest)


def _window(
    samples: Samples, found: Segmentation, first: int, stop: int
) -> tuple[Samples, Segmentation]:
    """Some neighbouring segments, as a series of their own."""
    if stop - first == len(found.starts):
        return samples, found
    starts = found.starts[first:stop]
    part = slice(starts[0], found.starts[stop] if stop < len(found.starts) else None)
    t, y, weights = samples.t[part], samples.y[part], samples.weights[part]
    own = Segmentation(starts - starts[0], found.dofs[first:stop])
    return Samples(t, y, weights, span=samples.ends), own


def overview_of(curve: Curve) -> dict[str, Any]:
    """With several channels, the last three entries come once for each."""
    last, (start, end) = len(curve.breaks), curve.bounds[-2:]
    points, weights = legendre.leggauss(NODES)
    t = np.r_[start, end, start + (end - start) * (points + 1) / 2]
    values = curve.pieces.values(np.full(len(t), last), t)
    by_channel = {
        "last_level": weights @ values[2:] / 2,
        "last_slope": (values[1] - values[0]) / ((end - start) or 1),
        "largest_change": furthest_from_0(
            np.vstack([0 * values[0], sizes_of_changes(curve)])
        ),
    }
    row = {
        "n_changes": last,
        "last_change": curve.axis.decode(curve.breaks[-1:])[0] if last else None,
    }
    for name, entries in by_channel.items():
        for channel, entry in enumerate(entries):
            row[f"{name}_{channel}" if curve.n_channels > 1 else name] = entry
    return row
