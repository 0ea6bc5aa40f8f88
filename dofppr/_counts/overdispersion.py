"""How much more counts vary than their distribution says."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betaln, kl_div

from .._common import Floats
from .._noise import Dispersion

# Pearson's estimate counts from the first of these z-scores, and fully from the second.
ONSET = 1.6, 2.6
# The logarithm of a share of the variance that makes no difference.
LEAST_LOG_EXCESS = -5.0


class Overdispersion(NamedTuple):
    factor: float  # on the variance
    evidence: float  # from 0, where the distribution's own variance holds, to 1
    dofs: float  # behind the factor


def estimate_overdispersion(
    squares: Floats, information: Floats, spare: Floats, event_size: float
) -> Overdispersion:
    """Estimate it from squared Pearson residuals and the share of each that the fit has
    left. For whole counts, whose `event_size` is 1, it is 1 unless they show more.

    A square's variance is at most 2 + 1 / information, and its weight the inverse. So a
    stretch without events, whose residuals are all 0, says nothing.
    """
    weights = information / (2 * information + event_size)
    precision = float(weights @ spare.clip(0))
    pearson = float(weights @ squares) / precision if precision > 1e-6 else 1.0
    if event_size < 1:  # the values' scale is unknown
        return Overdispersion(max(pearson, event_size), 1.0, max(2 * precision, 1))
    evidence = float(np.interp((pearson - 1) * math.sqrt(precision), ONSET, [0, 1]))
    dofs = max(2 * precision, 1) / max(evidence**2, 1e-12)
    return Overdispersion(1 + evidence * (pearson - 1), evidence, dofs)


def overdispersed_costs(seen: Floats, expected: Floats) -> Floats:
    """Return minus twice two log-likelihoods, each at its best factor on the variance.

    The first suits few events, and the second many. There is a row of counts for each
    outcome.
    """
    expected = np.maximum(expected, 1e-100)
    return np.array([_mixture_cost(seen, expected), _quasi_cost(seen, expected)])


def _quasi_cost(seen: Floats, expected: Floats) -> float:
    """Minus twice the extended quasi-likelihood of the counts."""
    deviance = 2 * float(kl_div(seen, expected).sum())
    count = max(int(seen.all(axis=0).sum()), 1)
    factor = max(deviance / count, 1)
    return deviance / factor + count * math.log(factor)


def _mixture_cost(seen: Floats, expected: Floats) -> float:
    """Minus twice the negative binomial log-likelihood of the counts. Successes and
    failures are conditioned on their sum, which makes them beta-binomial."""

    def cost(log_excess: float) -> float:
        total = _log_likelihood(seen, expected, math.exp(log_excess))
        if len(seen) == 2:
            trials = seen.sum(axis=0)
            total -= _log_likelihood(trials, trials, math.exp(log_excess))
        return -2 * total

    bounds = LEAST_LOG_EXCESS, math.log(max(seen.max(), 1)) + 3
    return float(minimize_scalar(cost, bounds=bounds, options={"xatol": 0.02}).fun)


def _log_likelihood(seen: Floats, expected: Floats, excess: float) -> float:
    """The log-likelihood of negative binomial counts with the variance (1 + excess) *
    expected."""
    is_seen = seen > 0
    counts, sizes = seen[is_seen], expected[is_seen] / excess
    choices = -np.sum(betaln(counts, sizes) + np.log(counts))
    spread = (
        counts.sum() * math.log1p(1 / excess)
        + expected.sum() * math.log1p(excess) / excess
    )
    return float(choices - spread)


class CountDispersion(Dispersion):
    """The dispersion of working rows, whose weights are divided by `usual_weight`."""

    def __init__(self, found: Overdispersion, usual_weight: float) -> None:
        self.found, self._variance = found, found.factor / usual_weight
        self.caution = found.evidence  # slow noise would show as overdispersion

    def variances(self, squares: Floats, counts: Floats) -> tuple[Floats, Floats]:
        size = len(squares)
        return np.full(size, self._variance), np.full(size, self.found.dofs)
