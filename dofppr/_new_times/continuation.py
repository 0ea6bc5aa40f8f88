"""How far, and with what probability, the outer polynomial holds beyond the data.

docs/forecast_model.md has the formulas, and names the data that tuned the constants.
"""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats, Mask, median
from .drift import fit_drift
from .leverage import PieceErrors
from .track import Track

# The horizons at which the polynomial is checked, in spans of the series.
PROBES = np.r_[0, np.geomspace(1e-5, 1e7, 97)]
# Up to this degree, a polynomial may well be the truth.
NATURAL_DEGREE = 3
# Its squared error may be this times that of a random walk with the signal's variance.
# Each further degree halves that.
TOLERANCE = 4.0
# An error below this share of the polynomial's own change is always tolerated.
NEGLIGIBLE = 1e-3
# A true polynomial that is the whole series reaches this share of its span at least.
LEAST_REACH = 0.3
# After a break, a noisy one reaches this share of its own span at most.
MOST_REACH = 0.4
# The deviance that the polynomial must gain on the likeliest process before it counts:
# for each degree beyond a parabola's, and for each doubling of the segments ...
PER_DEGREE, PER_DOUBLING = 7.0, 3.5
# ... and the further gain that makes it certain.
RAMP_WIDTH = 6.0
# A single curve also counts as it comes to leave so many times less than a line does,
# whatever its residuals are like: it is then a close Taylor polynomial.
CLOSER_THAN_A_LINE = 15, 60


class Continuation(NamedTuple):
    """The outer polynomial's part in a prediction, by the horizon from `start`."""

    start: float  # the solver's time of the outermost sample, times the direction
    probability: float = 0.0  # that the polynomial is the truth, and no approximation
    reach: float = 0.0  # the horizon up to which its samples pin it down
    grace: float = 0.0  # the horizon up to which it is followed in any case
    handover: float = 0.0  # the time in which it then gives way, as far as it is untrue
    n_breaks: int = 0  # of the series: the more it had, the sooner the next is due

    def is_left_at(self, horizons: Floats) -> Mask:
        """Whether the polynomial no longer gives the value alone."""
        return horizons > (self.reach if self.probability == 1 else self.grace)

    def followed(self, horizons: Floats) -> Floats:
        """The time up to which the polynomial is followed, times the direction. Beyond
        its reach that slows down, to a stop a quarter further."""
        followed = np.minimum(horizons, self.reach)
        if 0 < (braking := self.reach / 2) < math.inf:
            beyond = (horizons - self.reach).clip(0, braking)
            followed += beyond * (1 - beyond / braking / 2)
        return self.start + followed

    def given_up(self, horizons: Floats) -> Floats:
        """The share that has gone to the forecast, as the polynomial may be untrue."""
        if not self.handover:
            return np.full(len(horizons), 1 - self.probability)
        passed = (horizons - self.grace).clip(0, self.handover) / self.handover
        return (1 - self.probability) * passed**2 * (3 - 2 * passed)

    def shares(self, horizons: Floats) -> Floats:
        """How much of the polynomial's lead over the forecast is kept."""
        shares = 1 - self.given_up(horizons)
        if self.n_breaks and self.probability:
            overdue = (horizons - self.reach).clip(0, 30 * self.reach) / self.reach
            shares *= np.exp(-self.n_breaks * overdue**2)
        return shares


def fit_continuation(
    errors: PieceErrors, direction: int, may_hold: bool, degree_cost: float
) -> Continuation:
    """The continuation in this direction; of probability 0 unless it `may_hold`."""
    track, curve, outer = errors.track, errors.curve, -1 if direction > 0 else 0
    n_breaks, end = len(curve.breaks), float(track.times[outer])
    segment, span = outer % (n_breaks + 1), float(track.times[-1] - track.times[0])
    reach, probability = span * _reach(errors, segment, end, direction * span), 0.0
    if may_hold and reach:
        probability = _probability(
            errors, segment, track.facing(direction), degree_cost
        )
    if not n_breaks and curve.degrees[0] <= NATURAL_DEGREE:
        reach = max(reach, probability * LEAST_REACH * span)
    elif n_breaks and not errors.is_exact(segment):
        own = float(curve.last[segment] - curve.first[segment])
        reach = min(reach, max(MOST_REACH * own, 2 * track.units.step))
    # The outermost row may be an outlier, at which the model's own value is expected.
    grace = min(direction * (float(curve.bounds[outer]) - end), reach)
    handover = max(median(np.diff(track.times)), track.units.step / 4) / 2
    return Continuation(direction * end, probability, reach, grace, handover, n_breaks)


def _reach(errors: PieceErrors, segment: int, end: float, span: float) -> float:
    """After how many signed spans the segment's error is no longer tolerated."""
    segments, degree = np.full(len(PROBES), segment), int(errors.curve.degrees[segment])
    factor = TOLERANCE / 2 ** max(degree - NATURAL_DEGREE, 0)
    tolerated = factor * errors.spread * np.minimum(PROBES, 1) + errors.tolerated
    with np.errstate(all="ignore"):
        t = end + span * PROBES
        values = errors.values(segments, t)
        changes = np.maximum.accumulate((values - values[0]) ** 2)
        ratios = errors.variances(segments, t) / (tolerated + NEGLIGIBLE**2 * changes)
    if (ratios[1:] <= 1).all() or (degree < 2 and errors.is_exact(segment)):
        return math.inf
    failed = 1 + int(np.argmin(ratios[1:] <= 1))
    low, high = min(float(ratios[failed - 1]), 1), float(ratios[failed])
    share = (1 - low) / (high - low) if high < math.inf else 0.0
    return float(np.interp(failed - 1 + share, np.arange(len(PROBES)), PROBES))


def _probability(
    errors: PieceErrors, segment: int, track: Track, degree_cost: float
) -> float:
    """The probability that the track's last segment is its polynomial in white noise,
    rather than a line plus one of the forecast's processes."""
    if errors.is_exact(segment):
        return 1.0
    degrees = errors.curve.degrees
    length, degree = int(errors.curve.lengths[segment]), int(degrees[segment])
    # A line after a break gains nothing on a line plus a process. The forecast itself
    # weighs its tangent.
    if length <= degree + 2 or (degree < 2 and len(degrees) > 1):
        return 0.0
    own = track.last(length)
    weights = 1 / own.noises
    t, y = (one - np.average(one, weights=weights) for one in (own.t, own.y))
    spread, squares = weights @ t**2, own.with_scatter(weights @ own.residuals**2)
    white = (length - 2) * math.log(squares) + math.log(weights.sum() * spread)
    price = PER_DEGREE * (degree - 2) + PER_DOUBLING * math.log2(len(degrees))
    if degree > 1:  # cheap degrees follow a drift more closely, so they pay here
        price += PER_DEGREE * degree * (1 - degree_cost)
    probability = (fit_drift(own)[1] - white - price) / RAMP_WIDTH
    if len(degrees) == 1 and degree <= NATURAL_DEGREE:
        of_line = weights @ (y - t * (weights @ (t * y)) / spread) ** 2
        closeness = np.interp(of_line / squares, CLOSER_THAN_A_LINE, [0, 1])
        probability = max(probability, float(closeness))
    return min(max(probability, 0.0), 1.0)
