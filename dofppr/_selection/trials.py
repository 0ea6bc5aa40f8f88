"""The best models of a few penalties, from any solver, and what they leave over."""

import math
from collections.abc import Callable, Hashable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._common import Floats
from .._kernels import residual_moments
from .._solvers import CONSTANT, Family, Segmentation, fitted_values

# The rules step through penalties by this factor.
RUNG = math.sqrt(2)


class Moments(NamedTuple):
    """Of one channel's weighted residuals."""

    share: float  # of all channels' squares
    lag_one: float  # autocorrelation
    all_lags: float  # the sum of the autocorrelations
    kurtosis: float


class Trial:
    """One segmentation. Its residuals are found when they are first asked about."""

    def __init__(self, family: Family, segmentation: Segmentation) -> None:
        self._family, self.segmentation = family, segmentation
        self.dofs = segmentation.total_dofs
        self.lengths = segmentation.lengths(len(family.samples))
        # Replicates make a short segment long.
        self.rows, replicates = self.lengths, family.samples.replicates
        if replicates is not None:
            self.rows = np.add.reduceat(np.diff(replicates.bounds), segmentation.starts)

    @property
    def cost(self) -> float:
        return self._fit[1]

    @property
    def squares(self) -> float:
        return float(np.vdot(self._fit[0], self._fit[0]))

    @cached_property
    def channels(self) -> list[Moments]:
        residuals = self._fit[0]
        max_lag = round(10 * math.log10(residuals.shape[1]))
        found = [residual_moments(one, max_lag) for one in residuals]
        total = sum(squares for squares, *_ in found)
        return [
            Moments(squares / total if total > 0 else 1 / len(found), *rest)
            for squares, *rest in found
        ]

    @property
    def shares(self) -> list[float]:
        return [one.share for one in self.channels]

    @property
    def correlation(self) -> float:
        return sum(one.share * one.lag_one for one in self.channels)

    @property
    def kurtosis(self) -> float:
        return sum(one.share * one.kurtosis for one in self.channels)

    def local_noise(self, window: int) -> Floats:
        """The variance in each window, from the residuals' steps. A model that
        chases the noise there takes little from those."""
        residuals = self._fit[0]
        steps = ((residuals[:, 1:] - residuals[:, :-1]) ** 2).sum(axis=0)
        return np.convolve(steps, np.full(window, 0.5 / window), "valid")

    def innovations(self, breaks_of: "Trial") -> float:
        """`squares`, less what each residual's predecessors tell of it. The steps
        across the other model's breaks are left out."""
        residuals, size = self._fit[0], self._fit[0].shape[1]
        later = np.delete(np.arange(size), breaks_of.segmentation.starts)
        lagged = np.maximum(later - np.arange(3)[:, np.newaxis], 0)
        total = sum(_unexplained(*one[lagged]) for one in residuals)
        return float(total * size / max(len(later), 1))

    @cached_property
    def _fit(self) -> tuple[Floats, float]:
        """The weighted residuals, a row per channel, and the cost."""
        samples = self._family.samples
        fitted, cost = fitted_values(self._family, self.segmentation)
        return np.ascontiguousarray(
            (samples.y - fitted).T * np.sqrt(samples.weights)
        ), cost


def _unexplained(now: Floats, before: Floats, earlier: Floats) -> float:
    """The squares left by AR(1), or by AR(2) where the series has momentum, as smooth
    curves and cycles do. AR(2) without momentum would only imitate steps in noise."""
    design = np.column_stack([before, earlier])
    coefficients = np.linalg.lstsq(design, now, rcond=1e-9)[0]
    if coefficients[0] < 0 or coefficients[1] > 0:
        coefficients = np.array(
            [max(float(now @ before), 0) / (before @ before or 1), 0]
        )
    return float(np.sum((now - design @ coefficients) ** 2))


class Trials:
    """Call it with a penalty. Neither a penalty nor a model is worked on twice.

    `key_for` tells the models apart, where that is cheaper than to find them.
    """

    def __init__(
        self,
        family: Family,
        solve: Callable[[float], Segmentation],
        key_for: Callable[[float], Hashable] | None = None,
    ) -> None:
        self.family, self._solve = family, cache(solve)
        self._key_for = key_for or (lambda gamma: self._solve(gamma).key)
        self._known: dict[Hashable, Trial] = {}

    @cached_property
    def constant(self) -> Trial:
        return Trial(self.family, CONSTANT)

    def __call__(self, gamma: float) -> Trial:
        key = self._key_for(gamma)
        if key not in self._known:
            self._known[key] = Trial(self.family, self._solve(gamma))
        return self._known[key]
