"""The product-partition model of a series, in AR(1) noise of a given correlation."""

import math

import numpy as np
from scipy.special import expit, logit

from .._common import Floats, Ints, Samples
from .._kernels import ForwardSum, OpenSegments, PolynomialStream
from .._solvers import Family
from .chain import Chain
from .prior import Prior

# The dofs of the prior on a segment's own variance, where it has one.
VARIANCE_DOFS = 3.0
# Up to so many samples, no starts are merged.
EXACT = 64
# The resolution, and the probability of a heavy start, as `ForwardSum` takes them: for
# the posterior, and for learning the prior.
FINE, COARSE = (6.0, 0.003), (1.0, 0.05)
# Learning ends when the log-evidence gains less than this, plus that for each sample,
# or after so many steps.
TOLERANCE, PER_SAMPLE, MOST_STEPS = 0.1, 1e-3, 12
# The power of von Neumann's ratio in `for_close_levels`. 1/2 would suit small steps
# alone, and is too high in correlated noise.
CLOSENESS = 0.4
# These leave the costs as they are, and give the polynomials' norms room to shrink.
WEIGHT_FACTOR, Y_FACTOR = 2.0**400, 2.0**-200


class Standardized:
    """A family's samples, free of units: the times span 1, the rows have a mean weight
    of 1, and each channel has mean 0 and variance 1."""

    def __init__(self, family: Family) -> None:
        samples, rows = family.samples, family.samples.distinct_rows
        self.family, self.span = family, float(np.ptp(samples.t)) or 1.0
        self.weight = float(rows.weights.mean())
        # In two steps, so that a constant stays exact and no square overflows.
        y = rows.y - samples.y[0]
        size = np.where(y.any(axis=0), np.abs(y).max(axis=0), 1)
        weights = rows.weights / self.weight
        mean = weights @ (y / size) / len(y)
        deviation = np.sqrt(weights @ (y / size - mean) ** 2 / len(y))
        self.centre = samples.y[0] + size * mean
        self.is_constant = deviation == 0
        self.scale = np.where(self.is_constant, 1, size * deviation)
        self.samples = Samples(
            (samples.t - samples.t[0]) / self.span,
            (samples.y - self.centre) / self.scale,
            samples.weights / self.weight,
        )
        around = ((rows.y - samples.y[rows.owners]) / self.scale) ** 2
        running = np.cumsum(weights[:, np.newaxis] * around, axis=0)
        # Before each sample: the rows, and their squares around their samples.
        self.rows = rows.bounds.astype(float)
        self.scatter = np.pad(running, ((1, 0), (0, 0)))[rows.bounds]


class Partitions:
    def __init__(self, data: Standardized, correlation: float) -> None:
        self.data, self.correlation = data, correlation
        family, samples = data.family, data.samples
        # A light sample tells little of a heavy one's noise.
        ratios = np.minimum(samples.weights[:-1] / samples.weights[1:], 1)
        carried = np.r_[0, correlation * np.sqrt(ratios)]

        def whitened(values: Floats) -> Floats:
            steps = np.diff(values, prepend=values[0])
            return values + carried / (1 - carried) * steps

        self._t, self._weights = (
            whitened(samples.t),
            samples.weights * (1 - carried) ** 2,
        )
        self._streams = [
            PolynomialStream(
                self._t,
                whitened(y)[:, np.newaxis],
                self._weights,
                family.max_dofs,
                y_factor=Y_FACTOR,
                weight_factor=WEIGHT_FACTOR,
            )
            for y in samples.y.T
        ]
        self._is_known = np.zeros(len(samples), np.uint8)
        self._is_known[family.known.starts] = True
        self._given = len(family.known.starts) + 1
        self._gaps = len(samples) - self._given

    def degrees(self, prior: Prior, starts: Ints, stops: Ints) -> Floats:
        """By segment, the probability of each degree. `stops` ascend."""
        return self._segments(prior).describe(starts, stops, np.zeros(len(stops)))[0]

    def curves(
        self, prior: Prior, starts: Ints, stops: Ints, masses: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """What `OpenSegments.describe` returns, for fits as in white noise. One to the
        whitened samples is hardly better, and may swing between their shifted times."""
        if not self.correlation:
            return self._segments(prior).describe(starts, stops, masses)
        white = Partitions(self.data, 0.0)._segments(prior.as_white(self.correlation))
        return white.describe(starts, stops, masses, self.degrees(prior, starts, stops))

    def _segments(self, prior: Prior) -> OpenSegments:
        data, samples = self.data, self.data.samples
        stationary = 1 - self.correlation**2
        of_first = samples.n_channels * math.log(stationary) / 2
        return OpenSegments(
            self._streams,
            samples.t,
            samples.y,
            samples.weights * stationary,
            data.rows,
            data.scatter,
            prior.log_degrees(data.family.max_dofs) + of_first,
            prior.noises,
            prior.as_white(self.correlation).variances(data.family.max_dofs),
            VARIANCE_DOFS * data.family.noise_dofs,
        )

    def learn(self, prior: Prior, floors: Floats, rival: float) -> tuple[float, Prior]:
        """Return the log-evidence, and the prior that makes it high. Give up once it
        cannot come near that of a `rival`."""
        evidence, tolerance = -math.inf, TOLERANCE + PER_SAMPLE * self._gaps
        for step in range(MOST_STEPS):
            total, sums = self._forward(prior, *COARSE).expected_sums()
            before, evidence = evidence, total + self._constant(prior)
            prior = prior.updated(sums, self._gaps, self._given, floors)
            gain = evidence - before
            if gain < tolerance or evidence + gain * (MOST_STEPS - step) < rival:
                break
        return evidence, prior

    def for_close_levels(self, prior: Prior) -> Prior:
        """The prior with higher odds of a change, as far as levels are closer to their
        neighbours than independent ones are. It would overrate the size of a step."""
        samples, size = self.data.samples, len(self.data.samples)
        count = round(prior.rate * size) + 1
        edges, weights = (
            np.arange(count) * size // count,
            samples.weights[:, np.newaxis],
        )
        means = np.add.reduceat(weights * samples.y, edges) / np.add.reduceat(
            weights, edges
        )
        if count < 3 or not (steps := np.mean(np.diff(means, axis=0) ** 2)):
            return prior
        ratio = max(2 * means.var(axis=0, ddof=1).mean() / steps, 1)
        return prior._replace(
            rate=expit(logit(prior.rate) + CLOSENESS * math.log(ratio))
        )

    def chain(self, prior: Prior) -> Chain:
        return Chain(*self._forward(prior, *FINE).chain())

    def _forward(self, prior: Prior, resolution: float, heavy: float) -> ForwardSum:
        return ForwardSum(
            self._segments(prior),
            self._is_known,
            logit(prior.rate),
            self.data.family.settings.min_segment_length,
            resolution if len(self._is_known) > EXACT else math.inf,
            heavy,
        )

    def _constant(self, prior: Prior) -> float:
        """The part of the log-evidence that all segmentations share."""
        data = self.data
        deviance = data.rows[-1] * np.log(prior.noises).sum()
        if not data.family.noise_dofs:
            deviance += np.sum(data.scatter[-1] / prior.noises)
        return self._gaps * math.log1p(-prior.rate) - float(deviance) / 2
