"""Periods at which sharp edges come again.

A spike or an opening hour spreads its power over all harmonics, where the periodogram
cannot tell the first from the others. Its edges fall on the same phase in every turn.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import xlogy

from .._common import Cycle, Floats, Ints, Phases, SortedRows, median, robust_scale
from .folds import Folding
from .periodogram import FEWEST_CYCLES, FINEST_GRID, SIGNIFICANT

# An edge is a difference of so many deviations.
EDGE = 3.0
# It must come so often, and in half of the turns.
FEWEST_EDGES = 3
LAGS_TRIED = 6


def find_sharp_cycle(
    rows: SortedRows, phases: Phases, left: Floats, natural: Sequence[Cycle]
) -> Cycle | None:
    """Return the cycle, if any, at whose phases the edges in `left` recur.

    It is a `natural` one, or one of whole samples. `left` is the signal less other
    terms.
    """
    edges = _edges(rows.samples(left).y)
    if max(np.sum(edges > 0), np.sum(edges < 0)) < FEWEST_EDGES:
        return None
    span = rows.t[-1] - rows.t[0] + (rows.spacing or 0)
    # The chance of a false one grows with the number from which it was picked.
    prices = dict.fromkeys(_likely_lags(rows, edges), math.log(len(edges)))
    prices |= dict.fromkeys(natural, math.log(len(natural) or 1))
    scores = {
        cycle: max(
            _evidence(edges, folding.owners[rows.first]) - price
            for folding in Folding.each_of(rows, phases, cycle)
        )
        for cycle, price in prices.items()
        if span >= FEWEST_CYCLES * cycle.length
    }
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] > SIGNIFICANT else None


def _edges(y: Floats) -> Floats:
    """Return 1 or -1 for each sample that an edge in any channel leads to, else 0."""
    edges = np.zeros(len(y))
    for steps in np.diff(y.T) if len(y) > 1 else ():
        steps = steps - median(steps)
        noise = robust_scale(steps) + 1e-9 * np.abs(steps).max()
        edges[1:] += np.sign(steps) * (np.abs(steps) > EDGE * noise)
    return np.sign(edges)


def _likely_lags(rows: SortedRows, edges: Floats) -> list[Cycle]:
    """Return the cycles of whole samples with the most pairs of like edges."""
    t, spacing = rows.t[rows.first], rows.spacing
    if not spacing or t[-1] - t[0] > FINEST_GRID * len(t) * spacing:
        return []
    places = np.rint((t - t[0]) / spacing).astype(np.intp)
    grid = np.bincount(places, edges)
    pairs = np.rint(fftconvolve(grid, grid[::-1]))[len(grid) + 1 :]
    pairs = pairs[: max(int(len(grid) / FEWEST_CYCLES) - 1, 0)]
    lags = np.argsort(-pairs, kind="stable")[:LAGS_TRIED]
    lags = lags[pairs[lags] >= FEWEST_EDGES - 1] + 2
    return [
        Cycle(float(f"{lag * spacing:.12g}"))
        for lag in lags.tolist()
        if _beats_its_divisors(edges, places, lag)
    ]


def _beats_its_divisors(edges: Floats, places: Ints, lag: int) -> bool:
    """Whether the edges gather more than any shorter cycle within this one explains.

    An edge that shows in every other week fills some phase of five weeks by chance.
    """
    divisors = np.flatnonzero(lag % np.arange(2, lag) == 0) + 2
    return all(_evidence(edges, places % lag, one) > 0 for one in divisors.tolist())


def _evidence(edges: Floats, owners: Ints, divisor: int = 1) -> float:
    """Return minus the log p-value of the edges' gathering in some phases, beside the
    other phases that are equal modulo `divisor`.

    A spike has an edge of either sign, so only the better sign counts.
    """
    turns, result = np.bincount(owners), 0.0
    kin = np.arange(len(turns)) % divisor
    other_turns = np.bincount(kin, turns)[kin] - turns
    for sign in -1, 1:
        hits = np.bincount(owners, edges == sign)
        elsewhere = (np.bincount(kin, hits)[kin] - hits + 0.5) / (other_turns + 1)
        misses = turns - hits
        log_ratio = xlogy(hits, hits) - xlogy(hits, turns * elsewhere)
        log_ratio += xlogy(misses, misses) - xlogy(misses, turns * (1 - elsewhere))
        counts = (hits >= FEWEST_EDGES) & (hits > turns * np.maximum(elsewhere, 0.5))
        net = (log_ratio - math.log(2 * len(turns))).clip(0)
        result = max(result, float(net @ counts))
    return result
