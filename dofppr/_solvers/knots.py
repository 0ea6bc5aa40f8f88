"""From the best model with knots on samples to a better one with knots between them.

A knot between two samples can cost the exact solver a second knot, a higher degree or
a jump. So besides moving each knot, this undoes those while that lowers the objective.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._kernels import TIE_TOLERANCE, AnchoredFit
from .chain import Anchor, JoinedPolynomials, Piece
from .segmentation import Segmentation

# Without noise, crowded knots creep on for long. So the sweeps make about this many
# visits to pieces, and their number lies within these bounds.
MOST_VISITS, FEWEST_SWEEPS, MOST_SWEEPS = 200, 4, 50
# They end sooner once one gains less than this share of the cost per sample.
SETTLED = 1e-4


class Pair(NamedTuple):
    """Two neighbours, with their cost and penalties."""

    objective: float
    before: Piece
    after: Piece


def refine(
    family: JoinedPolynomials, found: Segmentation, gamma: float, keep_count: bool
) -> Segmentation:
    refiner = Refiner(family, gamma, keep_count)
    pieces = family.chain.pieces_of(found)
    for _ in range(min(max(MOST_VISITS // len(pieces), FEWEST_SWEEPS), MOST_SWEEPS)):
        if not refiner.sweep(pieces):
            break
    starts, _, dofs, knots = map(np.array, zip(*pieces, strict=True))
    # As with free pieces, a sample that fits both sides goes to the later one.
    t, least = family.samples.t, family.settings.min_segment_length
    for index in range(1, len(starts)):
        spare = starts[index] - starts[index - 1] > least
        starts[index] -= spare and knots[index] == t[starts[index] - 1]
    return Segmentation(starts, dofs, knots)


class Refiner:
    def __init__(
        self, family: JoinedPolynomials, gamma: float, keep_count: bool
    ) -> None:
        self._chain, self._keep_count = family.chain, keep_count
        self._min_length = family.settings.min_segment_length
        unit, y = self._chain.weight_unit, self._chain.y
        self._blur = family.stream().blur * family.unit / unit
        self._gamma = gamma / unit + 2 * self._blur
        self._segment_penalty = family.settings.segment_penalty / unit
        # Two curves may cross anywhere in a long gap, but a knot stays near the data.
        self._range = y.min() - np.ptp(y), y.max() + np.ptp(y)

    def sweep(self, pieces: list[Piece]) -> bool:
        """Improve each break in turn, in place. Is another sweep worth it?"""
        rights = self._chain.from_the_right(pieces)
        noise = self._blur + TIE_TOLERANCE * rights[0].cost
        gain, index, left = 0.0, 0, Anchor()
        while index + 1 < len(pieces):
            for count in 2, 3:
                window, ends = pieces[index : index + count], rights[index + count :]
                if not ends or (count == 3 and self._keep_count):
                    break
                now = self._objective(left, window, ends[0])
                best = min(self._options(left, window, ends[0]), default=None)
                if best and best.objective < now - noise:
                    gain += now - best.objective
                    pieces[index : index + count] = best.before, best.after
                    del rights[index + 1 : index + count - 1]
            left = self._chain.across(pieces[index], left, pieces[index + 1].knot)
            index += 1
        return gain > SETTLED * rights[0].cost / len(self._chain.t)

    def _price(self, pieces: Sequence[Piece]) -> float:
        dofs = sum(piece.dofs + math.isnan(piece.knot) for piece in pieces)
        return self._gamma * dofs + self._segment_penalty * len(pieces)

    def _objective(self, left: Anchor, window: Sequence[Piece], right: Anchor) -> float:
        """Without the costs beyond the two anchors."""
        left, right = left._replace(cost=0.0), right._replace(cost=0.0)
        for piece in reversed(window[1:]):
            right = self._chain.across(piece, right, piece.knot)
        left = self._chain.across(window[0], left, right.knot)
        mismatch = (left.mean - right.mean) ** 2 / (left.variance + right.variance)
        return left.cost + right.cost + mismatch + self._price(window)

    def _options(
        self, left: Anchor, window: Sequence[Piece], right: Anchor
    ) -> Iterator[Pair]:
        """The outer two pieces, meeting near one of the window's breaks or between."""
        before, after = window[0], window[-1]
        variants = [(before, after)]
        if len(window) == 2:
            variants += [(simpler, after) for simpler in _simpler(before)]
            variants += [(before, simpler) for simpler in _simpler(after)]
        places = before.stop, (before.stop + after.start) // 2, after.start
        for split in {place + step for place in places for step in (-1, 0, 1)}:
            for first, second in variants:
                pair = first._replace(stop=split), second._replace(start=split)
                yield from self._meetings(left, *pair, right)

    def _meetings(
        self, left: Anchor, before: Piece, after: Piece, right: Anchor
    ) -> Iterator[Pair]:
        """Where the two fits cross between their samples, or else at the earlier."""
        free = before.dofs - (not math.isnan(before.knot)), after.dofs - 1
        for piece, coefficients in zip((before, after), free, strict=True):
            if piece.stop - piece.start < max(coefficients, self._min_length):
                return
        one = self._chain.fit(*before[:3], left)
        other = self._chain.fit(*after[:3], right)
        low, high = self._chain.t[after.start - 1 : after.start + 1].tolist()
        knot = self._crossing(one, other, low, high)
        (mean, variance), (other_mean, other_variance) = one.at(knot), other.at(knot)
        mismatch = (mean - other_mean) ** 2 / (variance + other_variance)
        after = after._replace(knot=knot)
        objective = one.cost + other.cost + mismatch + self._price((before, after))
        if objective < math.inf:
            yield Pair(objective, before, after)

    def _crossing(
        self, one: AnchoredFit, other: AnchoredFit, low: float, high: float
    ) -> float:
        def distance(x: float) -> float:
            return one.at(x)[0] - other.at(x)[0]

        ends = distance(low), distance(high)
        if not -math.inf < min(ends) < 0 < max(ends) < math.inf:
            return low
        knot = brentq(distance, low, high, xtol=1e-15 * (high - low), disp=False)
        is_near = self._range[0] <= one.at(knot)[0] <= self._range[1]
        return knot if is_near and knot < high else low


def _simpler(piece: Piece) -> list[Piece]:
    """A plateau, a line, and one degree less."""
    fewer = {1, 2, piece.dofs - 1}
    return [piece._replace(dofs=dofs) for dofs in fewer if 0 < dofs < piece.dofs]
