"""The Poisson and the binomial distribution, each with its canonical link.

y is a rate or a share, and its weight the exposure or the trials. `eta` is the link of
the mean.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import betaincinv, expit, gammaincinv, log_expit, logit
from scipy.stats import betabinom, nbinom

from .._common import Floats, median

# The logarithm of the largest mean, whose square still fits a float.
LARGEST_LOG = 340.0
# Anscombe's shift, in events.
ANSCOMBE = 3 / 8
# As a share of the largest: a weight that the solvers can still hold beside it.
LEAST_WEIGHT = 1e-24
# A heavier weight keeps a working residual within this, and leaves its score as it is.
LONGEST_STEP = 1e9
# A rate may have been stored as a float32.
SINGLE_PRECISION = 2e-7
# For quantiles: the least mean, and the events up to which whole numbers matter.
TINY_MEAN, FEW_EVENTS = 1e-9, 100


class Distribution(ABC):
    highest: float  # of y

    @abstractmethod
    def link(self, means: Floats) -> Floats: ...

    @abstractmethod
    def mean(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def variance(self, eta: Floats) -> Floats:
        """The variance of y at weight 1, which is also the mean's derivative."""

    @abstractmethod
    def outcomes(self, y: Floats) -> Floats:
        """The rate of events, and in a second row that of any failures."""

    @abstractmethod
    def _stabilized(self, y: Floats, shift: float) -> Floats:
        """`stabilized`, with each outcome raised by `shift`."""

    @abstractmethod
    def draw(
        self, rng: np.random.Generator, eta: Floats, weights: Floats
    ) -> Floats: ...

    @abstractmethod
    def _quantile_of_counts(
        self, share: float, means: Floats, variances: Floats, weight: float
    ) -> Floats:
        """That of the whole-numbered law with these moments of y, over the weight."""

    @abstractmethod
    def _quantile_of_values(
        self, share: float, means: Floats, variances: Floats
    ) -> Floats:
        """That of the continuous law with these moments."""

    @abstractmethod
    def _log_outcomes(self, eta: Floats) -> Floats:
        """The logarithms of the mean's `outcomes`."""

    def quantile(
        self,
        share: float,
        means: Floats,
        variances: Floats,
        weight: float,
        is_whole: bool,
    ) -> Floats:
        """Of y in a new row of this weight. Many events need no whole numbers."""
        means = means.clip(TINY_MEAN, self.highest * (1 - TINY_MEAN))
        variances = np.maximum(variances, 1e-20 * means**2)
        quantiles = self._quantile_of_values(share, means, variances)
        if is_whole:
            rarer = np.minimum(means, self.highest - means)
            is_few = (weight * rarer < FEW_EVENTS) & (
                weight**2 * variances < FEW_EVENTS**2
            )
            own = means[is_few], variances[is_few], weight
            quantiles[is_few] = self._quantile_of_counts(share, *own)
        return quantiles

    def residuals(self, y: Floats, eta: Floats) -> Floats:
        return y - self.mean(eta)

    def working(self, y: Floats, eta: Floats) -> tuple[Floats, Floats]:
        """Return the working residuals of Fisher scoring, and their weights."""
        residuals, variances = self.residuals(y, eta), self.variance(eta)
        least = np.abs(residuals) / LONGEST_STEP + LEAST_WEIGHT * variances.max()
        variances = np.maximum(variances, least + 1e-150)
        return residuals / variances, variances

    def secants(self, y: Floats, eta: Floats) -> tuple[Floats, Floats]:
        """Like `working`, for parabolas that have each row's deviance and its slope.

        Fisher's own would overrate by far what isolating a rare event gains.
        """
        steps, weights = self.working(y, eta)
        slopes, deviances = steps * weights, self.deviances(y, eta)
        is_far = (np.abs(steps) > 1e-4) & (deviances > 0)
        np.divide(deviances, slopes, out=steps, where=is_far)
        np.divide(slopes, steps, out=weights, where=is_far)
        return steps, np.maximum(weights, LEAST_WEIGHT * weights.max())

    def stabilized(self, y: Floats, weights: Floats) -> Floats:
        """Return Anscombe's transform, whose variance is about 1 / weight."""
        shift = ANSCOMBE * self.event_size(y, weights) / median(weights)
        return self._stabilized(y, shift)

    def are_whole(self, y: Floats, weights: Floats) -> bool:
        """Whether all outcomes are whole numbers, and so can be truly counts."""
        counts = self.outcomes(y) * weights
        rounding = SINGLE_PRECISION * np.maximum(y * weights, np.rint(counts))
        return bool((np.abs(counts - np.rint(counts)) <= rounding).all())

    def event_size(self, y: Floats, weights: Floats) -> float:
        """Return what one event seems to weigh: 1, unless the values were scaled. It is
        0 if nothing tells."""
        counts = self.outcomes(y) * weights
        if self.are_whole(y, weights):
            return 1.0
        return 0.0 if counts.all() else min(float(counts[counts > 0].min()), 1.0)

    def deviances(self, y: Floats, eta: Floats) -> Floats:
        """The deviances of rows of weight 1, at the links `eta`."""
        seen, logs = self.outcomes(y), self._log_outcomes(eta)
        excess = logs - np.log(np.where(seen > 0, seen, 1))
        # This form does not cancel near the fit.
        halves = np.where(seen > 0, seen * (np.expm1(excess) - excess), np.exp(logs))
        return 2 * halves.sum(axis=0)


