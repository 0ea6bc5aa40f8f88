"""A long series at a high penalty, solved on the means of its bins."""

from dataclasses import replace

import numpy as np

from .._common import Samples
from .polynomials import Polynomials
from .segmentation import Segmentation
from .solve import solve_prefixes

# So many even bins come on top of those that a finer model asks for.
EVEN_BINS = 2000


def solve_on_bins(
    family: Polynomials, gamma: float, finer: Segmentation
) -> Segmentation:
    """Return nearly the best model, from the means over pieces of a far finer one."""
    samples, size = family.samples, len(family.samples)
    parts = 2 * finer.dofs
    owners = np.arange(len(parts)).repeat(parts)
    ranks = np.arange(len(owners)) - (parts.cumsum() - parts)[owners]
    cuts = finer.starts[owners] + finer.lengths(size)[owners] * ranks // parts[owners]
    edges = np.union1d(cuts, np.arange(0, size, max(size // EVEN_BINS, 1)))
    weights = np.add.reduceat(samples.weights, edges)
    shares = samples.weights / weights.repeat(np.diff(edges, append=size))
    t = np.add.reduceat(shares * samples.t, edges)
    t = t.clip(samples.t[edges], samples.t[np.r_[edges[1:], size] - 1])
    y = np.add.reduceat(shares[:, np.newaxis] * samples.y, edges)
    settings = replace(family.settings, min_segment_length=1, verbose=False)
    binned = Polynomials(Samples(t, y, weights), settings)
    starts, dofs, _ = solve_prefixes(binned, gamma).segmentation
    return Segmentation(edges[starts], dofs)
