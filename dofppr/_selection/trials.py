"""The best models of a few penalties, from any solver, and what they leave over."""

import math
from collections.abc import Callable, Hashable
from functools import cache, cached_property
from operator import mul

import numpy as np

from .._common import Floats
from .._noise import Noise, estimate_noise
from .._solvers import (
    CONSTANT,
    Family,
    Segmentation,
    SpreadPolynomials,
    fitted_values,
    simplest_on,
)

# The rules step through penalties by this factor.
RUNG = math.sqrt(2)


class Trial:
    """One segmentation. Its residuals are found when they are first asked about.

    With a variance per segment, they are evened out at the geometric mean of those. So
    they and their cost are those of equally likely noise of one variance.
    """

    def __init__(
        self, family: Family, segmentation: Segmentation, fewest_dofs: int = 1
    ) -> None:
        self._family, self.segmentation = family, segmentation
        self.dofs = segmentation.total_dofs
        self.found = max(
            self.dofs - fewest_dofs, 0
        )  # the dofs that not all models have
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
        if self._family.settings.has_spreads:  # a channel's unit does not count
            squares = [float(one > 0) for one in squares]
        total = sum(squares)
        return [one / total if total else 1 / len(squares) for one in squares]

    def mean(self, by_channel: list[float]) -> float:
        return sum(map(mul, self.shares, by_channel))

    @cached_property
    def _fit(self) -> tuple[Floats, float]:
        family, samples = self._family, self._family.samples
        fitted, cost = fitted_values(family, self.segmentation)
        residuals = (samples.y - fitted).T * np.sqrt(samples.weights)
        if isinstance(family, SpreadPolynomials):
            residuals /= np.sqrt(family.unevenness(self.segmentation).T)
            cost = float(np.sum(residuals**2))
        return np.ascontiguousarray(residuals), cost


class Trials:
    """Call it with a penalty. Neither a penalty nor a model is worked on twice.

    `key_for` tells the models apart, where that is cheaper than to find them. `sketch`
    may give nearly the best one more quickly.
    """

    def __init__(
        self,
        family: Family,
        solve: Callable[[float], Segmentation],
        key_for: Callable[[float], Hashable] | None = None,
        sketch: Callable[[float], Segmentation | None] = lambda _: None,
    ) -> None:
        self._sketch, self._sketches = sketch, dict[float, Trial | None]()
        self.family, self._solve = family, cache(solve)
        self._key_for = key_for or (lambda gamma: self._solve(gamma).key)
        self._known: dict[Hashable, Trial] = {}

    @cached_property
    def constant(self) -> Trial:
        return Trial(self.family, CONSTANT)

    @cached_property
    def simplest(self) -> Trial:
        """The constant, unless there are known breaks."""
        family = self.family
        if not len(family.known.starts):
            return self.constant
        least = simplest_on(family.samples.t, family.settings)
        return Trial(family, least, least.total_dofs)

    def sketch(self, gamma: float) -> Trial | None:
        if gamma not in self._sketches:
            found = self._sketch(gamma)
            self._sketches[gamma] = found and Trial(
                self.family, found, self.simplest.dofs
            )
        return self._sketches[gamma]

    def __call__(self, gamma: float) -> Trial:
        key = self._key_for(gamma)
        if key not in self._known:
            self._known[key] = Trial(
                self.family, self._solve(gamma), self.simplest.dofs
            )
        return self._known[key]
