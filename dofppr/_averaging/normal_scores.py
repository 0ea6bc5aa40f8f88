"""Noise of any shape as normal noise, which the sums over segmentations assume."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from .._common import Floats, evidence
from .._solvers import Family, Segmentation, family_for, fitted_values

# The statistic of Jarque and Bera stays under this in normal noise.
BY_CHANCE = 12.0
FEWEST_ROWS = 20
# In deviations, the size of a change that the noise may just hide.
SHIFT = 0.25


def in_normal_noise(family: Family, best: Segmentation) -> Family:
    """The family on samples whose residuals from the best model are their normal
    scores, as far as they are not normal. A change that this model lacks keeps its
    order."""
    samples, rows = family.samples, family.samples.distinct_rows
    if family.is_deviance or len(rows) < FEWEST_ROWS:
        return family
    roots = np.sqrt(rows.weights / samples.repeats)[:, np.newaxis]
    residuals = (rows.y - fitted_values(family, best)[0][rows.owners]) * roots
    is_exact = np.abs(residuals / roots).max(axis=0) <= 1e-9 * np.ptp(rows.y, axis=0)
    moves = (
        np.column_stack([_moves(one, samples.repeats) for one in residuals.T])
        * ~is_exact
    )
    if not moves.any():
        return family
    normal = rows.samples(rows.y + moves / roots, samples.removed)
    normal = replace(
        normal, positions=samples.positions, span=samples.span, counted=samples.counted
    )
    return family_for(normal, family.settings)


def _moves(residuals: Floats, repeats: Floats) -> Floats:
    """From each residual towards its normal score, in the residuals' unit."""
    size = np.abs(residuals).max() or 1.0
    centred = residuals / size - np.average(residuals / size, weights=repeats)
    if not (deviation := np.sqrt(np.average(centred**2, weights=repeats))):
        return 0 * residuals
    z = centred / deviation
    skewness, kurtosis = (np.average(z**power, weights=repeats) for power in (3, 4))
    statistic = len(z) / 6 * (skewness**2 + max(kurtosis - 3, 0) ** 2 / 4)
    # Equal residuals share their mean rank.
    levels, places = np.unique(z, return_inverse=True)
    counts = np.bincount(places, repeats)
    by_level = ndtri((counts.cumsum() - counts / 2) / counts.sum())
    # A small shift of the residuals must shift their scores by as much, on average.
    up, down = (np.interp(z + one, levels, by_level) for one in (SHIFT, -SHIFT))
    gain = np.average(up - down, weights=repeats) / (2 * SHIFT)
    scores = by_level[places] / max(gain, 1)
    return evidence(float(statistic), BY_CHANCE) * (scores - z) * deviation * size
