"""Two ways to see the shared terms without the trend. Both are linear.

A view turns columns over the rows into weighted ones: first an entry for each of its
`rows`, then the scatter of the rows at one time.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from .._common import Floats, Ints, Mask, Observations, Samples, median
from .._solvers import Segmentation, Settings, family_for, fitted_values

# A difference beyond so many median ones is taken for a step or an outlier. That is
# 4.7 standard deviations: leaving out ordinary ones would cost much precision.
STEP = 7.0
MOST_CORRELATION = 0.98


class View(Protocol):
    @property
    def rows(self) -> Ints: ...

    @property
    def dofs(self) -> int:
        """How many independent values it leaves."""

    def __call__(self, columns: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Differences:
    """From sample to sample. They need no segments, since a step touches only one."""

    observations: Observations
    has_slope: bool
    is_ordinary: Mask | None = None

    @property
    def rows(self) -> Ints:
        return self.observations.first[1:]

    @property
    def dofs(self) -> int:
        return len(self.observations) - 1 - self.has_slope

    @property
    def n_steps(self) -> int:
        return 0 if self.is_ordinary is None else int(np.sum(~self.is_ordinary))

    def __call__(self, columns: Floats) -> Floats:
        means, scatter = self.observations.split(columns)
        steps = (means[1:] - means[:-1]) * self._roots[:, np.newaxis]
        if self.has_slope:
            steps -= self._drift[:, np.newaxis] * (self._drift @ steps)
        if self.is_ordinary is not None:
            scatter = scatter * self.is_ordinary[len(steps) :, np.newaxis]
        return np.concatenate((steps, scatter))

    def without_steps(self, left: Floats) -> Self:
        """Given what the shared terms leave of the signal."""
        sizes = np.abs(replace(self, is_ordinary=None)(left)).T
        ordinary = np.ones(sizes.shape[1], bool)
        for part in slice(len(self.rows)), slice(len(self.rows), None):
            for one in sizes[:, part]:
                if one.any():
                    ordinary[part] &= one <= STEP * median(one[one > 0])
        return replace(self, is_ordinary=ordinary)

    @cached_property
    def _roots(self) -> Floats:
        totals = self.observations.totals
        roots = 1 / np.sqrt(1 / totals[1:] + 1 / totals[:-1])
        ordinary = self.is_ordinary
        return roots if ordinary is None else roots * ordinary[: len(roots)]

    @cached_property
    def _drift(self) -> Floats:
        gaps = np.diff(self.observations.t[self.observations.first])
        drift = gaps / gaps.max(initial=0) * self._roots
        return drift / (np.linalg.norm(drift) or 1)


@dataclass(frozen=True, eq=False)
class Residuals:
    """From the least-squares fit on given segments, of the rows that are kept."""

    observations: Observations
    is_kept: Mask
    segmentation: Segmentation
    settings: Settings
    correlation: float = 0.0  # of AR(1) noise, which the view then whitens

    @property
    def rows(self) -> Ints:
        return np.flatnonzero(self.is_kept)[self._kept.first]

    @property
    def dofs(self) -> int:
        return len(self._kept) - self.segmentation.total_dofs

    def __call__(self, columns: Floats) -> Floats:
        means, scatter = self._kept.split(columns[self.is_kept])
        is_free = self.segmentation.knots is None
        parts = [means] if is_free else np.hsplit(means, means.shape[1])
        left = means - np.hstack(list(map(self._trend_of, parts)))
        left *= np.sqrt(self._kept.totals)[:, np.newaxis]
        if self.correlation:
            left[1:] -= self.correlation * left[:-1]
            left[0] *= np.sqrt(1 - self.correlation**2)
        return np.concatenate((left, scatter))

    def whitened(self, left: Floats) -> Self:
        """Given what the shared terms leave of the signal."""
        residuals = self(left)[: len(self._kept.first)]
        lagged = np.vdot(residuals[1:], residuals[:-1])
        rho = float(lagged / (np.vdot(residuals, residuals) or 1))
        return replace(self, correlation=min(max(rho, 0), MOST_CORRELATION))

    def _trend_of(self, y: Floats) -> Floats:
        kept = self._kept
        samples = Samples(kept.t[kept.first], np.ascontiguousarray(y), kept.totals)
        return fitted_values(family_for(samples, self.settings), self.segmentation)[0]

    @cached_property
    def _kept(self) -> Observations:
        return self.observations.at(self.is_kept)
