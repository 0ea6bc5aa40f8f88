"""The products of the shared terms' columns after detrending, which is a linear map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from .._common import Floats, Matrix, side_by_side
from .._solvers import report_work

# Sparse columns are detrended so many at a time.
BATCH = 16


class Operator(Protocol):
    """A linear map from columns over the rows, which takes any constant to 0."""

    def __call__(self, columns: Floats) -> Floats: ...

    def squared(self, columns: Floats) -> Floats:
        """Apply the map, and then its transpose."""


@dataclass(frozen=True, eq=False)
class Centring:
    """Detrends by a constant."""

    weights: Floats

    def __call__(self, columns: Floats) -> Floats:
        means = self.weights @ columns / self.weights.sum()
        return (columns - means) * np.sqrt(self.weights)[:, np.newaxis]

    def squared(self, columns: Floats) -> Floats:
        return self(columns) * np.sqrt(self.weights)[:, np.newaxis]


def gram_under(operator: Operator, blocks: Sequence[Matrix]) -> Floats:
    """The products of all the blocks' detrended columns with each other."""
    columns = side_by_side(blocks)
    if isinstance(columns, np.ndarray):
        detrended = operator(columns)
        return detrended.T @ detrended
    centred: sparse.csc_array = without_offsets(columns)
    size = centred.shape[1]
    gram = np.empty((size, size))
    for first in range(0, size, BATCH):
        own = slice(first, first + BATCH)
        squared = operator.squared(centred[:, own].toarray("C"))
        gram[first:, own] = centred[:, first:].T @ squared
        report_work(len(squared) / 20)
        gram[own, first:] = gram[first:, own].T
    return gram


def without_offsets(columns: Matrix) -> Matrix:
    """Centre the columns that have no zeros, since a large mean would cost digits."""
    if isinstance(columns, np.ndarray):
        return columns - columns.mean(axis=0)
    result, counts = columns.copy(), np.diff(columns.indptr)
    result.data -= (columns.mean(axis=0) * (counts == columns.shape[0])).repeat(counts)
    return result


def centred_squares(columns: Matrix, weights: Floats) -> Floats:
    """By column, the weighted squares around its mean."""
    if isinstance(columns, np.ndarray):
        return np.sum(Centring(weights)(columns) ** 2, axis=0)
    columns = without_offsets(columns)
    squares = weights @ columns**2 - (weights @ columns) ** 2 / weights.sum()
    return np.maximum(squares, 0)
