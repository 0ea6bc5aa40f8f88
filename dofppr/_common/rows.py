"""Rows in the order of time, and the samples into which those at one time merge."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .covariates import ONLY_NUMBERS, Coding
from .statistics import finest_step, median
from .types import Floats, Frozen, Ints, Mask

# What subtracting the shared terms leaves is rounded to this many bits of their size.
# In a noiseless series, the error of that subtraction would pass for a signal.
KEPT_BITS = 36


class Removed(NamedTuple):
    """A record of the shared terms that were fitted to a signal and subtracted."""

    dofs: int
    period: float  # the longest; 0 for none
    step: float = 0.0  # the signal's `finest_step`, which the subtraction hides


NOTHING_REMOVED = Removed(0, 0.0)


@dataclass(frozen=True, eq=False)
class SortedRows:
    """Rows without missing values, ascending in the solver's time, which may repeat."""

    t: Floats
    y: Floats  # (rows, channels)
    weights: Floats  # positive
    covariates: Floats  # (rows, covariates)
    positions: Ints  # among the caller's rows
    span: tuple[float, float]  # the first and the last time, before any row was dropped
    coding: Coding = ONLY_NUMBERS  # of the covariates
    offsets: Floats | None = None  # of counts: the shared terms, on the link's scale
    # Whether y is the working response of counts, and the weight Fisher's information.
    is_working: bool = False

    @classmethod
    def of(cls, t: Floats, y: Floats, weights: Floats) -> Self:
        """Rows without covariates, whose positions are their order."""
        span = float(t[0]), float(t[-1])
        return cls(t, y, weights, np.empty((len(t), 0)), np.arange(len(t)), span)

    def __len__(self) -> int:
        return len(self.t)

    @cached_property
    def bounds(self) -> Ints:
        """Sample i merges the rows from `bounds[i]` to before `bounds[i + 1]`."""
        is_new = np.concatenate(([True], self.t[1:] != self.t[:-1], [True]))
        return np.flatnonzero(is_new)

    @property
    def first(self) -> Ints:
        """The first row of each sample."""
        return self.bounds[:-1]

    @cached_property
    def owners(self) -> Ints:
        """The sample of each row."""
        samples = np.arange(len(self.first))
        return samples.repeat(np.diff(self.bounds)) if self.has_ties else samples

    @cached_property
    def totals(self) -> Floats:
        """The weight of each sample."""
        return np.add.reduceat(self.weights, self.first)

    @property
    def has_ties(self) -> bool:
        return len(self.first) < len(self)

    @cached_property
    def spacing(self) -> float | None:
        """The step of the grid on which the samples lie, with or without holes."""
        gaps = np.diff(self.t[self.first])
        if len(gaps) and np.mean(np.abs(gaps / median(gaps) - 1) < 0.2) > 0.3:
            return median(gaps)
        return None

    @cached_property
    def finest_step(self) -> float:
        return finest_step(self.y)

    @property
    def usual_weight(self) -> float:
        """The weight whose noise is the unit of all variances. Most working rows may
        have next to no weight, so theirs is the largest."""
        return float(self.weights.max()) if self.is_working else median(self.weights)

    def at(self, keep: Mask) -> Self:
        if keep.all():
            return self
        return replace(
            self,
            t=self.t[keep],
            y=self.y[keep],
            weights=self.weights[keep],
            covariates=self.covariates[keep],
            positions=self.positions[keep],
            offsets=None if self.offsets is None else self.offsets[keep],
        )

    def distinct(self) -> tuple[Self, Ints]:
        """The rows with each exact repetition as a weight, and each row's index among
        them."""
        if not self.has_ties:
            return self, np.arange(len(self))
        is_new = _is_new_row(np.column_stack([self.t, self.y, self.covariates]))
        starts = np.flatnonzero(is_new)
        weights = np.add.reduceat(self.weights, starts)
        positions = np.minimum.reduceat(self.positions, starts)
        merged = replace(self.at(is_new), weights=weights, positions=positions)
        return merged, np.cumsum(is_new) - 1

    def split(self, columns: Floats) -> tuple[Floats, Floats]:
        """The columns' means by sample, and the rows' weighted scatter around them."""
        if not self.has_ties:
            return columns, columns[:0]
        shares = (self.weights / self.totals[self.owners])[:, np.newaxis]
        means = np.add.reduceat(columns * shares, self.first)
        roots = np.sqrt(self.weights)[:, np.newaxis]
        return means, (columns - means[self.owners]) * roots

    def medians(self, y: Floats) -> Floats:
        """A channel's weighted median by sample; the middle, if it is not unique."""
        if not self.has_ties:
            return y
        order = np.lexsort((y, self.owners))
        shares = self.weights / self.totals[self.owners]
        reached, halves = np.cumsum(shares[order]), np.arange(len(self.first)) + 0.5
        low, high = (reached.searchsorted(halves + shift) for shift in (-1e-9, 1e-9))
        return (y[order[low]] + y[order[high]]) / 2

    def less(self, shared: Floats) -> Floats:
        """The signal without some shared terms."""
        left = self.y - shared
        for values, terms in zip(left.T, shared.T, strict=True):
            distances = np.abs(terms - median(terms))
            # A cycle may keep one level for most of its turn.
            usual, mean = median(distances), float(distances.mean())
            if size := usual if usual > 1e-9 * mean else mean:
                size = max(size, 1e-200 * np.abs(values).max())  # against overflow
                step = math.ldexp(1, math.frexp(size)[1] - KEPT_BITS)
                values[:] = np.rint(values / step) * step
        return left

    def samples(self, y: Floats, removed: Removed = NOTHING_REMOVED) -> "Samples":
        """The weighted means of the values `y` at each time."""
        if not self.has_ties:
            return self._samples(y, self.weights, None, removed)
        order, first, owners = self._by_value(y), self.first, self.owners
        y, weights = y[order], self.weights[order]
        totals = np.add.reduceat(weights, first)
        # Averaging the offsets from one member keeps a repeated value exact.
        offsets = (y - y[first][owners]) * (weights / totals[owners])[:, np.newaxis]
        means = y[first] + np.add.reduceat(offsets, first)
        distinct = SortedRows.of(self.t, y, weights).distinct()[0]
        replicates = distinct if distinct.has_ties else None
        return self._samples(means, totals, replicates, removed)

    def with_offsets(
        self, offsets: Floats, removed: Removed = NOTHING_REMOVED
    ) -> "Samples":
        """The samples of counts. Their shared terms cannot be subtracted, so each row
        keeps its own offset."""
        sums = np.add.reduceat(self.y * self.weights[:, np.newaxis], self.first)
        means, rows = sums / self.totals[:, np.newaxis], replace(self, offsets=offsets)
        return self._samples(means, self.totals, rows, removed)

    def places(self, y: Floats) -> Ints:
        """The index of each row among `samples(y).distinct_rows`."""
        places = np.arange(len(self))
        if self.has_ties:
            order = self._by_value(y)
            places[order] = np.cumsum(_is_new_row(np.c_[self.t, y[order]])) - 1
        return places

    def _samples(
        self, y: Floats, weights: Floats, rows: "SortedRows | None", removed: Removed
    ) -> "Samples":
        t, positions = self.t, self.positions
        if self.has_ties:
            t, positions = t[self.first], np.minimum.reduceat(positions, self.first)
        return Samples(t, y, weights, rows, removed, positions, self.span)

    def _by_value(self, y: Floats) -> Ints | slice:
        """The order that sorts the rows at each time by their values."""
        if y.shape[1] == 1 and not (y[1:, 0] < y[:-1, 0])[np.diff(self.t) == 0].any():
            return slice(None)
        return np.lexsort((self.weights, *y.T, self.t))


