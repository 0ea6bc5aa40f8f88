"""Least squares for polynomials that meet at given knots, and the local search that
moves the knots between the samples."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Samples, as_indices, median
from .._kernels import PIECE, ChainFits, Refiner, fit_polynomials
from .family import Refusal
from .known_breaks import fewest_beside_known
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

# Without noise, crowded knots creep on for long. So the sweeps make about this many
# visits to pieces, and their number lies within these bounds.
MOST_VISITS, FEWEST_SWEEPS, MOST_SWEEPS = 200, 4, 50
# They end sooner once one gains less than this share of the cost per sample.
SETTLED = 1e-4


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

    refusal = Refusal(
        ("several channels", "nu_total"),
        "joined pieces have one channel and no path. n_segments and max_degree can "
        "still bound the model",
    )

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


def refine(
    family: JoinedPolynomials, found: Segmentation, gamma: float, keep_count: bool
) -> Segmentation:
    refiner = _refiner(family, gamma, keep_count)
    pieces = family.chain.pieces_of(found)
    for _ in range(min(max(MOST_VISITS // len(pieces), FEWEST_SWEEPS), MOST_SWEEPS)):
        count, gain, cost = refiner.sweep(pieces)
        pieces = pieces[:count]
        if not gain > SETTLED * cost / len(family.samples):
            break
    starts, dofs, knots = (pieces[name].copy() for name in ("start", "dofs", "knot"))
    # As with free pieces, a sample that fits both sides goes to the later one.
    t, least = family.samples.t, family.settings.min_segment_length
    for index in np.flatnonzero(knots == t[starts - 1]).tolist():
        spare = starts[index] - starts[index - 1] > least
        starts[index] -= spare and starts[index] not in family.known.starts
    return Segmentation(starts, dofs, knots)


def at_crossings(family: JoinedPolynomials, free: Segmentation) -> Segmentation:
    """Free pieces, joined where they cross between their samples or come nearest."""
    chain, refiner = family.chain, _refiner(family, 0, keep_count=True)
    starts, lengths = free.starts.tolist(), free.lengths(len(chain.t)).tolist()
    fits = [
        chain.fits.fit(start, start + length, dofs)
        for start, length, dofs in zip(starts, lengths, free.dofs.tolist(), strict=True)
    ]
    knots = [math.nan]
    for (one, other), start, length in zip(
        pairwise(fits), starts[1:], lengths[1:], strict=True
    ):
        low, high = chain.t[start - 1 : start + 1].tolist()
        knot = refiner.crossing(one, other, low, high)
        here, there = (abs(one.at(x) - other.at(x)) for x in (knot, high))
        can_spare = length > family.settings.min_segment_length
        knots.append(high if can_spare and there < here else knot)
    return Segmentation(free.starts, free.dofs, np.array(knots))


def _refiner(family: JoinedPolynomials, gamma: float, keep_count: bool) -> Refiner:
    size, settings, unit = (
        len(family.samples),
        family.settings,
        family.chain.weight_unit,
    )
    is_known = np.zeros(size + 1, np.uint8)
    is_known[family.known.starts] = 1
    blur = family.blur * family.unit / unit
    prices = family.prices(gamma)
    return Refiner(
        family.chain.fits,
        is_known,
        settings.min_segment_length,
        fewest_beside_known(size, settings),
        prices.dof / unit + 2 * blur,
        prices.segment / unit,
        prices.jump / unit + 2 * blur,
        blur,
        keep_count,
        settings.has_given_degrees,
    )
