"""The forecasts' losses between two solved penalties, at a fraction of a solve."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._common import Floats, Ints, Mask
from .._kernels import changes_of_winner
from .polynomials import Polynomials
from .segmentation import PrefixModels

# Prefixes whose stops are so near lend each other their last segments.
REACH = 3


class LossChanges(NamedTuple):
    """As the penalty grows: from which one on a prefix's forecast has which loss."""

    penalties: Ints  # as indices, ascending
    stops: Ints
    losses: Floats


def losses_between(
    family: Polynomials, low: PrefixModels, high: PrefixModels, gammas: Floats
) -> LossChanges:
    """The changes of the forecasts' losses along `gammas`, which run from the penalty
    of `low` to the penalty of `high`.

    A prefix's last segment in between is nearly always a winner at either end, for that
    prefix or a neighbour. Among so few, a hundred penalties cost less than a solve.
    """
    starts, stops, dofs = _candidates(family, low, high)
    if not len(starts):
        return LossChanges(starts, stops, np.empty(0))
    costs, errors = family.stream().fit_and_predict(starts, stops, dofs)
    costs += family.settings.segment_penalty / family.unit
    sizes = 1 + family.settings.degree_share * (dofs - 1.0)
    penalties, winners = changes_of_winner(
        starts, stops, sizes, costs, gammas / family.unit
    )
    order = penalties.argsort(kind="stable")
    penalties, winners = penalties[order], winners[order]
    errors = family.scaling.callers_signal(errors[winners])
    stops = stops[winners]
    return LossChanges(penalties, stops, family.weighted_losses(errors, stops)[0])


def _candidates(
    family: Polynomials, low: PrefixModels, high: PrefixModels
) -> tuple[Ints, Ints, Ints]:
    """The starts, stops and dofs of the segments that may win, sorted by stop."""
    size, width = len(family.samples), family.max_dofs + 2
    stops = np.arange(size)
    # A segment's start and dofs as one number.
    codes = [
        starts * width + dofs
        for starts, _, dofs in (one.last_segments(stops) for one in (low, high))
    ]
    is_open = maximum_filter1d(codes[0] != codes[1], 2 * REACH + 1)
    contested = np.flatnonzero(is_open[1:]) + 1
    near = (contested[:, np.newaxis] + np.arange(-REACH, REACH + 1)).clip(1, size - 1)
    offers = np.hstack(
        [one[near] for one in codes]
        + [one[contested, np.newaxis] + [-1, 1] for one in codes]
    )
    offers.sort(axis=1)
    is_new = np.diff(offers, axis=1, prepend=-1) > 0
    offered, offer_stops = offers[is_new], contested.repeat(is_new.sum(axis=1))
    is_winner = (offered == codes[0][offer_stops]) | (offered == codes[1][offer_stops])
    starts, dofs = np.divmod(offered, width)
    is_kept = is_winner | _is_plainly_allowed(family, starts, offer_stops, dofs)

    # Any other prefix has one segment, and matters only if something builds on it.
    bases = np.zeros(size, bool)
    bases[codes[0] // width] = bases[codes[1] // width] = len(contested) > 0
    settled = np.flatnonzero((bases & ~is_open)[1:]) + 1
    stops = np.r_[offer_stops[is_kept], settled]
    order = stops.argsort(kind="stable")
    starts, dofs = np.divmod(np.r_[offered[is_kept], codes[0][settled]][order], width)
    return starts, stops[order], dofs


def _is_plainly_allowed(
    family: Polynomials, starts: Ints, stops: Ints, dofs: Ints
) -> Mask:
    """Whether each segment is long enough for its dofs, and touches no known break."""
    lengths, known = stops - starts, family.known.starts
    return (
        (lengths >= family.settings.min_segment_length)
        & (dofs > family.settings.min_degree)
        & (dofs <= (lengths - 1).clip(1, family.max_dofs))
        & (known.searchsorted(starts) == known.searchsorted(stops, "right"))
    )
