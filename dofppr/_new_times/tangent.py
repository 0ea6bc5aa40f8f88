"""How far the last segment's tangent can be trusted as a forecast."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._common import Floats, as_indices
from .._noise import estimate_noise
from .track import LEAST_NOISE, Track

# A plain line in white noise is trusted in full with so many samples, not with half.
ENOUGH = 8
# A break before it, and each dof beyond a line's, ask for so many times more.
BURDEN = 4


class Trust(NamedTuple):
    """The tangent's weight in the forecast."""

    share: float
    correlation: float  # of the segment's residuals

    def at(self, horizons: Floats) -> Floats:
        """Return the weight by horizon. It grows as the last residual fades, which the
        tangent ignores."""
        return self.share * (1 - self.correlation**horizons)


def trust_in(track: Track, length: int, dofs: int, all_dofs: int) -> Trust:
    """Weigh a last segment of this length and dofs. `all_dofs` count the breaks too."""
    residuals = (track.residuals / np.sqrt(track.noises))[-length:]
    residuals = residuals * (np.abs(residuals).max() > LEAST_NOISE)
    noise = estimate_noise(residuals, as_indices([0]), as_indices([dofs]))
    has_break = length < len(track)
    burden = 1 + BURDEN * (has_break + max(dofs - 2, 0))
    needed = ENOUGH * noise.peak_long_run**2 * burden
    share = _up_to_one(2 * length / needed - 1)
    if share:
        share *= _up_to_one(2 - _late_misfit(residuals) / math.log(length))
    if share and (has_break or dofs != 2):
        share *= _chance_against_a_line(track, all_dofs)
    return Trust(share, max(noise.correlation, 0.0))


def _up_to_one(share: float) -> float:
    return min(max(share, 0.0), 1.0)


def _late_misfit(residuals: Floats) -> float:
    """Return the largest squared z-score of any run of the last residuals.

    Each run is scaled by its own spread. In white noise the result stays below the
    logarithm of their number in about 19 cases of 20.
    """
    sums, squares = np.cumsum([residuals[::-1], residuals[::-1] ** 2], axis=1)
    return float(np.max(sums**2 / np.maximum(squares, np.finfo(float).tiny)))


def _chance_against_a_line(track: Track, dofs: int) -> float:
    """Return the pieces' probability against one line, by Schwarz's criterion.

    A faint slope is often fitted as a constant or a step, whose tangent is flat.
    """
    weights = 1 / track.noises
    t = track.t - np.average(track.t, weights=weights)
    y = track.y - np.average(track.y, weights=weights)
    left = y - t * (weights @ (t * y)) / (weights @ t**2)
    line, pieces = track.with_scatter(np.array([left, track.residuals]) ** 2 @ weights)
    gain = track.n_rows * math.log(line / pieces)
    return float(expit(gain / 2 - (dofs - 2) * math.log(track.n_rows)))