class Poisson(Distribution):
    highest = np.inf

    def link(self, means: Floats) -> Floats:
        return np.log(means)

    def mean(self, eta: Floats) -> Floats:
        return np.exp(np.minimum(eta, LARGEST_LOG))

    def variance(self, eta: Floats) -> Floats:
        return self.mean(eta)

    def outcomes(self, y: Floats) -> Floats:
        return y[np.newaxis]

    def _stabilized(self, y: Floats, shift: float) -> Floats:
        return 2 * np.sqrt(y + shift)

    def draw(self, rng: np.random.Generator, eta: Floats, weights: Floats) -> Floats:
        # NumPy draws no larger counts, and their noise is below rounding anyway.
        weights = np.minimum(weights, 1e18 / np.maximum(self.mean(eta), 1e-200))
        return rng.poisson(weights * self.mean(eta)) / weights

    def _quantile_of_counts(
        self, share: float, means: Floats, variances: Floats, weight: float
    ) -> Floats:
        kept = np.minimum(means / (weight * variances), 1 - 1e-6)
        return nbinom.ppf(share, weight * means * kept / (1 - kept), kept) / weight

    def _quantile_of_values(
        self, share: float, means: Floats, variances: Floats
    ) -> Floats:
        scales = variances / means
        return gammaincinv(means / scales, share) * scales

    def _log_outcomes(self, eta: Floats) -> Floats:
        return np.minimum(eta, LARGEST_LOG)[np.newaxis]


class Binomial(Distribution):
    highest = 1.0

    def link(self, means: Floats) -> Floats:
        return logit(means)

    def mean(self, eta: Floats) -> Floats:
        return expit(eta)

    def variance(self, eta: Floats) -> Floats:
        return expit(eta) * expit(-eta)

    def outcomes(self, y: Floats) -> Floats:
        return np.array([y, 1 - y])

    def _stabilized(self, y: Floats, shift: float) -> Floats:
        return 2 * np.arcsin(np.sqrt((y + shift) / (1 + 2 * shift)))

    def draw(self, rng: np.random.Generator, eta: Floats, weights: Floats) -> Floats:
        trials = np.rint(weights).clip(1, 1e18).astype(np.int64)
        return rng.binomial(trials, expit(eta)) / trials

    def residuals(self, y: Floats, eta: Floats) -> Floats:
        return y * expit(-eta) - (1 - y) * expit(eta)  # exact near 1 too

    def _quantile_of_counts(
        self, share: float, means: Floats, variances: Floats, weight: float
    ) -> Floats:
        trials = max(round(weight), 1)
        excess = trials * variances / (means * (1 - means)) - 1
        size = 1 / (excess / max(trials - 1, 1)).clip(1e-6, 1 - 1e-6) - 1
        # The law's quantile is a search from 0, so it counts the rarer outcome.
        rarer, is_flipped = np.minimum(means, 1 - means), means > 0.5
        shares = np.where(is_flipped, 1 - share, share)
        found = betabinom.ppf(shares, trials, rarer * size, (1 - rarer) * size) / trials
        return np.where(is_flipped, 1 - found, found)

    def _quantile_of_values(
        self, share: float, means: Floats, variances: Floats
    ) -> Floats:
        size = np.maximum(means * (1 - means) / variances - 1, 1e-6)
        return betaincinv(means * size, (1 - means) * size, share)

    def _log_outcomes(self, eta: Floats) -> Floats:
        return log_expit([eta, -eta])


DISTRIBUTIONS = {"poisson": Poisson(), "binomial": Binomial()}
