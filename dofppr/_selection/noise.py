"""How much a dof can gain from noise alone, judged by a model's residuals.

docs/concepts.md gives the rule and the reason for each constant.
"""

import math

import numpy as np

from .._common import Replicates, Samples, median
from .._solvers import Family, Segmentation
from .trials import Trial

# The likelihood ratio that a first change must reach is the first plus the second
# times ln n. White noise reaches it in under 5% of series of any length.
EVIDENCE = 4.0, 1.75
# Among more dofs than this, one more has fewer places to choose from, in proportion.
FEW_DOFS = 2.5
# Long segments show their changes anyway, so that discount ends at the first, or at the
# second times the dofs per sample.
MOST_DISCOUNT, CROWDING = 2.5, 40.0
# Where noise is correlated, its level is less sure, and a dof needs this much more.
DOUBT = 1.15
# Each dof lowers the lag-1 autocorrelation of the residuals by about (1 + rho) / n.
# The residuals understate rho, so take the middle of its range.
CORRELATION_BIAS = 1.5
# Kurtosis is too noisy to trust beyond twice the Gaussian's.
MOST_TAIL_FACTOR = 2.0
# Noise counts as at most this times sqrt(n) samples slow. Anything slower is signal.
SLOWEST_NOISE = 0.5
# Replicates vouch for the noise like this many residuals at most. From twice as many
# samples on, the residuals decide alone, since the times may also differ by chance.
REPLICATE_DOFS = 20
# In even noise, no window of this many samples has this times the typical variance.
WINDOW, UNEVEN = 25, 3.5
RUN = 3


class NoiseGauge:
    def __init__(self, family: Family) -> None:
        self.family, self.size = family, len(family.samples)
        samples, power = family.samples, family.loss_power
        self._replicate_level, dofs = _replicate_noise(samples, power)
        self._replicate_dofs = min(
            dofs, REPLICATE_DOFS, max(2 * REPLICATE_DOFS - self.size, 0)
        )
        self.evidence = EVIDENCE[0] + EVIDENCE[1] * math.log(
            self.size + self._replicate_dofs
        )
        # The evidence is for a step, whose dofs share it.
        self.per_dof = 1 / family.settings.dofs_per_step
        rounding = rounding_cost(samples.distinct_rows, power)
        self.floor = self.per_dof * self.evidence * rounding
        # Beyond this, too few residuals are left to tell what the noise is like.
        self.most_dofs = math.ceil((self.size + self._replicate_dofs) / 2)

    def cost(self, trial: Trial) -> float:
        """The model's own, and that of the replicates around their samples."""
        return trial.cost + self._replicate_dofs * self._replicate_level

    def white_threshold(self, trial: Trial) -> float:
        steps = self.per_dof * trial.dofs
        discount = EVIDENCE[1] * math.log(max(steps / FEW_DOFS, 1))
        evidence = self.evidence - min(
            discount, max(CROWDING * steps / self.size, MOST_DISCOUNT)
        )
        return self._threshold(trial, evidence, trial.shares)

    def correlated_threshold(self, trial: Trial) -> float:
        most = max(SLOWEST_NOISE * math.sqrt(self.size), 1)
        levels = long_run_levels(self.family, trial, most)
        return self._threshold(trial, DOUBT * self.evidence, levels)

    def share_of_one_channel(self, trial: Trial) -> float:
        return pooled(trial.shares, self.evidence)

    def correlation_score(self, trial: Trial) -> float:
        """The residuals' lag-1 autocorrelation, in standard errors above that which
        this model would leave of white noise."""
        dofs, shares = trial.segmentation.dofs, trial.shares
        removed = dofs @ (1 - dofs / trial.lengths)
        rho = trial.correlation + removed / max(self.size - trial.dofs, 1)
        return float(rho * math.sqrt(self.size) / math.hypot(*shares))

    def tail_score(self, trial: Trial) -> float:
        """The residuals' kurtosis, in standard errors above the Gaussian's."""
        return (trial.kurtosis - 3) * math.sqrt(self.size / 24)

    def unevenness(self, trial: Trial) -> float:
        """The cost of the noisiest stretch over the mean, if it stands out; else 1."""
        if self.size < 2 * WINDOW:
            return 1.0
        local = trial.local_noise(WINDOW)
        if not local.max() > UNEVEN * median(local) > 0:
            return 1.0
        return float(local.max() / local.mean()) ** ((self.family.loss_power or 2) / 2)

    def local_level(self) -> float:
        """The cost per sample and channel within runs of three, which few changes and
        no slow noise can reach. It errs low, and is 0 where it cannot be told."""
        family, levels = self.family, [self._replicate_level]
        if self.size >= 3 * RUN - 1:
            starts = np.arange(0, self.size - RUN + 1, RUN)
            dofs = min(2, family.max_dofs)
            _, costs = family.fit(Segmentation(starts, np.full_like(starts, dofs)))
            levels.append(float(median(costs) or costs.mean()) / (RUN - dofs))
        return min(filter(None, levels), default=0.0) / family.samples.n_channels

    def _threshold(self, trial: Trial, evidence: float, levels: list[float]) -> float:
        """The gain at which the likelihood ratio, m ln(1 + gain / cost), meets the
        evidence. For large m that is the evidence times the variance."""
        # The search for a break uses up about two more dofs.
        spent = trial.dofs + self.family.samples.removed.dofs + 2
        m = max(self.size + self._replicate_dofs - spent, 1)
        gain = self.per_dof * self.cost(trial) * math.expm1(evidence / m)
        return max(gain * pooled(levels, self.evidence), self.floor)


