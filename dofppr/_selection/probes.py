"""Quick solves at the local noise's penalty, which tell the quickest way to search."""

from dataclasses import replace

import numpy as np

from .._common import robust_scale
from .._noise import pseudo_residuals
from .._solvers import (
    Family,
    Polynomials,
    Segmentation,
    solve_nearly,
)
from .critical_values import critical_ratio, pooled

# Cross-validation is quicker by the path up to so many samples.
PATH_SCORES_QUICKLY = 1500
# So is the whole rule up to the second numbers, where the series has the first numbers
# of steps for each sample. The more steps, the more solves it would take.
STEPS_PER_SAMPLE, PATH_IS_QUICK = (0.01, 0.025, 0.15), (0, 2000, 3500)
# Beyond so many samples, it pays to ask whether constants would do.
LONG = 3500
# Among many steps, noise gives a slope to up to this share of the samples.
SLOPED_BY_CHANCE = 0.02


def is_path_quicker(family: Family) -> bool:
    """Whether the path, where there is one, takes less time than a rule's solves."""
    size = len(family.samples)
    if not family.settings.compute_path or size > PATH_IS_QUICK[-1]:
        return False
    steps = len(_probe(family, _local_penalty(family), max_degree=0).starts)
    return bool(size <= np.interp(steps / size, STEPS_PER_SAMPLE, PATH_IS_QUICK))


def plain_steps(family: Family) -> Family | None:
    """The family of constants, if a long series shows nothing else even to cheap
    parabolas. The rule can then search among those, in a tenth of the time."""
    samples, settings = family.samples, family.settings
    is_dear = len(samples) > LONG and family.max_dofs > 3
    is_free = type(family) is Polynomials and settings.is_unconstrained
    is_searched = settings.has_default_rule and not settings.fits_path(len(samples))
    if not (is_dear and is_free and is_searched) or settings.min_degree:
        return None
    if _shows_slopes(family, _local_penalty(family)):
        return None
    return Polynomials(samples, replace(settings, max_degree=0))


def stays_plain(family: Family, gamma: float) -> bool:
    """Whether plain steps still are so at the rule's penalty. Far below it, as in
    sparse data, constants can follow any curve."""
    return gamma <= 2 * _local_penalty(family) or not _shows_slopes(family, gamma)


def _shows_slopes(family: Family, gamma: float) -> bool:
    found, size = _probe(family, gamma, max_degree=2), len(family.samples)
    return bool(found.lengths(size)[found.dofs > 1].sum() > SLOPED_BY_CHANCE * size)


def _local_penalty(family: Family) -> float:
    samples = family.samples
    ratio = critical_ratio(len(samples), family.settings)
    distances = pseudo_residuals(samples, samples.weights)
    return ratio * pooled([robust_scale(one) ** 2 for one in distances.T], ratio)


def _probe(family: Family, gamma: float, max_degree: int) -> Segmentation:
    settings = family.settings.relaxed(max_degree=max_degree, degree_cost=0.5)
    return solve_nearly(Polynomials(family.samples, settings), gamma)[0]
