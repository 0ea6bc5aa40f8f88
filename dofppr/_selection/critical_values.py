"""Critical values: how much a dof can gain from noise alone, given the residuals.

docs/rules.md has the formulas, and says how the constants were tuned.
"""

import math

import numpy as np

from .._common import median
from .._noise import is_smooth, replicate_noise, rounding_cost
from .._solvers import Family, Segmentation, Settings, simplest_on
from .plain import EXACT_FIT
from .trials import Trial, Trials

# The critical likelihood ratio of a change at one of n places is BASE + PER_PLACE ln n,
# which white noise reaches in under 5% of series of any length.
BASE = 3.85
PER_PLACE = 1.75
# It is higher by this for each further coefficient that a change must have.
PER_COEFFICIENT = 2.6
# The long-run variance ratio counts up to this times sqrt(n). Any more is signal.
MAX_LONG_RUN = 0.5
# Replicates count like this many residuals at most. From twice as many samples on, the
# residuals decide alone, since the times may also differ by chance.
REPLICATE_DOFS = 20
# A change is large beside the series if it gains LARGE ln n times its variance.
LARGE = 4.0
# Knots move after the exact solve, so the cost of joined pieces is only about monotone
# in the penalty. Bounds that count on it are lowered by this factor.
SAFETY = 0.98
# A noiseless curve of over so many samples is cut into so many stretches. Its noise
# counts as this share of their usual deviation, or about a millionth of its range.
LONG_CURVE, STRETCHES, UNSEEN = 1000, 64, 1e-4


class LikelihoodRatioTest:
    """Tests a model's dofs against the noise that its residuals show."""

    def __init__(self, family: Family, slower_noise: float = 1.0) -> None:
        self.family, self.n_samples = family, len(family.samples)
        samples, power = family.samples, family.loss_power
        self.replicate_level, dofs = replicate_noise(samples, power)
        self._replicate_dofs = min(
            dofs, REPLICATE_DOFS, max(2 * REPLICATE_DOFS - self.n_samples, 0)
        )
        self.count = self.n_samples + self._replicate_dofs
        self.critical_ratio = critical_ratio(self.count, family.settings)
        # The critical ratio is that of a step, whose dofs share it.
        self.per_dof = 1 / family.settings.dofs_per_step
        rounding = max(rounding_cost(samples, power), _unseen_noise(family))
        self.minimum = self.per_dof * self.critical_ratio * rounding
        # Beyond this, too few residuals are left to tell what the noise is like.
        self.most_dofs = max(math.ceil(self.count / 2), fewest_dofs(family))
        slowest = MAX_LONG_RUN * slower_noise
        self.max_inflation = max(slowest * math.sqrt(self.n_samples), 1)

    def cost(self, trial: Trial) -> float:
        """Return the model's cost plus that of the replicates around their samples."""
        return trial.cost + self._replicate_dofs * self.replicate_level

    def critical_value(self, trial: Trial, inflation: float = 1.0) -> float:
        """Return the penalty that the model's dofs must withstand to be significant.

        That is the gain at which the likelihood ratio, m ln(1 + gain / cost), is
        critical, in noise of `inflation` times the residuals' variance.
        """
        if trial.dofs > self.most_dofs:
            return math.inf
        gain = self._gain(trial, self._spare_dofs(trial.dofs))
        value = self.per_dof * gain * self.pooled(trial.shares) * inflation
        return max(value, self.minimum)

    def lower_bound_from(self, cost: float, added_dofs: float) -> float:
        """Bound from below the critical values of models with no lower cost and no more
        dofs, as those of higher penalties are.

        With a price for segments they need not be, so the bound is then 0.
        """
        settings, channels = self.family.settings, self.family.samples.n_channels
        if settings.segment_penalty or self.family.noise_dofs:
            return 0.0
        cost += self._replicate_dofs * self.replicate_level
        gain = self._gain_at(cost, added_dofs, self._spare_dofs(1))
        return SAFETY * self.per_dof * gain * self.pooled([1 / channels] * channels)

    def large_change(self, constant: Trial) -> float | None:
        """The penalty of a change that is large beside the series."""
        variance = constant.cost / self.n_samples
        return self.per_dof * LARGE * math.log(self.n_samples) * variance

    def headroom(self, gamma: float) -> float:
        """The part of a penalty that is as uncertain as the noise is."""
        return gamma

    def error(self, trial: Trial) -> float:
        """The standard error of the logarithm of the residuals' variance."""
        return math.sqrt(2 / self._spare_dofs(trial.dofs)) if self.cost(trial) else 0.0

    def inflation(self, trial: Trial, least: float, tail_power: int = 0) -> float:
        """Return how many times more a false segment gains than in white noise.

        That is the peak long-run variance ratio times a power of the tail inflation,
        from `least` up to `max_inflation`. The tail inflation alone may take it higher.
        """
        levels = []
        for share, noise in zip(trial.shares, trial.noises, strict=True):
            # Another loss was chosen to suit the noise's tails and spread.
            tails = noise.tail_inflation if self.family.loss_power == 2 else 1
            long_run = min(noise.peak_long_run * tails**tail_power, self.max_inflation)
            levels.append(share * max(long_run, tails, least))
        return self.pooled(levels) / self.pooled(trial.shares)

    def severity(self, inflation: float) -> float:
        """Scale an inflation's logarithm: 0 for white noise, 1 from `max_inflation`."""
        return math.log(inflation) / math.log(max(inflation, self.max_inflation, 2))

    def pooled(self, levels: list[float]) -> float:
        return pooled(levels, self.critical_ratio)

    def _gain(self, trial: Trial, spare_dofs: float) -> float:
        """Return the critical gain of a whole change, in one channel of white noise."""
        return self._gain_at(self.cost(trial), trial.added_dofs, spare_dofs)

    def _gain_at(self, cost: float, added_dofs: float, spare_dofs: float) -> float:
        # Among many changes, one more has fewer places to choose from.
        places = self.count / max((self.per_dof * (added_dofs + 1) - 1) / 2, 1)
        ratio = critical_ratio(places, self.family.settings)
        return cost * math.expm1(ratio / spare_dofs)

    def _spare_dofs(self, dofs: int) -> float:
        # The search for a break uses up about two more.
        return max(self.count - dofs - self.family.samples.removed.dofs - 2, 1)


