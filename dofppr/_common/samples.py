"""The numbers that a fit works on."""

from dataclasses import dataclass

import numpy as np

from .types import Floats, Ints


class Frozen:
    """For frozen dataclasses: makes their arrays read-only too."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Replicates(Frozen):
    """The distinct rows behind the samples. A row repeated exactly is a weight."""

    bounds: Ints  # sample i merges the rows from bounds[i] to before bounds[i + 1]
    y: Floats
    weights: Floats

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))


@dataclass(frozen=True, eq=False)
class Samples(Frozen):
    t: Floats  # strictly ascending
    y: Floats  # (samples, channels)
    weights: Floats  # positive
    replicates: Replicates | None = None  # if rows at one time differ

    def __len__(self) -> int:
        return len(self.t)

    @property
    def n_channels(self) -> int:
        return self.y.shape[1]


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
    distinct = np.flatnonzero(is_first | np.r_[True, (y[1:] != y[:-1]).any(axis=1)])
    if len(distinct) == len(first):
        return Samples(t[first], means, total)
    bounds = distinct.searchsorted(np.append(first, len(t)))
    replicates = Replicates(bounds, y[distinct], np.add.reduceat(weights, distinct))
    return Samples(t[first], means, total, replicates)
