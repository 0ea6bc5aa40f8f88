"""How far beyond the data the samples pin the outer polynomial down.

docs/forecast_model.md has the formulas.
"""

import math

import numpy as np

from .._common import Floats
from .leverage import PieceErrors

# The horizons at which the polynomial is checked, in spans of the series.
PROBES = np.r_[0, np.geomspace(1e-5, 1e7, 97)]
# Its squared error may be this times that of a random walk with the signal's variance.
# Each degree above the second figure halves that.
TOLERANCE, NATURAL_DEGREE = 4.0, 3
# An error below this share of the polynomial's own change is always tolerated.
NEGLIGIBLE = 1e-3


def reach_of(errors: PieceErrors, direction: int) -> float:
    """The horizon up to which the piece at this end is followed, in the solver's
    time."""
    curve, times = errors.curve, errors.track.times
    segment = len(curve.breaks) if direction > 0 else 0
    degree, is_exact = int(curve.degrees[segment]), errors.is_exact(segment)
    if not degree or (degree == 1 and is_exact):
        return math.inf
    end, span = times[-1 if direction > 0 else 0], float(times[-1] - times[0])
    segments, t = np.full(len(PROBES), segment), end + direction * span * PROBES
    factor = TOLERANCE / 2 ** max(degree - NATURAL_DEGREE, 0)
    tolerated = factor * errors.spread * np.minimum(PROBES, 1) + errors.tolerated
    with np.errstate(all="ignore"):
        values = errors.values(segments, t)
        changes = np.maximum.accumulate((values - values[0]) ** 2)
        ratios = errors.variances(segments, t) / (tolerated + NEGLIGIBLE**2 * changes)
    reach = span * _first_excess(ratios)
    if len(curve.breaks) and not is_exact:  # the next break is due within about as long
        return min(reach, float(curve.last[segment] - curve.first[segment]))
    return reach


def followed(horizons: Floats, reach: float) -> Floats:
    """The horizons up to the reach. Beyond it they slow down, and stop a quarter
    further."""
    if not 0 < reach < math.inf:
        return np.minimum(horizons, reach)
    beyond = (horizons - reach).clip(0, reach / 2)
    return np.minimum(horizons, reach) + beyond * (1 - beyond / reach)


def _first_excess(ratios: Floats) -> float:
    """Where among the probes the ratios first pass 1."""
    if (ratios[1:] <= 1).all():
        return math.inf
    failed = 1 + int(np.argmin(ratios[1:] <= 1))
    low, high = min(float(ratios[failed - 1]), 1), float(ratios[failed])
    share = (1 - low) / (high - low) if high < math.inf else 0.0
    return float(np.interp(failed - 1 + share, np.arange(len(PROBES)), PROBES))
