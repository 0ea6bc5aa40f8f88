"""The variance of a new row around the trend, in gaps and beyond the data."""

from collections.abc import Callable

import numpy as np

from .._common import Floats, Ints
from .estimates import DIRECTIONS
from .reach import followed
from .track import in_steps
from .trend import Trend

# A gap hides changes at this times the rate that the forecast expects, since a curve
# with few samples is smoother than the truth. It hides no more than this times the
# signal's variance.
HIDDEN, MOST_HIDDEN = 2.0, 2.0
# From some of the trend's rows, and other times for them, to the variances of new rows
# there around the model itself.
OfModel = Callable[[Ints, Floats], Floats]


def variances_around(trend: Trend, of_model: OfModel, of_shared: Floats) -> Floats:
    """By row and channel. `of_shared` is the part that the shared terms have in it."""
    estimates, t = trend.estimates, trend.t
    variances = of_model(np.arange(len(t)), t)
    hidden = np.zeros_like(variances)
    if estimates.mode and estimates.tracks and len(rows := _between_samples(trend)):
        for channel in range(trend.curve.n_channels):
            variances[rows, channel] = _of_pieces(trend, rows, channel, of_model)
            hidden[rows, channel] = _of_hidden_changes(trend, rows, channel)
        variances += hidden
    for channel, (_, rest) in enumerate(trend.blended):
        inside, white = (trend.inside, channel), estimates.blends()[channel].white
        own = white * variances[inside] if white else 0  # NaN, if no dof is left
        blended = own + rest + (1 - white) * of_shared[inside]
        variances[inside] = np.maximum(blended, hidden[inside] / HIDDEN)
    for direction in () if estimates.trusts_shape else DIRECTIONS:
        bound = trend.curve.bounds[-1 if direction > 0 else 0]
        if not len(rows := np.flatnonzero(direction * (t - bound) > 0)):
            continue
        horizons, reaches = (
            estimates.horizons(t[rows], direction),
            estimates.reaches(direction),
        )
        for channel, forecaster in enumerate(estimates.forecasters(direction)):
            at = rows, channel
            least = variances[at]
            if reaches:  # the model's own variance holds as far as it gives the value
                own = estimates.times_at(
                    followed(horizons, reaches[channel]), direction
                )
                least = of_model(rows, own)[:, channel] * forecaster.shares.pieces
            errors = forecaster.errors_around(trend.values[at], horizons)
            variances[at] = np.fmax(errors + of_shared[at], least)
    return variances


def _between_samples(trend: Trend) -> Ints:
    """The rows that lie in a gap, however short."""
    times, t = trend.estimates.tracks[0].times, trend.t
    after = times.searchsorted(t).clip(max=len(times) - 1)
    return np.flatnonzero((times[0] < t) & (t < times[after]))


def _of_pieces(trend: Trend, rows: Ints, channel: int, of_model: OfModel) -> Floats:
    """The variance around the polynomial with one more degree, and on a bridge the
    mean of that at its ends."""
    errors, bridges = (
        trend.estimates.errors[channel],
        trend.estimates.bridges()[channel],
    )
    times = errors.track.times

    def at(rows: Ints, t: Floats) -> Floats:
        # Too few samples leave that unknown, but no worse than a random walk's.
        gaps = np.diff(times)[times.searchsorted(trend.t[rows]) - 1]
        most = errors.tolerated + errors.spread * gaps / (times[-1] - times[0])
        left_out = np.minimum(errors.variances(trend.curve.segments_at(t), t), most)
        return of_model(rows, t)[:, channel] + left_out * errors.track.units.scale**2

    t = trend.t[rows]
    variances, places = at(rows, t), bridges.places(t)
    if (on := places % 2 == 1).any():
        starts, ends = bridges.times[places[on] // 2].T.copy()
        passed = (t[on] - starts) / (ends - starts)
        variances[on] = (1 - passed) * at(rows[on], starts) + passed * at(
            rows[on], ends
        )
    return variances


def _of_hidden_changes(trend: Trend, rows: Ints, channel: int) -> Floats | float:
    """The variance of what a gap of over two usual steps may hide."""
    estimates, curve, t = trend.estimates, trend.curve, trend.t[rows]
    track, spread = estimates.tracks[channel], estimates.errors[channel].spread
    step, centre, scale = track.units
    gaps = track.times.searchsorted(t) - 1
    starts, ends = track.times[gaps], track.times[gaps + 1]
    passed, width = (
        (t - starts) / (ends - starts),
        np.maximum(ends - starts - 2 * step, 0),
    )
    if not width.any():
        return 0.0

    # The forecast's variance grows from both sides, and their precisions add up.
    drift = estimates.forecasters(1)[channel].drift
    at_once = drift.variance_after(np.zeros(1))
    precision = sum(
        1
        / np.maximum(
            drift.variance_after(in_steps(share * width, step)) - at_once, 1e-300
        )
        for share in (passed, 1 - passed)
    )
    hidden = np.minimum(HIDDEN / precision, MOST_HIDDEN * spread)

    # Where the polynomial is in doubt, the truth may as well be the chord. A found
    # break may lie anywhere in its gap.
    before = curve.segments_at(starts)
    has_break = curve.segments_at(ends) > before
    has_break[has_break] = curve.is_found[before[has_break]]
    bridged = track.times.searchsorted(
        estimates.bridges()[channel].times[:, 0], "right"
    )
    rises = np.diff(track.fitted)[gaps]
    values = (trend.bridged[rows, channel] - centre) / (scale or 1.0)
    astray = (values - track.fitted[gaps] - passed * rises) ** 2
    doubted = astray * (has_break | np.isin(gaps + 1, bridged))
    doubted += has_break * rises**2 * passed * (1 - passed)
    return scale**2 * (hidden + doubted * width / (ends - starts))