@dataclass(frozen=True, eq=False)
class Samples(Frozen):
    """One weighted mean for each time. The solvers take these."""

    t: Floats  # strictly ascending
    y: Floats  # (samples, channels)
    weights: Floats  # positive
    replicates: SortedRows | None = None  # if rows at one time differ
    removed: Removed = NOTHING_REMOVED
    # Both are those of `SortedRows`, where the samples stem from a caller's rows.
    positions: Ints | None = None  # of each sample's first row
    span: tuple[float, float] | None = None
    counted: Floats | None = None  # `counts`, once the weights no longer tell them

    def __len__(self) -> int:
        return len(self.t)

    @property
    def n_channels(self) -> int:
        return self.y.shape[1]

    @property
    def first_rows(self) -> Ints:
        """By sample, the position of its first row."""
        return np.arange(len(self)) if self.positions is None else self.positions

    @property
    def ends(self) -> tuple[float, float]:
        """The first and the last time of a curve, which also spans any outliers."""
        return self.span or (self.t[0], self.t[-1])

    @cached_property
    def distinct_rows(self) -> SortedRows:
        """The replicates, or else the samples as one row each."""
        return self.replicates or SortedRows.of(self.t, self.y, self.weights)

    @cached_property
    def repeats(self) -> Floats:
        """How many observations each of `distinct_rows` stands for.

        A weight is a precision, and so is an exact repetition. But coarse readings at
        one time coincide by chance, so their weights count observations.
        """
        rows = self.distinct_rows
        if self.replicates is None:
            return np.ones(len(rows))
        if self.counted is not None:
            return rows.weights * (self.counted / self.weights)[rows.owners]
        is_coarse = 2 * len(np.unique(rows.y, axis=0)) <= len(rows)
        return rows.weights / rows.weights.min() if is_coarse else np.ones(len(rows))

    @cached_property
    def counts(self) -> Floats:
        """The number of observations behind each sample."""
        if self.counted is not None:
            return self.counted
        return np.add.reduceat(self.repeats, self.distinct_rows.first)

    def over(self, scale: Floats) -> Self:
        """The samples with each channel divided by its entry of `scale`."""
        if (scale == 1).all():
            return self
        rows = self.replicates and replace(self.replicates, y=self.replicates.y / scale)
        return replace(self, y=self.y / scale, replicates=rows)


def _is_new_row(table: Floats) -> Mask:
    """Whether each row of the table differs from the row before."""
    return np.r_[True, (table[1:] != table[:-1]).any(axis=1)]
