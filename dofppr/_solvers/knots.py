"""From the best model with knots on samples to a better one with knots between them.

A knot between two samples can cost the exact solver a second knot, a higher degree or
a jump. So besides moving each knot, this undoes those while that lowers the objective.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._kernels import TIE_TOLERANCE, AnchoredFit
from .chain import Anchor, JoinedPolynomials, Piece
from .known import fewest_beside_known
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
        spare &= starts[index] not in family.known.starts
        starts[index] -= spare and knots[index] == t[starts[index] - 1]
    return Segmentation(starts, dofs, knots)


def at_crossings(family: JoinedPolynomials, free: Segmentation) -> Segmentation:
    """Free pieces, joined where they cross between their samples or come nearest."""
    chain, refiner = family.chain, Refiner(family, 0, keep_count=True)
    starts, lengths = free.starts.tolist(), free.lengths(len(chain.t)).tolist()
    fits = [
        chain.fit(start, start + length, dofs, Anchor())
        for start, length, dofs in zip(starts, lengths, free.dofs.tolist(), strict=True)
    ]
    knots = [math.nan]
    for (one, other), start, length in zip(
        pairwise(fits), starts[1:], lengths[1:], strict=True
    ):
        low, high = chain.t[start - 1 : start + 1].tolist()
        knot = refiner.crossing(one, other, low, high)
        here, there = (abs(one.at(x)[0] - other.at(x)[0]) for x in (knot, high))
        can_spare = length > family.settings.min_segment_length
        knots.append(high if can_spare and there < here else knot)
    return Segmentation(free.starts, free.dofs, np.array(knots))


class Refiner:
    def __init__(
        self, family: JoinedPolynomials, gamma: float, keep_count: bool
    ) -> None:
        self._chain, self._keep_count = family.chain, keep_count
        self._min_length = family.settings.min_segment_length
        self._known = set(family.known.starts.tolist())
        self._beside_known = fewest_beside_known(len(family.samples), family.settings)
        unit, y = self._chain.weight_unit, self._chain.y
        self._blur = family.blur * family.unit / unit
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
                if window[-1].start in self._known:
                    break
                now = self._objective(left, window, ends[0])
                options = self._options(left, window, ends[0], now - noise)
                if self._keep_count:
                    options = (
                        one for one in options if not _is_idle(one, pieces, index)
                    )
                if best := min(options, default=None):
                    gain += now - best.objective
                    pieces[index : index + count] = best.before, best.after
                    del rights[index + 1 : index + count - 1]
            left = self._chain.across(pieces[index], left, pieces[index + 1].knot)
            index += 1
        return gain > SETTLED * rights[0].cost / len(self._chain.t)

    def _price(self, dofs: int, pieces: int) -> float:
        return self._gamma * dofs + self._segment_penalty * pieces

    def _objective(self, left: Anchor, window: Sequence[Piece], right: Anchor) -> float:
        """Without the costs beyond the two anchors."""
        left, right = left._replace(cost=0.0), right._replace(cost=0.0)
        for piece in reversed(window[1:]):
            right = self._chain.across(piece, right, piece.knot)
        left = self._chain.across(window[0], left, right.knot)
        mismatch = (left.mean - right.mean) ** 2 / (left.variance + right.variance)
        dofs = sum(piece.dofs + math.isnan(piece.knot) for piece in window)
        return left.cost + right.cost + mismatch + self._price(dofs, len(window))

    def _options(
        self, left: Anchor, window: Sequence[Piece], right: Anchor, limit: float
    ) -> Iterator[Pair]:
        """The outer two pieces, meeting near one of the window's breaks or between,
        if their objective is under the limit."""
        before, after = window[0], window[-1]
        fit = cache(self._chain.fit)
        for split, first, second in self._shapes(window):
            price = self._price(first + math.isnan(before.knot) + second, 2)
            one = fit(before.start, split, first, left)
            other = fit(split, after.stop, second, right)
            # Making them meet can only add to this.
            if one.cost + other.cost + price >= limit:
                continue
            knot, mismatch = self._meeting(one, other, split)
            if (objective := one.cost + other.cost + mismatch + price) < limit:
                yield Pair(
                    objective,
                    Piece(before.start, split, first, before.knot),
                    Piece(split, after.stop, second, knot),
                )

    def _shapes(self, window: Sequence[Piece]) -> Iterator[tuple[int, int, int]]:
        """Where the second of those two may start, and the dofs of both."""
        before, after = window[0], window[-1]
        variants = [(before.dofs, after.dofs)]
        if len(window) == 2:
            firsts = _simpler(before.dofs, before.start in self._known)
            variants += [(dofs, after.dofs) for dofs in firsts]
            seconds = _simpler(after.dofs, after.stop in self._known)
            variants += [(before.dofs, dofs) for dofs in seconds]
        places = before.stop, (before.stop + after.start) // 2, after.start
        splits = {place + step for place in places for step in (-1, 0, 1)}
        # A knot off a piece's own samples is one more point for it.
        has_knot = before.knot < self._chain.t[before.start]
        least = [
            self._beside_known if end in self._known else self._min_length
            for end in (before.start, after.stop)
        ]
        for split, (first, second) in product(splits, variants):
            lengths = split - before.start, after.stop - split
            has_points = first <= lengths[0] + has_knot and second <= lengths[1] + 1
            if has_points and lengths[0] >= least[0] and lengths[1] >= least[1]:
                yield split, first, second

    def _meeting(
        self, one: AnchoredFit, other: AnchoredFit, split: int
    ) -> tuple[float, float]:
        """Where the two fits cross between their samples, or else at the earlier; and
        what it costs to join them there."""
        knot = self.crossing(one, other, *self._chain.t[split - 1 : split + 1].tolist())
        (mean, variance), (other_mean, other_variance) = one.at(knot), other.at(knot)
        return knot, (mean - other_mean) ** 2 / (variance + other_variance)

    def crossing(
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


def _is_idle(pair: Pair, pieces: list[Piece], index: int) -> bool:
    """Whether, in the place of these two pieces, it makes two constants meet."""
    around = (
        *pieces[max(index - 1, 0) : index],
        *pair[1:],
        *pieces[index + 2 : index + 3],
    )
    return any(
        one.dofs == other.dofs == 1 and not math.isnan(other.knot)
        for one, other in pairwise(around)
    )


def _simpler(dofs: int, is_at_known_break: bool) -> list[int]:
    """A plateau, a line, and one degree less."""
    return [fewer for fewer in {1, 2, dofs - 1} if is_at_known_break < fewer < dofs]
