"""The best models of a few penalties, from any solver, and what they leave over."""

import math
from collections.abc import Callable, Hashable
from functools import cache, cached_property
from operator import mul

import numpy as np

from .._common import Floats
from .._noise import Noise, estimate_noise
from .._solvers import CONSTANT, Family, Segmentation, fitted_values

# The rules step through penalties by this factor.
RUNG = math.sqrt(2)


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
    def residuals(self) -> Floats:
        """Weighted, with a row per channel."""
        return self._fit[0]

    @cached_property
    def noises(self) -> list[Noise]:
        """By channel."""
        starts, dofs, _ = self.segmentation
        return [estimate_noise(one, starts, dofs) for one in self.residuals]

    @cached_property
    def shares(self) -> list[float]:
        """Each channel's, of the residual squares."""
        squares = [float(one @ one) for one in self.residuals]
        total = sum(squares)
        return [one / total if total else 1 / len(squares) for one in squares]

    def mean(self, by_channel: list[float]) -> float:
        return sum(map(mul, self.shares, by_channel))

    @cached_property
    def _fit(self) -> tuple[Floats, float]:
        samples = self._family.samples
        fitted, cost = fitted_values(self._family, self.segmentation)
        return np.ascontiguousarray(
            (samples.y - fitted).T * np.sqrt(samples.weights)
        ), cost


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
