"""The forecast beyond one end of one channel."""

from typing import NamedTuple

from .._common import Floats, Mask
from .._results import Curve
from .drift import Drift, fit_drift
from .tangent import Trust, trust_in
from .track import Track, Units, in_steps


class Forecast(NamedTuple):
    """One channel's forecast in the caller's units, without the shared terms."""

    values: Floats
    variances: Floats  # of a new row, by what the whole series says of its horizon
    trust: Floats  # the tangent's share in the values


class End(NamedTuple):
    """The forecaster for one end. The start is the end of the mirrored series."""

    direction: int  # -1 for the start
    time: float  # of the outermost sample, times the direction
    units: Units
    drift: Drift
    trust: Trust

    def is_passed_by(self, t: Floats) -> Mask:
        return self.direction * t > self.time

    def forecast(self, t: Floats, tangent: Floats) -> Forecast:
        step, centre, scale = self.units
        horizons = in_steps(self.direction * t - self.time, step)
        means, variances = self.drift.after(horizons)
        trust = self.trust.at(horizons)
        values = trust * tangent + (1 - trust) * (centre + scale * means)
        return Forecast(values, scale**2 * variances, trust)


def fit_ends(track: Track, curve: Curve) -> list[End]:
    dofs = curve.degrees + 1
    # A kink has its place in the stead of a level of its own.
    all_dofs = int(dofs.sum() + curve.is_jump.sum())

    def end(direction: int, facing: Track, segment: int) -> End:
        trust = trust_in(facing, curve.lengths[segment], dofs[segment], all_dofs)
        time = float(facing.times[-1])
        return End(direction, time, track.units, fit_drift(facing), trust)

    return [end(-1, track.mirrored(), 0), end(1, track, -1)]
