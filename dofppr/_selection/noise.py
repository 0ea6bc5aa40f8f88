"""How much a dof can gain from noise alone, judged by a model's residuals.

docs/concepts.md gives the rule and the reason for each constant.
"""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints
from .._kernels import residual_moments
from .._solvers import Family, Segmentation, fitted_values

# In units of ln n. Schwarz's criterion charges 1 for a coefficient and the modified
# BIC 3 for a step; the best of n false steps gains about 2.
EVIDENCE = 2.5
# Each dof lowers the lag-1 autocorrelation of the residuals by about (1 + rho) / n.
# The residuals understate rho, so take the middle of its range.
CORRELATION_BIAS = 1.5
# Kurtosis is too noisy to trust beyond twice the Gaussian's.
MOST_TAIL_FACTOR = 2.0


class Residuals(NamedTuple):
    values: Floats  # (channels, samples), times the root of the weights
    cost: float


class Verdict(NamedTuple):
    threshold: float  # the least penalty that noise like this would not pay
    correlation: float  # at lag 1, in the channel that sets the threshold


def residuals_of(family: Family, segmentation: Segmentation) -> Residuals:
    fitted, cost = fitted_values(family, segmentation)
    values = (family.samples.y - fitted).T * np.sqrt(family.samples.weights)
    return Residuals(np.ascontiguousarray(values), cost)


class NoiseGauge:
    def __init__(self, family: Family) -> None:
        self.family, self.size = family, len(family.samples)
        self.evidence = EVIDENCE * math.log(self.size)
        # Beyond this, too few residuals are left to tell what the noise is like.
        self.most_dofs = math.ceil(self.size / 2)
        self._max_lag = round(10 * math.log10(self.size))
        self._power = family.loss_power
        self.floor = self.evidence * _rounding_cost(family, self._power)

    def white_threshold(self, cost: Floats | float, dofs: Ints | int) -> Floats:
        """The gain at which the likelihood ratio, (n - dofs) ln(1 + gain / cost), meets
        the evidence. For large n it is the evidence times the variance."""
        return cost * np.expm1(self.evidence / np.maximum(self.size - dofs, 1))

    def judge(self, segmentation: Segmentation) -> Verdict:
        values, cost = residuals_of(self.family, segmentation)
        total_dofs = segmentation.total_dofs
        bias = CORRELATION_BIAS * total_dofs / self.size
        levels, total_squares = [], 0.0
        for channel in values:
            squares, lag_one, summed, kurtosis = residual_moments(
                channel, self._max_lag
            )
            rho = min(max(lag_one + bias, 0), 1 - 1 / self.size)
            long_run = max((1 + rho) / (1 - rho), summed)
            tails = min(max(kurtosis / 3, 1), MOST_TAIL_FACTOR)
            inflation = long_run * (tails if self._power == 2 else 1)
            levels.append((squares * inflation, lag_one))
            total_squares += squares
        if total_squares == 0 or self.size == 1:
            return Verdict(self.floor, 0.0)
        factor = self._pooled([level / total_squares for level, _ in levels])
        threshold = factor * float(self.white_threshold(cost, total_dofs))
        return Verdict(max(threshold, self.floor), max(levels)[1])

    def _pooled(self, levels: list[float]) -> float:
        """The level of one channel whose gains have the same tail as their sum.

        Laurent and Massart bound a weighted sum of squared normals by its weights'
        sum, Euclidean norm and maximum.
        """
        largest = max(levels)
        spread = math.sqrt(2 * self.evidence) * (math.hypot(*levels) - largest)
        return largest + (sum(levels) - largest + spread) / self.evidence


def _rounding_cost(family: Family, power: int | None) -> float:
    """The mean loss from rounding y to its finest step.

    Counts and other coarse readings are fitted exactly by many short segments, and
    then the residuals show no noise at all.
    """
    if power is None:
        return 0.0
    samples = family.samples
    gaps = [np.diff(np.unique(channel)) for channel in samples.y.T]
    step = min((float(gap.min()) for gap in gaps if len(gap)), default=0.0)
    return float(np.median(samples.weights)) * (step / 2) ** power / (power + 1)
