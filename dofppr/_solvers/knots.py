"""From the best model with knots on samples to a better one with knots between them."""

import math
from itertools import pairwise

import numpy as np

from .._kernels import Refiner
from .chain import JoinedPolynomials
from .known import fewest_beside_known
from .segmentation import Segmentation

# Without noise, crowded knots creep on for long. So the sweeps make about this many
# visits to pieces, and their number lies within these bounds.
MOST_VISITS, FEWEST_SWEEPS, MOST_SWEEPS = 200, 4, 50
# They end sooner once one gains less than this share of the cost per sample.
SETTLED = 1e-4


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
    return Refiner(
        family.chain.fits,
        is_known,
        settings.min_segment_length,
        fewest_beside_known(size, settings),
        gamma / unit + 2 * blur,
        settings.segment_penalty / unit,
        blur,
        keep_count,
        settings.has_given_degrees,
    )
