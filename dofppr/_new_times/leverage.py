"""How far one channel's polynomials may be off, away from their samples."""

import math

import numpy as np

from .._common import Floats, Ints, as_indices
from .._kernels import Leverages, orthonormalize
from .._results import Curve
from .track import LEAST_NOISE, Track

# With k spare rows, a fit's residual variance counts 1 + UNDERSTATED / k**2 times. The
# search has chosen the model for leaving little.
UNDERSTATED = 30


class PieceErrors:
    """The pieces of one channel and their errors, in the track's units.

    The error at a time is that of the segment's fit with one more degree, which stands
    for all that the fit left out.
    """

    def __init__(self, track: Track, curve: Curve, channel: int) -> None:
        self.track, self.curve, self.channel = track, curve, channel
        segmentation = curve.segmentation
        starts, dofs = as_indices(segmentation.starts), as_indices(segmentation.dofs)
        assert curve.lengths.sum() == len(track), "the curve is of other samples"
        weights = 1 / track.noises
        basis = orthonormalize(track.times, weights, track.residuals, starts, dofs)
        self.leverages, missed = Leverages(*basis[:4], dofs + 1), basis[4]
        squares = np.add.reduceat(weights * track.residuals**2, starts)
        spare = track.n_rows - segmentation.total_dofs
        # An error of the noise's size is no reason to leave the polynomial.
        noise, self.tolerated = math.inf, track.rounding**2
        if spare > 0:
            pooled = max((squares.sum() + track.scatter) / spare, track.rounding**2)
            noise = self.tolerated = pooled * (1 + UNDERSTATED / spare**2)
        own = squares / np.maximum(curve.lengths - dofs, 1)
        # By segment. A smooth curve leaves most of its residuals in the next degrees.
        self.noises = np.maximum(np.maximum(own, missed), noise)
        deviations = track.y - track.y.sum() / len(track)
        self.spread = float(deviations @ deviations) / len(track)

    def is_exact(self, segment: int) -> bool:
        """Whether the segment meets its rows to rounding, with rows to spare."""
        return bool(self.noises[segment] < LEAST_NOISE**2)

    def values(self, segments: Ints, t: Floats) -> Floats:
        _, centre, scale = self.track.units
        found = self.curve.pieces.values(segments, t)[:, self.channel]
        return (found - centre) / (scale or 1.0)

    def variances(self, segments: Ints, t: Floats) -> Floats:
        """The pieces' squared errors, beyond those that they may have at a sample."""
        excess = self.leverages(as_indices(segments), t) - 1
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(excess > 0, excess * self.noises[segments], 0)
