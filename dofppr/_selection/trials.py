"""The best models of a few penalties, from any solver, and what they leave over."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._common import Floats
from .._kernels import residual_moments
from .._solvers import Family, Segmentation, fitted_values

# The rules step through penalties by this factor.
RUNG = math.sqrt(2)


class Trial:
    """One segmentation. Its residuals are found when they are first asked about."""

    def __init__(self, family: Family, segmentation: Segmentation) -> None:
        self._family, self.segmentation = family, segmentation
        self.dofs = segmentation.total_dofs
        self.lengths = segmentation.lengths(len(family.samples))
        # Replicates make a short segment long.
        bounds = family.samples.distinct_rows.bounds
        self.rows = np.diff(bounds[segmentation.starts], append=bounds[-1])

    @property
    def cost(self) -> float:
        return self._fit[1]

    @property
    def squares(self) -> float:
        return float(np.vdot(self._fit[0], self._fit[0]))

    @cached_property
    def moments(self) -> Floats:
        """By channel: its share of the squares, its lag-1 autocorrelation, its sum of
        autocorrelations and its kurtosis, as four rows."""
        residuals = self._fit[0]
        max_lag = round(10 * math.log10(residuals.shape[1]))
        moments = np.array([residual_moments(one, max_lag) for one in residuals]).T
        total = moments[0].sum()
        moments[0] = moments[0] / total if total > 0 else 1 / len(residuals)
        return moments

    @property
    def correlation(self) -> float:
        return float(self.moments[0] @ self.moments[1])

    @property
    def kurtosis(self) -> float:
        return float(self.moments[0] @ self.moments[3])

    def local_noise(self, window: int) -> Floats:
        """The variance in each window, from the residuals' steps. A model that
        chases the noise there takes little from those."""
        steps = np.sum(np.diff(self._fit[0]) ** 2, axis=0) / 2
        return uniform_filter1d(steps, window)[window // 2 : len(steps) - window // 2]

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
    """Call it with a penalty. Neither a penalty nor a model is worked on twice."""

    def __init__(self, family: Family, solve: Callable[[float], Segmentation]) -> None:
        self.family, self._solve = family, solve
        self._by_gamma: dict[float, Trial] = {}
        self._by_dofs: dict[int, Trial] = {}
        self.constant = Trial(family, Segmentation(*np.array([[0], [1]])))

    def __call__(self, gamma: float) -> Trial:
        if gamma not in self._by_gamma:
            found = self._solve(gamma)
            known = self._by_dofs.get(found.total_dofs)
            if known is None or not all(map(np.array_equal, known.segmentation, found)):
                known = self._by_dofs[found.total_dofs] = Trial(self.family, found)
            self._by_gamma[gamma] = known
        return self._by_gamma[gamma]
