"""Rows in the order of time, before those at one time are merged into a sample."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .samples import (
    NOTHING_REMOVED,
    Removed,
    Replicates,
    Samples,
    finest_step,
    is_new_row,
    median,
    merge_ties,
)
from .types import Floats, Ints, Mask

# What subtracting the shared terms leaves is rounded to this many bits of their size.
# In a noiseless series, the error of that subtraction would pass for a signal.
KEPT_BITS = 36


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows at one time may differ in their covariates, so each one is needed."""

    t: Floats
    y: Floats
    weights: Floats
    covariates: Floats

    def __len__(self) -> int:
        return len(self.t)

    @cached_property
    def first(self) -> Ints:
        """The first row of each sample."""
        return np.flatnonzero(np.concatenate(([True], self.t[1:] != self.t[:-1])))

    @cached_property
    def owners(self) -> Ints:
        return self.t[self.first].searchsorted(self.t)

    @cached_property
    def totals(self) -> Floats:
        """The weight of each sample."""
        return np.add.reduceat(self.weights, self.first)

    @cached_property
    def spacing(self) -> float | None:
        """That of the samples, if they lie on a grid; it may have holes."""
        gaps = np.diff(self.t[self.first])
        if len(gaps) and np.mean(np.abs(gaps / median(gaps) - 1) < 0.2) > 0.3:
            return median(gaps)
        return None

    @cached_property
    def finest_step(self) -> float:
        return finest_step(self.y)

    @property
    def usual_weight(self) -> float:
        """That of the row whose noise is the unit of all variances."""
        return median(self.weights)

    @property
    def has_ties(self) -> bool:
        return len(self.first) < len(self)

    def at(self, keep: Mask) -> Self:
        if keep.all():
            return self
        arrays = self.t, self.y, self.weights, self.covariates
        return type(self)(*(values[keep] for values in arrays))

    def distinct(self) -> tuple[Self, Ints]:
        """With each exact repetition as a weight, and the place of each row in that."""
        if not self.has_ties:
            return self, np.arange(len(self))
        is_new = is_new_row(np.column_stack([self.t, self.y, self.covariates]))
        weights = np.add.reduceat(self.weights, np.flatnonzero(is_new))
        return replace(self.at(is_new), weights=weights), np.cumsum(is_new) - 1

    def split(self, columns: Floats) -> tuple[Floats, Floats]:
        """The samples' means, and the rows' weighted scatter around them, if any."""
        if not self.has_ties:
            return columns, columns[:0]
        shares = (self.weights / self.totals[self.owners])[:, np.newaxis]
        means = np.add.reduceat(columns * shares, self.first)
        roots = np.sqrt(self.weights)[:, np.newaxis]
        return means, (columns - means[self.owners]) * roots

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

    def samples(self, y: Floats, removed: Removed = NOTHING_REMOVED) -> Samples:
        if not self.has_ties:
            return Samples(self.t, y, self.weights, removed=removed)
        order = self._order(y)
        merged = merge_ties(self.t, y[order], self.weights[order], self.first)
        return replace(merged, removed=removed)

    def with_offsets(
        self, offsets: Floats, removed: Removed = NOTHING_REMOVED
    ) -> Samples:
        """The samples of counts. Their shared terms cannot be subtracted, so each row
        keeps its own."""
        rows = Replicates(
            np.append(self.first, len(self)), self.y, self.weights, offsets
        )
        sums = np.add.reduceat(self.y * self.weights[:, np.newaxis], self.first)
        means = sums / self.totals[:, np.newaxis]
        return Samples(self.t[self.first], means, self.totals, rows, removed)

    def places(self, y: Floats) -> Ints:
        """Where each row is among `samples(y).distinct_rows`."""
        places = np.arange(len(self))
        if self.has_ties:
            order = self._order(y)
            places[order] = np.cumsum(is_new_row(np.c_[self.t, y[order]])) - 1
        return places

    def _order(self, y: Floats) -> Ints:
        return np.lexsort((self.weights, *y.T, self.t))


class WorkingRows(Observations):
    """Counts as a regression on the link's scale: the working response, and Fisher's
    information as its weight."""

    @property
    def usual_weight(self) -> float:
        """The largest, since most rows may have next to none."""
        return float(self.weights.max())
