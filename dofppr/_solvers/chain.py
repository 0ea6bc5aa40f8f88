"""Least squares for polynomials that meet at given knots."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Samples, as_indices, median
from .._kernels import PIECE, ChainFits, fit_polynomials
from .pieces import NewtonPieces, Pieces
from .polynomials import Polynomials
from .segmentation import Segmentation

# A knot's value is pinned by a sample this much heavier than any other.
PINNED = 2.0**200
# Up to this share of the values are spikes, if the largest is so many times the rest.
MOST_SPIKES, SPIKE = 0.1, 1e6
# In usual steps of the signal.
WIDEST_RANGE = 1e14
# No fit is changed by a penalty of this share of a usual squared step.
INVISIBLE = 1e-4


class Chain:
    """Fits on one channel, with the weights over `weight_unit`."""

    def __init__(self, samples: Samples, known_times: Floats) -> None:
        self.known_times = known_times
        self.weight_unit = math.ldexp(1, math.frexp(samples.weights.max())[1])
        self.t, self.y = samples.t, np.ascontiguousarray(samples.y[:, 0])
        self.weights = samples.weights / self.weight_unit
        self.fits = ChainFits(self.t, self.y, self.weights)

    def pieces_of(self, segmentation: Segmentation) -> NDArray[np.void]:
        """A sample on a found knot goes with the piece before, however listed."""
        starts, dofs, knots = segmentation
        assert knots is not None
        stays = np.isnan(knots)
        if len(self.known_times):
            stays |= np.isin(knots, self.known_times)
        starts = np.where(stays, starts, self.t.searchsorted(knots, "right"))
        pieces = np.empty(len(starts), PIECE)
        pieces["start"], pieces["dofs"], pieces["knot"] = starts, dofs, knots
        pieces["stop"][:-1], pieces["stop"][-1] = starts[1:], len(self.t)
        return pieces


class JoinedPolynomials(Polynomials):
    """The family whose segmentations may have knots."""

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.samples, self.known.times)

    @cached_property
    def knot_times(self) -> Floats:
        """By a segment's start, where the exact solver lets it meet the one before."""
        times = np.append(self.samples.t[0], self.samples.t)
        times[self.known.starts] = self.known.times
        return times

    @cached_property
    def blur(self) -> float:
        """In working units, a cost that counts as rounding. A spike's share of it must
        not hide the rest of the series."""
        y, blur = self.chain.y, self.stream().blur
        largest = np.abs(y).max()
        if not 0 < np.mean(SPIKE * np.abs(y) > largest) <= MOST_SPIKES:
            return blur
        step = median(np.abs(np.diff(y)))
        if largest > WIDEST_RANGE * step:
            # Exact steps have no noise to lose, and shared terms leave their rounding.
            if not step or self.samples.removed.dofs:
                return blur
            raise ValueError(
                f"The signal reaches {largest:.3g}, which leaves joined pieces no "
                f"digits for its usual steps of {step:.3g}. Set outlier_policy='omit', "
                "remove such values, or fit the logarithm."
            )
        return min(blur, INVISIBLE * step**2 * median(self.samples.weights) / self.unit)

    def fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        if segmentation.knots is None:
            return super().fit(segmentation)
        chain, pieces = self.chain, self.chain.pieces_of(segmentation)
        starts = pieces["start"].copy()
        kinks = ~np.isnan(segmentation.knots)
        # Each knot joins the samples twice: to end one piece and to begin the next.
        places, values = starts[kinks].repeat(2), chain.fits.knot_values(pieces)
        t = np.insert(chain.t, places, segmentation.knots[kinks].repeat(2))
        y = np.insert(chain.y, places, values[kinks].repeat(2))[:, np.newaxis]
        weights = np.insert(chain.weights, places, PINNED)
        starts += 2 * np.cumsum(kinks) - kinks
        dofs = as_indices(segmentation.dofs)
        fitted = fit_polynomials(t, y, weights, 1, as_indices(starts), dofs)
        result = NewtonPieces(*fitted[:3], dofs)
        values = result.values(segmentation.labels(len(chain.t)), chain.t)[:, 0]
        squares = self.samples.weights * (chain.y - values) ** 2
        return result, np.add.reduceat(squares, segmentation.starts)