class DevianceTest(LikelihoodRatioTest):
    """The test for a family whose costs are deviances, and so likelihood ratios."""

    def __init__(self, family: Family, slower_noise: float = 1.0) -> None:
        super().__init__(family, slower_noise)
        # The level and the variance of a change share the critical ratio. Many changes
        # do not lower it, or short runs that are quiet by chance would pass together.
        self._per_dof = self.critical_ratio / 2
        self.minimum = max(self._per_dof, family.least_penalty())

    def inflation(self, trial: Trial, least: float, tail_power: int = 0) -> float:
        """Count the tail inflation once at most: segments can fit heavy tails by their
        variances, without further dofs."""
        return super().inflation(trial, least, min(tail_power, 1))

    def headroom(self, gamma: float) -> float:
        """Not what only keeps many channels from being interpolated."""
        return max(gamma - (self.minimum - self._per_dof), 0.0)

    def large_change(self, constant: Trial) -> None:
        """Return None: beside a trend, no change in spread would count as large."""

    def _gain(self, trial: Trial, spare_dofs: float) -> float:
        channels = sum(share > 0 for share in trial.shares)
        return channels * self._per_dof * self.count / spare_dofs


def _unseen_noise(family: Family) -> float:
    """The cost of a sample within which the default rule follows a noiseless curve.

    It would else spend dozens of dofs on the last digits. Exact pieces have none.
    """
    samples, settings, size = family.samples, family.settings, len(family.samples)
    is_free = settings.is_unconstrained and settings.segment_model is None
    is_open = settings.has_default_rule and is_free and not family.is_deviance
    if size <= LONG_CURVE or not is_open or not is_smooth(samples):
        return 0.0
    starts = np.arange(STRETCHES) * size // STRETCHES
    of_constants, of_cubics = (
        median(family.fit(Segmentation(starts, np.full(STRETCHES, dofs)))[1])
        for dofs in (1, 4)
    )
    is_exact = of_cubics <= EXACT_FIT * of_constants
    return 0.0 if is_exact else UNSEEN**2 * of_constants * STRETCHES / size


def likelihood_ratio_test(trials: Trials) -> LikelihoodRatioTest:
    kind = DevianceTest if trials.family.is_deviance else LikelihoodRatioTest
    return kind(trials.family, trials.goal.slower_noise)


def critical_ratio(places: float, settings: Settings) -> float:
    """Return the likelihood ratio that the simplest change must reach."""
    further = PER_COEFFICIENT * further_coefficients(settings)
    return BASE + PER_PLACE * math.log(places) + further


def further_coefficients(settings: Settings) -> int:
    """Return how many more the simplest change has than a step or a kink."""
    return max(settings.min_degree - (settings.continuity != "none"), 0)


def fewest_dofs(family: Family) -> int:
    """Return the dofs of the simplest model, which has only the known breaks."""
    if not len(family.known.starts):
        return family.settings.min_degree + 1
    return simplest_on(family.samples.t, family.settings).total_dofs


def pooled(levels: list[float], ratio: float) -> float:
    """Return the level of one channel whose gains have the tail of the channels' sum.

    Laurent and Massart (2000, lemma 1) bound a weighted sum of squared normals by its
    weights' sum, Euclidean norm and maximum.
    """
    if len(levels) == 1:
        return levels[0]
    largest = max(levels)
    spread = math.sqrt(2 * ratio) * (math.hypot(*levels) - largest)
    return largest + (sum(levels) - largest + spread) / ratio
