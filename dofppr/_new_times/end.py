"""The forecast beyond one end of one channel."""

from typing import NamedTuple

from scipy.special import expit

from .._common import Floats
from .._results import Curve
from .drift import Drift
from .growth import Growth, Logarithm
from .level_shift import fit_drift_with, largest_shift
from .tangent import Trust, trust_in
from .track import Track, Units, in_steps

# The logarithm's log-odds are these before any data, plus the deviance that it gains
# over TEMPER.
PRIOR_LOG_ODDS, TEMPER = -0.7, 20.0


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
    growth: Growth | None = None

    def values(self, t: Floats, tangent: Floats) -> Floats:
        """The values of `forecast`, at a fraction of its cost."""
        step, centre, scale = self.units
        horizons = in_steps(self.direction * t - self.time, step)
        means = centre + scale * self.drift.mean_after(horizons)
        if self.growth is not None:
            means += self.growth.share * (self.growth.median_after(horizons) - means)
        trust = self.trust.at(horizons)
        return trust * tangent + (1 - trust) * means

    def forecast(self, t: Floats, tangent: Floats) -> Forecast:
        step, centre, scale = self.units
        horizons = in_steps(self.direction * t - self.time, step)
        means, variances = self.drift.after(horizons)
        means, variances = centre + scale * means, scale**2 * variances
        if self.growth is not None:
            share, (grown, of_grown) = self.growth.share, self.growth.after(horizons)
            apart = (1 - share) * (grown - means) ** 2
            variances += share * (of_grown - variances + apart)
            means += share * (grown - means)
        trust = self.trust.at(horizons)
        return Forecast(trust * tangent + (1 - trust) * means, variances, trust)


def fit_end(
    track: Track, curve: Curve, direction: int, logarithm: Logarithm | None = None
) -> End:
    """The forecaster in this direction, which also weighs any logarithm."""
    dofs, segment = curve.degrees + 1, -1 if direction > 0 else 0
    track = track.facing(direction)
    # A kink has its place in the stead of a level of its own.
    all_dofs = int(dofs.sum() + curve.is_jump.sum())
    trust = trust_in(track, curve.lengths[segment], dofs[segment], all_dofs)
    shift = largest_shift(track, curve, direction)
    (drift, deviance), growth = fit_drift_with(track, shift), None
    if logarithm is not None:
        logs = logarithm.track.facing(direction)
        of_logs, own = fit_drift_with(logs, shift and shift.in_logarithm(track, logs))
        gain = deviance - own - 2 * (track.n_rows - 2) * logarithm.log_jacobian
        share = float(expit(PRIOR_LOG_ODDS + gain / TEMPER))
        units = logarithm.track.units
        growth = Growth(share, units, of_logs, logarithm.offset, logarithm.cycle)
    return End(direction, float(track.times[-1]), track.units, drift, trust, growth)
