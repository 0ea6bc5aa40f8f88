"""The trend at any times: the pieces, with their bridges, blends and forecasts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints, Mask
from .._counts import within_reach
from .._results import Curve
from .bridges import to_chords
from .continuation import Continuation
from .end import End, Forecast
from .estimates import DIRECTIONS, Estimates
from .track import Track


class Beyond(NamedTuple):
    """Rows beyond one end, at which a channel has left its polynomial."""

    rows: Ints
    channel: int
    horizons: Floats
    continuation: Continuation
    end: End


class Trend:
    """A fit's trend at the solver's times `t`. Its arrays are by row and channel."""

    def __init__(self, estimates: Estimates, t: Floats) -> None:
        self.estimates, self.curve, self.t = estimates, estimates.curve, t

    @cached_property
    def values(self) -> Floats:
        estimates = self.estimates
        keeps_shape = estimates.is_monotone or estimates.trusts_shape
        values = self._slowed() if keeps_shape else self._forecast_values()
        if estimates.is_link and estimates.mode:
            return within_reach(values, self.t, self._tangents, estimates.adjusted)
        return values

    def _slowed(self) -> Floats:
        """The model, in a time that comes to a stop beyond its reach. Unlike a
        forecast, that keeps its shape."""
        values = self.bridged.copy()
        for rows, channel, horizons, continuation, end in self._beyond:
            t = end.direction * continuation.followed(horizons)
            values[rows, channel] = self.curve.values(t)[:, channel]
        return values

    def _forecast_values(self) -> Floats:
        values = self.bridged.copy() if self.blended or self._beyond else self.bridged
        for channel, (change, _) in enumerate(self.blended):
            values[self.inside, channel] += change
        for rows, channel, horizons, continuation, end in self._beyond:
            # The forecast, plus the polynomial's lead over it as far as that holds.
            shares = continuation.shares(horizons)
            kept = np.flatnonzero(shares)
            t = end.direction * continuation.followed(horizons[kept])
            times = np.concatenate((self.t[rows], t))
            both = end.values(times, self._tangents.values(times)[:, channel])
            own = self.curve.pieces.values(self.curve.segments_at(t), t)[:, channel]
            values[rows, channel] = both[: len(rows)]
            values[rows[kept], channel] += shares[kept] * (own - both[len(rows) :])
        return values

    @cached_property
    def bridged(self) -> Floats:
        """The model's values, with the bridges in their place."""
        values = self.curve.values(self.t)
        if self.estimates.is_monotone:
            for errors in self.estimates.errors:
                values += to_chords(errors.track, self.curve, self.t, values)
        elif self.estimates.may_bridge(self.t):
            t = self.t
            if self.estimates.is_link and self.estimates.tracks:
                t = _in_long_gaps(self.estimates.tracks[0], t)
            for channel, bridges in enumerate(self.estimates.bridges()):
                bridges.draw(t, values[:, channel])
        return values

    @cached_property
    def blended(self) -> list[tuple[Floats, Floats]]:
        """By channel, what `Blend.at` gives at the rows `inside`."""
        if not (blends := self.estimates.blends()):
            return []
        t, pieces = self.t[self.inside], self.bridged[self.inside].T
        channels = zip(blends, self.estimates.tracks, pieces, strict=True)
        return [blend.at(track, self.curve, t, own) for blend, track, own in channels]

    @cached_property
    def inside(self) -> Mask:
        return ~self.curve.outside(self.t) & ~np.isnan(self.t)

    def forecast(self, end: End, t: Floats, channel: int) -> Forecast:
        return end.forecast(t, self._tangents.values(t)[:, channel])

    def cycle_growth(self, design: Floats) -> Floats:
        """What the seasons gain beyond the data, as far as they grow with the level.
        `design` holds the rows' columns of the shared terms."""
        terms, gains = self.estimates.terms, np.zeros_like(self.values)
        for rows, channel, horizons, continuation, end in self._beyond:
            if end.growth is not None and not self.estimates.is_monotone:
                columns = design[rows, terms.seasonal]
                seasons = columns @ terms.coefficients[terms.seasonal, channel]
                gain = end.growth.cycle_gain(
                    self.values[rows, channel], columns, seasons
                )
                # Trusted pieces speak for additive seasons, unless growth is sure.
                doubt = 1 - end.trust.share * (1 - end.growth.share)
                gains[rows, channel] = continuation.given_up(horizons) * doubt * gain
        return gains

    @cached_property
    def _beyond(self) -> list[Beyond]:
        return [one for direction in DIRECTIONS for one in self._past(direction)]

    def _past(self, direction: int) -> Iterator[Beyond]:
        """For each channel, the rows at this end where it has left its polynomial."""
        t, estimates = self.t, self.estimates
        first, last = estimates.adjusted.t[[0, -1]]
        if len(outside := np.flatnonzero(t > last if direction > 0 else t < first)):
            for channel, one in enumerate(estimates.continuations(direction)):
                horizons = direction * t[outside] - one.start
                if (left := one.is_left_at(horizons)).any():
                    end = estimates.ends(direction)[channel]
                    yield Beyond(outside[left], channel, horizons[left], one, end)

    @cached_property
    def _tangents(self) -> Curve:
        return replace(self.curve, extrapolation="linear")


def _in_long_gaps(track: Track, t: Floats) -> Floats:
    """Return the times, with minus infinity for all but those in a gap of over two
    usual steps. Beside the heaviest row's noise, any gap would get a bridge."""
    is_long = np.r_[False, np.diff(track.times) > 2 * track.units.step, False]
    return np.where(is_long[track.times.searchsorted(t)], t, -np.inf)