def long_run_levels(
    family: Family, trial: Trial, most: float = math.inf
) -> list[float]:
    """Each channel's share, times how much more a false segment gains there than in
    white Gaussian noise."""
    size, levels = len(family.samples), []
    for share, lag_one, all_lags, kurtosis in trial.channels:
        rho = min(max(lag_one + CORRELATION_BIAS * trial.dofs / size, 0), 1 - 1 / size)
        tails = (
            min(max(kurtosis / 3, 1), MOST_TAIL_FACTOR) if family.loss_power == 2 else 1
        )
        levels.append(share * min(max((1 + rho) / (1 - rho), all_lags) * tails, most))
    return levels


def pooled(levels: list[float], evidence: float) -> float:
    """The level of one channel whose gains have the same tail as the channels' sum.

    Laurent and Massart bound a weighted sum of squared normals by its weights' sum,
    Euclidean norm and maximum.
    """
    largest = max(levels)
    spread = math.sqrt(2 * evidence) * (math.hypot(*levels) - largest)
    return largest + (sum(levels) - largest + spread) / evidence


def rounding_cost(rows: Samples | Replicates, power: int | None) -> float:
    """The mean loss from rounding y to its finest step.

    Counts and other coarse readings are fitted exactly by many short segments, and
    then the residuals show no noise at all.
    """
    if power is None:
        return 0.0
    ordered = np.sort(rows.y, axis=0)
    gaps = ordered[1:] - ordered[:-1]
    step = float(gaps[gaps > 0].min()) if gaps.any() else 0.0
    return median(rows.weights) * (step / 2) ** power / (power + 1)


def _replicate_noise(samples: Samples, power: int | None) -> tuple[float, float]:
    """The cost per dof of the rows around their samples, and those dofs."""
    rows = samples.replicates
    if rows is None or power is None:
        return 0.0, 0.0
    losses = np.sum(np.abs(rows.y - samples.y[rows.owners]) ** power, axis=1)
    count = float(len(losses))
    if 2 * len(np.unique(rows.y, axis=0)) <= count:
        # Coarse readings coincide by chance, so their weights count rows.
        count = float(np.sum(rows.weights / rows.weights.min()))
    dofs = count - len(samples)
    losses *= rows.weights
    if power == 1:
        # The loss was chosen because some rows are far off.
        losses = np.minimum(losses, 5 * median(losses[losses > 0]))
    return float(losses.sum()) / dofs, dofs
