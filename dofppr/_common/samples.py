"""The numbers that a fit works on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .types import Floats, Ints, Mask


class Frozen:
    """For frozen dataclasses: makes their arrays read-only too."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)


@dataclass(frozen=True, eq=False)
class Replicates(Frozen):
    """The distinct rows behind the samples. A row repeated exactly is a weight."""

    bounds: Ints  # sample i merges the rows from bounds[i] to before bounds[i + 1]
    y: Floats
    weights: Floats
    offsets: Floats | None = None  # of counts: the shared terms, on the link's scale

    @property
    def owners(self) -> Ints:
        samples = np.arange(len(self.bounds) - 1)
        return (
            samples.repeat(np.diff(self.bounds))
            if len(self.y) > len(samples)
            else samples
        )

    def medians(self, y: Floats) -> Floats:
        """A channel's weighted median at each time; the middle, where many are one."""
        owners = self.owners
        if len(y) == owners[-1] + 1:
            return y
        order = np.lexsort((y, owners))
        shares = self.weights / np.add.reduceat(self.weights, self.bounds[:-1])[owners]
        reached, halves = np.cumsum(shares[order]), np.arange(owners[-1] + 1) + 0.5
        low, high = (reached.searchsorted(halves + shift) for shift in (-1e-9, 1e-9))
        return (y[order[low]] + y[order[high]]) / 2


class Removed(NamedTuple):
    """Of the shared terms that were fitted to a signal and subtracted."""

    dofs: int
    period: float  # the longest; 0 for none
    step: float = 0.0  # the signal's `finest_step`, which the subtraction hides


NOTHING_REMOVED = Removed(0, 0.0)


@dataclass(frozen=True, eq=False)
class Samples(Frozen):
    t: Floats  # strictly ascending
    y: Floats  # (samples, channels)
    weights: Floats  # positive
    replicates: Replicates | None = None  # if rows at one time differ
    removed: Removed = NOTHING_REMOVED

    def __len__(self) -> int:
        return len(self.t)

    @property
    def n_channels(self) -> int:
        return self.y.shape[1]

    @cached_property
    def distinct_rows(self) -> Replicates:
        """The replicates, or else the samples as one row each."""
        return self.replicates or Replicates(
            np.arange(len(self) + 1), self.y, self.weights
        )

    def over(self, scale: Floats) -> Self:
        """With each channel divided by its entry."""
        if (scale == 1).all():
            return self
        rows = self.replicates and replace(self.replicates, y=self.replicates.y / scale)
        return replace(self, y=self.y / scale, replicates=rows)


def merge_ties(t: Floats, y: Floats, weights: Floats, first: Ints) -> Samples:
    """Rows sorted by time and value, as one weighted mean per time.

    `first` holds the first row of each time.
    """
    is_first = np.zeros(len(t), bool)
    is_first[first] = True
    owners, total = np.cumsum(is_first) - 1, np.add.reduceat(weights, first)
    # Averaging the offsets from one member keeps a repeated value exact.
    offsets = (y - y[first][owners]) * (weights / total[owners])[:, np.newaxis]
    means = y[first] + np.add.reduceat(offsets, first)
    distinct = np.flatnonzero(is_first | is_new_row(y))
    if len(distinct) == len(first):
        return Samples(t[first], means, total)
    bounds = distinct.searchsorted(np.append(first, len(t)))
    replicates = Replicates(bounds, y[distinct], np.add.reduceat(weights, distinct))
    return Samples(t[first], means, total, replicates)


def is_new_row(table: Floats) -> Mask:
    """Whether each differs from the row before."""
    return np.r_[True, (table[1:] != table[:-1]).any(axis=1)]


def finest_step(y: Floats) -> float:
    gaps = np.diff(np.sort(y, axis=0), axis=0)
    return float(gaps[gaps > 0].min()) if gaps.any() else 0.0


def median(values: Floats) -> float:
    """`np.median` of a flat array, at a tenth of its fixed cost."""
    middle = (len(values) - 1) // 2, len(values) // 2
    ordered = np.partition(values, middle)
    return float(ordered[middle[0]] + ordered[middle[1]]) / 2
