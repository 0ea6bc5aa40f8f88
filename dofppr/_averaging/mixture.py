"""The posterior of a series: a mixture over the noise's correlation, and over
whether it has any changes.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._common import Floats, Samples
from .._noise import estimate_noise, noise_of_steps, pseudo_residuals
from .._solvers import Family, Segmentation
from .chain import Chain
from .partitions import Partitions, Standardized
from .prior import Prior

# The noise's correlation is at most the best model's, or else the first of these, and
# never above the second. Beyond that, a wandering series counts as a curve.
PLAUSIBLE, MOST_CORRELATION = 0.6, 0.95
# Correlations that differ by less, or by under a standard error, count as one.
ALIKE = 0.05
FEWEST_SAMPLES = 8
# The log-odds of no change at all, against changes at a rate that is learned.
PRICE_OF_A_RATE = 1.0
# Those of white noise against a correlation near 0. They fall to none at a clear one.
PRICE_OF_FAINTNESS, CLEAR = 6.0, 0.5
# In predictions, they rise at this rate from a mild correlation on.
PRICE_IN_PREDICTIONS, MILD = 100.0, 0.45
# A component whose log-probability trails by so much is left out.
NEGLIGIBLE = 4.0
# The noise's variance is at least these shares of the best model's and the signal's.
OF_THE_BEST, OF_THE_SIGNAL = 1e-3, 1e-20
# In noise of this variance, a constant channel has no say beside the others.
MUTED = 1e20


class Component(NamedTuple):
    share: float
    partitions: Partitions
    prior: Prior
    chain: Chain


class Mixture:
    """The `best` model only tells how loud and how correlated the noise may be.

    A wiggle may be slow noise or signal. It should not count as a change, but it helps
    to predict its neighbours either way. So a mixture that `predicts` follows what the
    best model follows, and asks for strong evidence of a high correlation.
    """

    def __init__(self, family: Family, best: Segmentation, predicts: bool) -> None:
        self.data = data = Standardized(family)
        plain, samples = family.without_noise_model(), data.samples
        residuals = plain.residuals(best, plain.fit(best)[0])
        residuals /= data.scale[:, np.newaxis] * math.sqrt(data.weight)
        noises, floors = _first_noises(data, residuals, best.total_dofs)
        # From too many changes the learning descends, but from too few it may not rise.
        rate = max(len(best.starts), math.sqrt(len(samples))) / len(samples)
        plausible = 0.0 if predicts else PLAUSIBLE

        found, highest = [], -math.inf
        for correlation in _correlations(samples, residuals, best, plausible):
            partitions = Partitions(data, correlation)
            first = np.maximum(noises * (1 + correlation), floors)
            for first_rate in rate, 0.0:
                price = _price(correlation, first_rate, predicts)
                vague = Prior.vague(first_rate, first)
                rival = highest - NEGLIGIBLE + price
                evidence, prior = partitions.learn(vague, floors, rival)
                prior = prior if predicts else partitions.for_close_levels(prior)
                found.append((evidence - price, partitions, prior))
                highest = max(highest, evidence - price)
        found = [one for one in found if one[0] > highest - NEGLIGIBLE]
        total = sum(math.exp(score - highest) for score, *_ in found)
        self.components = [
            Component(math.exp(score - highest) / total, one, prior, one.chain(prior))
            for score, one, prior in found
        ]

    @cached_property
    def starts(self) -> Floats:
        """By sample, the probability that a new segment starts there."""
        starts = np.r_[0, self._mean(lambda chain: chain.starts[1:])].clip(max=1)
        starts[self.data.family.known.starts] = 1
        return starts

    def any_start(self, first: int, stop: int) -> float:
        return min(float(self._mean(lambda one: one.any_start(max(first, 1), stop))), 1)

    def counts(self) -> Floats:
        parts = [one.share * one.chain.counts() for one in self.components]
        longest = max(map(len, parts))
        return np.sum([np.pad(one, (0, longest - len(one))) for one in parts], axis=0)

    def _mean(self, measure: Callable[[Chain], Any]) -> Floats:
        return np.sum(
            [one.share * measure(one.chain) for one in self.components], axis=0
        )


def _first_noises(
    data: Standardized, residuals: Floats, dofs: int
) -> tuple[Floats, Floats]:
    """By channel: the variance to start from, and the least that may be learned."""
    squares = np.sum(residuals**2, axis=1) + data.scatter[-1]
    left = squares / max(data.rows[-1] - dofs, 1)
    floors = np.maximum(OF_THE_BEST * left, OF_THE_SIGNAL)
    if not data.is_constant.all():
        floors[data.is_constant] = MUTED
    local = pseudo_residuals(data.samples, data.samples.weights) ** 2
    return np.minimum(left, local.mean(axis=0)) if len(local) else left, floors


def _price(correlation: float, rate: float, predicts: bool) -> float:
    """Minus the log-odds of a component, against no change in white noise."""
    price = PRICE_OF_A_RATE * (rate > 0)
    if correlation:
        price += PRICE_OF_FAINTNESS * max(1 - correlation / CLEAR, 0)
        price += PRICE_IN_PREDICTIONS * max(correlation - MILD, 0) * predicts
    return price


def _correlations(
    samples: Samples, residuals: Floats, best: Segmentation, plausible: float
) -> list[float]:
    """The noise's correlations to try, from the highest. The residuals of a model that
    is too fine show too little, but first differences do not depend on a model."""
    left = [estimate_noise(one, best.starts, best.dofs) for one in residuals]
    if len(samples) < FEWEST_SAMPLES or not any(one.squares for one in left):
        return [0.0]
    steps = [noise_of_steps(y.copy(), samples.weights)[0] for y in samples.y.T]
    of_model = np.mean([one.first for one in left if one.squares])
    of_steps = np.mean([1 + 2 * one.first for one in steps if one.squares] or [0])
    tried = np.array([of_model, min(of_steps, max(of_model, plausible))])
    low, high = np.sort(tried.clip(max=MOST_CORRELATION)).tolist()
    error = 1 / math.sqrt(len(samples))
    distinct = [high] if high - low < max(error, ALIKE) else [high, low]
    return [*(one for one in distinct if one > max(error, ALIKE)), 0.0]
