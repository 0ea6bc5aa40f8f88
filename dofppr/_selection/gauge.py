"""How much a dof can gain from noise alone, judged by a model's residuals."""

import math

from .._noise import replicate_noise, rounding_cost
from .._solvers import Family, simplest_on
from .trials import Trial

# A change needs a likelihood ratio of BASE + PER_PLACE ln n, which white noise reaches
# in under 5% of series of any length.
BASE = 3.85
PER_PLACE = 1.75
# Noise counts as at most SLOWEST sqrt(n) samples slow. Anything slower is signal.
SLOWEST = 0.5
# Replicates vouch for the noise like this many residuals at most. From twice as many
# samples on, the residuals decide alone, since the times may also differ by chance.
REPLICATE_DOFS = 20
# A change is large beside the series if it gains LARGE ln n times its variance.
LARGE = 4.0
# Knots move after the exact solve, so joined pieces cost only about in order.
SAFETY = 0.98


class Gauge:
    def __init__(self, family: Family) -> None:
        self.family, self.size = family, len(family.samples)
        samples, power = family.samples, family.loss_power
        self.replicate_level, dofs = replicate_noise(samples, power)
        self._replicate_dofs = min(
            dofs, REPLICATE_DOFS, max(2 * REPLICATE_DOFS - self.size, 0)
        )
        self.count = self.size + self._replicate_dofs
        self.evidence = BASE + PER_PLACE * math.log(self.count)
        # The evidence is for a step, whose dofs share it.
        self.per_dof = 1 / family.settings.dofs_per_step
        rounding = rounding_cost(samples.distinct_rows, power)
        self.floor = self.per_dof * self.evidence * rounding
        # Beyond this, too few residuals are left to tell what the noise is like.
        self.most_dofs = max(math.ceil(self.count / 2), fewest_dofs(family))
        self.slowest = max(SLOWEST * math.sqrt(self.size), 1)

    def cost(self, trial: Trial) -> float:
        """The model's own, and that of the replicates around their samples."""
        return trial.cost + self._replicate_dofs * self.replicate_level

    def threshold(self, trial: Trial, factor: float = 1.0) -> float:
        """The gain at which the likelihood ratio, m ln(1 + gain / cost), meets the
        evidence, in noise of `factor` times the residuals' variance."""
        if trial.dofs > self.most_dofs:
            return math.inf
        gain = self._gain(trial, self._spare_dofs(trial.dofs))
        return max(self.per_dof * gain * self.pooled(trial.shares) * factor, self.floor)

    def least_from(self, trial: Trial) -> float:
        """No model of a higher penalty has a lower threshold, since it has no more dofs
        and no lower cost. With a price for segments it might have."""
        settings, channels = self.family.settings, len(trial.shares)
        if settings.segment_penalty or settings.has_spreads:
            return 0.0
        gain = self._gain(trial, self._spare_dofs(1))
        return SAFETY * self.per_dof * gain * self.pooled([1 / channels] * channels)

    def large(self, constant: Trial) -> float | None:
        """The penalty of a change that is large beside the series."""
        return self.per_dof * LARGE * math.log(self.size) * (constant.cost / self.size)

    def error(self, trial: Trial) -> float:
        """The standard error of the logarithm of the residuals' variance."""
        return math.sqrt(2 / self._spare_dofs(trial.dofs)) if self.cost(trial) else 0.0

    def factor(self, trial: Trial, least: float, tail_power: int = 0) -> float:
        """How much more a false segment gains than in white Gaussian noise.

        That is the slowness times a power of the roughness, from `least` up to
        `slowest`. A loud stretch alone may take it higher.
        """
        levels = []
        for share, noise in zip(trial.shares, trial.noises, strict=True):
            # Another loss was chosen to suit the noise's tails and spread.
            rough = noise.roughness if self.family.loss_power == 2 else 1
            slow = min(noise.slowness * rough**tail_power, self.slowest)
            levels.append(share * max(slow, rough, least))
        return self.pooled(levels) / self.pooled(trial.shares)

    def grade(self, factor: float) -> float:
        """From 0 for white noise to 1 for the slowest, by the logarithm."""
        return math.log(factor) / math.log(max(factor, self.slowest, 2))

    def pooled(self, levels: list[float]) -> float:
        return pooled(levels, self.evidence)

    def _gain(self, trial: Trial, spare_dofs: float) -> float:
        # Among many changes, one more has fewer places to choose from.
        places = self.count / max((self.per_dof * (trial.found + 1) - 1) / 2, 1)
        evidence = BASE + PER_PLACE * math.log(places)
        return self.cost(trial) * math.expm1(evidence / spare_dofs)

    def _spare_dofs(self, dofs: int) -> float:
        # The search for a break uses up about two more.
        return max(self.count - dofs - self.family.samples.removed.dofs - 2, 1)


class SpreadGauge(Gauge):
    """With a variance per segment, a cost is a likelihood ratio itself."""

    def __init__(self, family: Family) -> None:
        super().__init__(family)
        # The level and the variance of a change share the evidence. Many changes do not
        # lower it, or short and chance quiet runs would vouch for each other.
        self.floor = self.evidence / 2

    def factor(self, trial: Trial, least: float, tail_power: int = 0) -> float:
        """Rough noise is no more to be feared here than it measures: segments can
        answer it with their variances, and need not chase it."""
        return super().factor(trial, least, min(tail_power, 1))

    def large(self, constant: Trial) -> None:
        """A change in spread is never that, beside a trend."""

    def _gain(self, trial: Trial, spare_dofs: float) -> float:
        channels = sum(share > 0 for share in trial.shares)
        return channels * self.floor * self.count / spare_dofs


def gauge_for(family: Family) -> Gauge:
    return SpreadGauge(family) if family.settings.has_spreads else Gauge(family)


def fewest_dofs(family: Family) -> int:
    if not len(family.known.starts):
        return 1
    return simplest_on(family.samples.t, family.settings).total_dofs


def pooled(levels: list[float], evidence: float) -> float:
    """The level of one channel whose gains have the same tail as the channels' sum.

    Laurent and Massart bound a weighted sum of squared normals by its weights' sum,
    Euclidean norm and maximum.
    """
    if len(levels) == 1:
        return levels[0]
    largest = max(levels)
    spread = math.sqrt(2 * evidence) * (math.hypot(*levels) - largest)
    return largest + (sum(levels) - largest + spread) / evidence
