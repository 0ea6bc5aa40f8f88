"""Two linear detrending operators, under which the shared terms are fitted.

Each maps columns over the rows to weighted ones without the trend: first an entry for
each of its `rows`, then the scatter of the rows at one time.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from .._common import Floats, Ints, Mask, Samples, SortedRows, median
from .._noise import estimate_noise
from .._solvers import Segmentation, Settings, family_for, fitted_values
from .gram import Operator

# A difference beyond so many median ones is taken for a step or an outlier. That is
# 4.7 standard deviations: leaving out ordinary ones would cost much precision.
STEP_IN_MEDIANS = 7.0
MOST_CORRELATION = 0.98


class Detrender(Operator, Protocol):
    @property
    def rows(self) -> Ints: ...

    @property
    def dofs(self) -> int:
        """The number of independent values in a detrended column."""


@dataclass(frozen=True, eq=False)
class Differences:
    """Detrends by first differences, which need no segments: a step touches only one.

    A slow cycle hardly shows in them, so those between `block`s of samples may follow.
    """

    observations: SortedRows
    degree: int  # of the polynomial trend that is projected out
    block: int = 1
    factors: tuple[Floats, ...] = ()  # for each part's entries; 0 at a step

    @property
    def rows(self) -> Ints:
        return self.observations.first[1:]

    @property
    def dofs(self) -> int:
        return len(self.observations) - 1 - self.degree

    @property
    def n_steps(self) -> int:
        return sum(int(np.sum(factors == 0)) for factors in self.factors)

    def __call__(self, columns: Floats) -> Floats:
        parts = zip(self._parts(columns), self._trends, strict=True)
        return np.concatenate(
            [part - trend @ (trend.T @ part) for part, trend in parts]
        )

    def squared(self, columns: Floats) -> Floats:
        rows, parts = self.observations, self._parts(columns)
        for part, trend in zip(parts, self._trends, strict=True):
            part -= trend @ (trend.T @ part)
        for part, factors in zip(parts, self.factors, strict=False):
            part *= factors[:, np.newaxis]
        totals = rows.totals[:, np.newaxis]
        by_sample = _transposed_steps(parts[0], totals)
        if self.block > 1:
            weights = np.add.reduceat(totals, np.arange(0, len(totals), self.block))
            by_block = _transposed_steps(parts[2], weights) / weights
            by_sample += totals * by_block[np.arange(len(totals)) // self.block]
        return _transposed_split(rows, by_sample, parts[1])

    def without_steps(self, left: Floats) -> Self:
        """Return an operator that drops the steps in `left`, the signal less the shared
        terms, and weights each part by its own noise."""
        plain, factors, noises = replace(self, factors=()), [], []
        for part, trend in zip(plain._parts(left), plain._trends, strict=True):
            sizes = np.abs(part - trend @ (trend.T @ part))
            typical = [median(one[one > 0]) if one.any() else 0 for one in sizes.T]
            noises.append(math.hypot(*typical))
            is_ordinary = (sizes <= STEP_IN_MEDIANS * np.array(typical)).all(axis=1)
            ratio = max(noises[-1] / noises[0], 1) if noises[0] else 1
            factors.append(is_ordinary / ratio)
        return replace(self, factors=tuple(factors))

    def _parts(self, columns: Floats) -> list[Floats]:
        """Return the samples' differences, the scatter, and any blocks' differences."""
        means, scatter = self.observations.split(columns)
        totals = self.observations.totals[:, np.newaxis]
        parts = [_steps(means, totals), scatter]
        if self.block > 1:
            starts = np.arange(0, len(means), self.block)
            weights = np.add.reduceat(totals, starts)
            blocks = np.add.reduceat(means * totals, starts) / weights
            parts.append(_steps(blocks, weights))
        for index, factors in enumerate(self.factors):
            parts[index] = parts[index] * factors[:, np.newaxis]
        return parts

    @cached_property
    def _trends(self) -> list[Floats]:
        """For each part, an orthonormal basis of what a trend leaves in it."""
        t = self.observations.t
        x = (t - t[0]) / (t[-1] - t[0] or 1)
        parts = self._parts(x[:, np.newaxis] ** np.arange(1, self.degree + 1))
        parts[1] = parts[1][:, :0]
        return [np.linalg.qr(part)[0] if part.size else part for part in parts]


def _steps(means: Floats, weights: Floats) -> Floats:
    return (means[1:] - means[:-1]) / np.sqrt(1 / weights[1:] + 1 / weights[:-1])


def _transposed_steps(steps: Floats, weights: Floats) -> Floats:
    steps = steps / np.sqrt(1 / weights[1:] + 1 / weights[:-1])
    return -np.diff(steps, axis=0, prepend=0, append=0)


def _transposed_split(rows: SortedRows, by_sample: Floats, scatter: Floats) -> Floats:
    """The transpose of `SortedRows.split`."""
    if not rows.has_ties:
        return by_sample
    scatter = scatter * np.sqrt(rows.weights)[:, np.newaxis]
    rest = (by_sample - np.add.reduceat(scatter, rows.first)) / np.c_[rows.totals]
    return scatter + rows.weights[:, np.newaxis] * rest[rows.owners]


@dataclass(frozen=True, eq=False)
class Residuals:
    """Detrends the kept rows by their least-squares fit on given segments."""

    observations: SortedRows
    is_kept: Mask
    segmentation: Segmentation
    settings: Settings
    correlation: float = 0.0  # of AR(1) noise, which the operator then whitens

    @property
    def rows(self) -> Ints:
        return np.flatnonzero(self.is_kept)[self._kept.first]

    @property
    def dofs(self) -> int:
        return len(self._kept) - self.segmentation.total_dofs

    def __call__(self, columns: Floats) -> Floats:
        means, scatter = self._kept.split(columns[self.is_kept])
        left = means - self._trends_of(means)
        left *= np.sqrt(self._kept.totals)[:, np.newaxis]
        if self.correlation:
            left[1:] -= self.correlation * left[:-1]
            left[0] *= np.sqrt(1 - self.correlation**2)
        return np.concatenate((left, scatter))

    def squared(self, columns: Floats) -> Floats:
        if not self.correlation:
            return self.observations.weights[:, np.newaxis] * self.of_rows(columns)
        kept, result = self._kept, np.zeros(columns.shape)
        left, scatter = np.split(self(columns), [len(kept.first)])
        left[0] *= np.sqrt(1 - self.correlation**2)
        left[:-1] -= self.correlation * left[1:]
        left /= np.sqrt(kept.totals)[:, np.newaxis]
        left = kept.totals[:, np.newaxis] * (left - self._trends_of(left))
        result[self.is_kept] = _transposed_split(kept, left, scatter)
        return result

    def of_rows(self, columns: Floats) -> Floats:
        """Return every row's unweighted residuals, with 0 if it is not kept."""
        if self._kept is self.observations and not self._kept.has_ties:
            return columns - self._trends_of(columns)
        kept, result = columns[self.is_kept], np.zeros(columns.shape)
        trends = self._trends_of(self._kept.split(kept)[0])
        result[self.is_kept] = kept - trends[self._kept.owners]
        return result

    def whitened(self, left: Floats) -> Self:
        """Return an operator that also prewhitens, by the lag-1 autocorrelation of
        `left`, the signal less the shared terms."""
        residuals = self(left)[: len(self._kept.first)]
        starts, dofs = self.segmentation.starts, self.segmentation.dofs
        noises = [estimate_noise(one, starts, dofs) for one in residuals.T]
        total = sum(one.squares for one in noises) or 1
        rho = sum(one.squares * one.correlation for one in noises) / total
        return replace(self, correlation=min(max(rho, 0), MOST_CORRELATION))

    def _trends_of(self, means: Floats) -> Floats:
        is_free = self.segmentation.knots is None
        parts = [means] if is_free else np.hsplit(means, means.shape[1])
        return np.hstack(list(map(self._trend_of, parts)))

    def _trend_of(self, y: Floats) -> Floats:
        kept = self._kept
        samples = Samples(kept.t[kept.first], np.ascontiguousarray(y), kept.totals)
        return fitted_values(family_for(samples, self.settings), self.segmentation)[0]

    @cached_property
    def _kept(self) -> SortedRows:
        return self.observations.at(self.is_kept)
