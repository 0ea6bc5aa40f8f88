"""How many harmonics each cycle needs, by Schwarz's criterion."""

import math

import numpy as np

from .._common import Cycle, Floats, Regression, SortedRows
from .design import Design
from .detrending import Detrender
from .gram import gram_under

FIRST_HARMONICS, MOST_HARMONICS = 6, 100
# Entries of the design, unless a cycle would get fewer harmonics than the second.
MOST_ENTRIES, ALWAYS_AFFORDED = 2**24, 6
PHASE_BINS = 2048
# Beyond this share of the squares, a residual is the rounding of the normal equations.
EXACT_FIT = 1e-13


def most_harmonics(observations: SortedRows, cycle: Cycle, n_cycles: int) -> int:
    """Return a cycle's limit, such that all take at most half the samples' dofs."""
    afforded = max(MOST_ENTRIES // (2 * len(observations) * n_cycles), ALWAYS_AFFORDED)
    most = min(len(observations.first) // (4 * n_cycles), afforded, MOST_HARMONICS)
    # On a grid, a harmonic beyond Nyquist's frequency can pass for a slow trend.
    if spacing := observations.spacing:
        most = round(min(most, cycle.length / spacing / 2))
    return max(most, 1)


def with_enough_harmonics(design: Design, detrend: Detrender, may_drop: bool) -> Design:
    """Return the design with the best number of harmonics for each cycle.

    `design` must be fitted under `detrend`, and so is the result.
    """
    cycles, y = design.terms.cycles, design.observations.y
    if not cycles:
        return design
    # Differences double the noise at high frequencies, so what is added pays double.
    price = math.log(max(detrend.dofs, 2)) * (1 if may_drop else 2)
    residuals = detrend(y - design.values)[: len(detrend.rows)]
    counts = [
        max(count, _likely_count(design, index, detrend, residuals, price))
        for index, count in enumerate(design.counts)
    ]
    if not may_drop and counts == design.counts:
        return design
    large = design.with_harmonics(cycles, counts)
    # Dropping a harmonic leaves all of it, so the targets must hold the fitted terms.
    targets = y - sum(one.values for one in large.folds)
    gram = gram_under(detrend, [large.matrix, targets])
    is_in = np.ones(len(large.terms), bool)
    counts = []
    for season, block in zip(large.seasons, large.terms.blocks, strict=False):
        is_in[block] = False
        order = np.r_[np.flatnonzero(is_in), block]
        both = np.r_[order, len(is_in) : len(gram)]
        fit = Regression(gram[np.ix_(both, both)], large.floors(detrend)[order])
        squares = gram.diagonal()[len(is_in) :]
        scores = _scores(fit.gains, squares, detrend.dofs, price)[-season.width :]
        is_whole = np.diff(season.orders, append=-1) != 0
        counts.append(int(season.orders[is_whole][scores[is_whole].argmin()]))
        is_in[block] = season.orders <= counts[-1]
    if not may_drop:
        counts = list(map(max, counts, design.counts))
    return large.with_harmonics(large.terms.cycles, counts).fitted(detrend)


def _scores(gains: Floats, squares: Floats, dofs: int, price: float) -> Floats:
    """Return the criterion after each column, at a price that rises as dofs run out."""
    left = np.maximum(squares - gains.cumsum(axis=0), EXACT_FIT * squares)
    taken = np.arange(1, len(gains) + 1)
    prices = price * taken * np.sqrt(dofs / np.maximum(dofs - taken, 1))
    varying = squares > 0
    return dofs * np.log(left[:, varying]).sum(axis=1) + prices * varying.sum()


def _likely_count(
    design: Design, index: int, detrend: Detrender, residuals: Floats, price: float
) -> int:
    """Return how many harmonics to try, by a Fourier transform of folded residuals."""
    observations, cycles = design.observations, design.terms.cycles
    phases = design.phases(cycles[index])[detrend.rows]
    bins = np.rint(phases * PHASE_BINS).astype(np.intp) % PHASE_BINS
    most = min(
        most_harmonics(observations, cycles[index], len(cycles)),
        int(np.count_nonzero(np.bincount(bins))) // 2,
    )
    if most <= design.counts[index]:
        return 0
    folded = np.array([np.bincount(bins, one, PHASE_BINS) for one in residuals.T])
    gains = 2 * np.abs(np.fft.rfft(folded)[:, 1 : most + 1].T) ** 2 / len(bins)
    gains[: design.counts[index]] = 0
    # The gains are rough, so each pair of columns is priced as one and a half.
    scores = _scores(gains, (residuals**2).sum(axis=0), detrend.dofs, 1.5 * price)
    best = design.counts[index] + int(scores[design.counts[index] - 1 :].argmin())
    return best if best == design.counts[index] else min(best + best // 4 + 1, most)
