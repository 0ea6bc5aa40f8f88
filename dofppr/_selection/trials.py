"""The best models of a few penalties, from any solver, and their residuals."""

import math
from collections.abc import Callable, Hashable
from functools import cache, cached_property
from operator import mul
from typing import NamedTuple

import numpy as np

from .._common import Floats
from .._noise import Noise, estimate_noise
from .._solvers import (
    CONSTANT,
    Family,
    ModelPath,
    PenaltySolver,
    Pieces,
    Segmentation,
    simplest_on,
)

# The ratio of neighbouring penalties on the rules' grid.
GRID_RATIO = math.sqrt(2)


class Goal(NamedTuple):
    """What a rule chooses its penalty for."""

    finds_changes: bool = False  # as the detector does, where the regressor follows
    penalty_lasts: bool = False  # for later rows, so that not just its model counts
    slower_noise: float = 1.0  # a factor on the long-run variance that counts as noise
    least_gamma: float = 0.0  # which the noise beside a cycle may call for


FOR_A_CURVE = Goal()


class Trial:
    """One segmentation. Its residuals are found when they are first asked about.

    Where the family's costs are deviances, its cost here is the squares of Pearson's
    residuals: that of equally likely noise of one variance.
    """

    def __init__(
        self, family: Family, segmentation: Segmentation, least_size: float = 1
    ) -> None:
        self._family, self.segmentation = family, segmentation
        self.dofs = segmentation.total_dofs
        self.size = segmentation.size(family.settings.degree_share)
        # The dofs that not all models have, each degree at its share of a step's price.
        self.added_dofs = max(self.size - least_size, 0)

    @cached_property
    def rows(self) -> Floats:
        """The number of observations in each segment, replicates included."""
        return np.add.reduceat(self._family.samples.counts, self.segmentation.starts)

    @cached_property
    def cost(self) -> float:
        if self._family.is_deviance:
            return float(np.sum(self.residuals**2))
        return float(self._fit[1].sum())

    @cached_property
    def residuals(self) -> Floats:
        """Pearson's residuals, with a row per channel."""
        return self._family.residuals(self.segmentation, self._fit[0])

    @cached_property
    def noises(self) -> list[Noise]:
        """The noise model of each channel's residuals."""
        starts, dofs = self.segmentation.starts, self.segmentation.dofs
        return [estimate_noise(one, starts, dofs) for one in self.residuals]

    @cached_property
    def shares(self) -> list[float]:
        """Each channel's share of the residual sum of squares."""
        if self._family.samples.n_channels == 1:
            return [1.0]
        squares = [float(one @ one) for one in self.residuals]
        if self._family.is_deviance:  # a channel's unit does not count
            squares = [float(one > 0) for one in squares]
        total = sum(squares)
        return [one / total if total else 1 / len(squares) for one in squares]

    def least_jump(self, coarser: "Trial") -> float:
        """The least jump at a break that the coarser model lacks, in deviations of the
        noise's first differences; 0 without such a break."""
        starts = np.setdiff1d(self.segmentation.starts, coarser.segmentation.starts)
        samples, pieces = self._family.samples, self._fit[0]
        if not len(starts) or self._family.is_deviance:
            return 0.0
        after, t = self.segmentation.starts.searchsorted(starts), samples.t[starts]
        jumps = (pieces.values(after, t) - pieces.values(after - 1, t)) ** 2
        noise = np.mean(np.diff(self.residuals) ** 2, axis=1).sum()
        return math.sqrt((jumps.sum(axis=1) * samples.weights[starts]).min() / noise)

    def mean(self, by_channel: list[float]) -> float:
        """Average over the channels, weighted by their `shares`."""
        return sum(map(mul, self.shares, by_channel))

    @cached_property
    def _fit(self) -> tuple[Pieces, Floats]:
        return self._family.fit(self.segmentation)


class Trials:
    """Called with a penalty, gives its `Trial`. Penalties and models are cached."""

    def __init__(
        self,
        family: Family,
        source: ModelPath | PenaltySolver,
        goal: Goal = FOR_A_CURVE,
    ) -> None:
        self.family, self.goal, self._known = family, goal, dict[Hashable, Trial]()
        self.solver = None if isinstance(source, ModelPath) else source
        self._key_for: Callable[[float], Hashable]
        if isinstance(source, ModelPath):
            self._solve, self._key_for = source.segmentation_for, source.index_of
        else:
            self._solve = solve = cache(source.nearly)
            self._key_for = cache(lambda gamma: solve(gamma).key)
        self.sketch = cache(self.solver.sketch if self.solver else lambda _: None)

    @cached_property
    def constant(self) -> Trial:
        return Trial(self.family, CONSTANT)

    @cached_property
    def simplest(self) -> Trial:
        """The model with no breaks but the known ones, and the lowest degrees."""
        family = self.family
        if not len(family.known.starts) and not family.settings.min_degree:
            return self.constant
        least = simplest_on(family.samples.t, family.settings)
        return Trial(family, least, least.size(family.settings.degree_share))

    def expect(self, *gammas: float) -> None:
        """Hint at the penalties that may be asked for after the next, in order."""
        if self.solver is not None:
            self.solver.expect(*gammas)

    def __call__(self, gamma: float) -> Trial:
        key = self._key_for(gamma)
        if key not in self._known:
            self._known[key] = Trial(
                self.family, self._solve(gamma), self.simplest.size
            )
        return self._known[key]
