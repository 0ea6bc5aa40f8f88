"""How the noise's variance goes along a series, whatever its far values."""

import math

import numpy as np

from .._common import MEDIAN_SQUARE, Floats, Samples, evidence
from .._kernels import huber_variance
from .._solvers import Family, Settings, cost_of_constant, family_for, solve_one
from .critical_values import BASE, PER_PLACE

# Values are clipped at so many local deviations.
CLIP = 3.0
# The function is fitted to bins of at least so many observations.
BIN, MOST_BINS = 4, 2000
# In even noise, the log of a bin's variance has this variance times its observations.
LOG_SCATTER = 3.0
LOG_VARIANCE = Settings(0.0, degree_cost=0.4, max_degree=2, min_segment_length=2)


def variance_function(samples: Samples, squares: Floats) -> Floats:
    """The noise's variance by sample, up to a factor, from a square for each row.

    Its logarithm is a piecewise polynomial in the rank of the time, fitted to bins.
    """
    counts, repeats, at = samples.counts, samples.repeats, samples.distinct_rows.owners
    size, ranks = counts.sum(), np.cumsum(counts) - counts / 2
    bins = np.cumsum(np.diff(ranks // max(BIN, size / MOST_BINS), prepend=-1) > 0) - 1
    if bins[-1] < 2:
        return np.ones(len(samples))
    totals = np.bincount(bins, counts).astype(float)
    places = np.bincount(bins, counts * ranks) / totals

    def means(by_row: Floats) -> Floats:
        return np.bincount(bins[at], repeats * by_row) / totals

    def family_of(by_bin: Floats) -> Family:
        return family_for(Samples(places, by_bin[:, np.newaxis], totals), LOG_VARIANCE)

    logs = np.log(means(squares))
    # The scatter of the bins shows heavy tails. It leans on that of ten normal ones.
    steps = np.diff(logs) ** 2 / (1 / totals[1:] + 1 / totals[:-1])
    scatter = np.minimum(steps, CLIP**2 * LOG_SCATTER).sum() + 10 * LOG_SCATTER
    gamma = scatter / (len(steps) + 10) * (BASE + PER_PLACE * math.log(size))
    family = family_of(logs)
    if (found := solve_one(family, gamma)).total_dofs == 1:
        return np.ones(len(samples))

    (pieces, costs), labels = family.fit(found), found.labels(len(totals))[bins]
    fitted = pieces.values(labels, ranks)[:, 0]
    # A mean of logarithms is biased by the noise's shape. Fisher scoring mends that.
    for _ in range(2):
        ratios = squares / np.exp(fitted)[at]
        ratios = np.minimum(ratios / clipped_mean(ratios, repeats), CLIP**2)
        step = family_of(means(ratios)).fit(found)[0].values(labels, ranks)[:, 0]
        fitted += np.log(step.clip(0.4))
    price = gamma * (family.size_of(found) - 1)
    share = evidence(cost_of_constant(family) - costs.sum(), price)
    return np.exp(share * (fitted - fitted.mean()))


def clipped_mean(squares: Floats, repeats: Floats) -> float:
    """Huber's variance: the mean of the squares, each cut off at `CLIP`**2 times it."""
    return huber_variance(squares, repeats, CLIP**2, MEDIAN_SQUARE)
