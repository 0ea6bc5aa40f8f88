"""The trend at any times: the pieces, with their bridges, blends and forecasts."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints, Mask
from .._counts import within_reach
from .bridges import to_chords
from .estimates import DIRECTIONS, Estimates
from .reach import followed
from .track import Track


class Beyond(NamedTuple):
    """The rows of one channel beyond one end."""

    direction: int
    rows: Ints
    channel: int
    horizons: Floats
    reach: float


class Trend:
    """A fit's trend at the solver's times `t`. Its arrays are by row and channel."""

    def __init__(self, estimates: Estimates, t: Floats) -> None:
        self.estimates, self.curve, self.t = estimates, estimates.curve, t

    @cached_property
    def values(self) -> Floats:
        estimates, values = self.estimates, self.bridged.copy()
        for channel, (change, _) in enumerate(self.blended):
            values[self.inside, channel] += change
        for beyond in self._beyond:
            values[beyond.rows, beyond.channel] = self._values_beyond(beyond)
        if estimates.is_link and estimates.mode:
            tangents = replace(self.curve, extrapolation="linear")
            return within_reach(values, self.t, tangents, estimates.adjusted)
        return values

    def _values_beyond(self, beyond: Beyond) -> Floats:
        """The forecast; or the model, in a time that stops beyond its reach."""
        (direction, _, channel, horizons, reach), estimates = beyond, self.estimates

        def piece(horizons: Floats) -> Floats:
            """Under "forecast", the curve goes on along its tangent."""
            is_own = horizons == beyond.horizons  # these times need no rounding
            t = np.where(
                is_own, self.t[beyond.rows], estimates.times_at(horizons, direction)
            )
            return self.curve.values(t)[:, channel]

        if estimates.keeps_shape:
            return piece(followed(horizons, reach))
        return estimates.forecasters(direction)[channel].values(horizons, piece, reach)

    @cached_property
    def bridged(self) -> Floats:
        """The model's values, with the bridges in their place."""
        values = self.curve.values(self.t)
        if self.estimates.is_monotone:
            for track in self.estimates.tracks if self.estimates.mode else ():
                values += to_chords(track, self.curve, self.t, values)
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

    def cycle_growth(self, design: Floats) -> Floats:
        """What the seasons gain beyond the data, as far as they grow with the level.
        `design` holds the rows' columns of the cycles."""
        estimates, gains = self.estimates, np.zeros_like(self.values)
        seasonal, coefficients = estimates.terms.seasonal, estimates.terms.coefficients
        for direction, rows, channel, horizons, _ in self._beyond:
            forecaster = estimates.forecasters(direction)[channel]
            if forecaster.growth and not estimates.keeps_shape:
                columns = design[rows]
                seasons = columns @ coefficients[seasonal, channel]
                trend = self.values[rows, channel]
                gain = forecaster.growth.cycle_gain(trend, columns, seasons)
                gains[rows, channel] = forecaster.share_of_growth(horizons) * gain
        return gains

    @cached_property
    def _beyond(self) -> list[Beyond]:
        found = []
        for direction in DIRECTIONS:
            horizons = self.estimates.horizons(self.t, direction)
            if len(rows := np.flatnonzero(horizons > 0)):
                reaches = enumerate(self.estimates.reaches(direction))
                found += [
                    Beyond(direction, rows, c, horizons[rows], r) for c, r in reaches
                ]
        return found


def _in_long_gaps(track: Track, t: Floats) -> Floats:
    """Return the times, with minus infinity for all but those in a gap of over two
    usual steps. Beside the heaviest row's noise, any gap would get a bridge."""
    is_long = np.r_[False, np.diff(track.times) > 2 * track.units.step, False]
    return np.where(is_long[track.times.searchsorted(t)], t, -np.inf)
