"""Noise whose variance follows a cycle, as in a shop's takings by the hour.

The rules judge by the mean noise, and the search for outliers by that nearby. Both
would take the phases of high variance for something to explain.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import median_filter
from scipy.stats import rankdata

from .._common import Floats, Ints, Mask, Samples
from .._noise import OUTLIER_SIGMAS
from .._solvers import Settings, family_for, objective_of, solve_one
from .design import Design
from .folds import Folding

CONSTANTS = Settings(0.0, max_degree=0, compute_path=False)
# In white noise, the square of the smaller step beside a sample has this mean.
SMALLER_STEP = 0.9
# In variances times ln n: what a change in the ranks of those steps must gain, and a
# change of level in the phases of the highest variance.
OF_RANKS, OF_LEVELS = 4.0, 2.5
# The steps are winsorized at this quantile, since larger ones may be outliers.
WINSORIZED_AT = 0.98


class PeriodicVariance(NamedTuple):
    """Each row's noise level, as a step function of its phase."""

    deviations: Floats  # by row and channel, for a weight of 1
    distances: Floats  # likewise, from the median of five samples

    @classmethod
    def of(cls, design: Design) -> Self | None:
        """Estimate it from what the design leaves; None if no channel's varies."""
        rows = design.observations
        if len(rows.first) < 3:
            return None
        y = rows.split(design.left)[0]
        steps = np.abs(np.diff(y, axis=0))
        sizes = np.minimum(np.r_[steps[:1], steps], np.r_[steps, steps[-1:]])
        sizes *= np.sqrt(np.c_[rows.totals] / SMALLER_STEP)
        foldings = [
            Folding.of(rows, design.phases, cycle, cycle.clock)
            for cycle in design.cycles
        ]
        phases = [one.owners[rows.first] for one in foldings if one.is_on_a_grid]
        if not phases:
            return None
        deviations = np.column_stack([_by_phase(one, phases) for one in sizes.T])
        if not np.ptp(deviations, axis=0).any():
            return None
        distances = np.abs(design.left - median_filter(y, (5, 1))[rows.owners])
        return cls(deviations[rows.owners], distances * np.sqrt(np.c_[rows.weights]))

    @property
    def is_ordinary(self) -> Mask:
        """A flag for each row that is no outlier by the noise of its own phase."""
        return np.max(self.distances - OUTLIER_SIGMAS * self.deviations, axis=1) <= 0

    @property
    def least_gamma(self) -> float:
        """The least penalty for free pieces. It fades as the variances become equal."""
        spread = float(np.ptp(self.deviations**2, axis=0).sum())
        return OF_LEVELS * math.log(len(self.deviations)) * spread


def _by_phase(sizes: Floats, phases: list[Ints]) -> Floats:
    """Return each sample's deviation in its run of phases, on the best cycle."""
    # Steps that differ by rounding are alike.
    ranks = rankdata(np.maximum(sizes, 1e-9 * np.quantile(sizes, WINSORIZED_AT)))
    scores = (ranks - ranks.mean()) * math.sqrt(12) / len(ranks)
    penalty, best, runs = (
        OF_RANKS * math.log(len(ranks)),
        0.0,
        np.zeros(len(ranks), int),
    )
    for own in phases:
        _, own, counts = np.unique(own, return_inverse=True, return_counts=True)
        means = np.bincount(own, scores) / counts
        folded = Samples(
            np.arange(len(counts), dtype=float), np.c_[means], counts.astype(float)
        )
        family = family_for(folded, CONSTANTS)
        found = solve_one(family, penalty)
        gain = float(counts @ means**2) + penalty - objective_of(family, found, penalty)
        if gain > best:
            best, runs = gain, found.labels(len(counts))[own]
    result = np.empty(len(sizes))
    for run in range(runs.max() + 1):
        inside = sizes[runs == run]
        largest = np.quantile(inside, WINSORIZED_AT, method="lower")
        result[runs == run] = np.sqrt(np.mean(inside.clip(0, largest) ** 2))
    return result
