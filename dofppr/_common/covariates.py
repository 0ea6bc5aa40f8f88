"""How covariates become columns: a number as itself, a category as one for each level.

Rows hold a category as the index of its level. Many levels make a sparse matrix, so
that memory does not grow with the rows times the levels.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .types import Floats

Matrix: TypeAlias = Floats | sparse.csc_array

# The index of a level that the fit did not see.
UNSEEN = -1
# Up to so many levels in all, a dense matrix is quicker.
FEW_LEVELS = 32
# The most entries of a dense copy. Standard errors need a few of them at once.
MOST_ENTRIES = 2**27


class Coding(NamedTuple):
    shares: dict[int, Floats]  # by the index of a category: its levels' shares of rows

    @property
    def ranges(self) -> list[range]:
        """Each category's columns."""
        ranges, added = [], 0
        for index, shares in sorted(self.shares.items()):
            ranges.append(range(index + added, index + added + len(shares)))
            added += len(shares) - 1
        return ranges

    def width(self, covariates: Floats) -> int:
        return covariates.shape[1] + sum(len(one) - 1 for one in self.shares.values())

    def columns(self, covariates: Floats) -> Matrix:
        """An unseen level gets the others' shares, and so their mean effect."""
        if not self.shares:
            return covariates
        blocks = [
            _indicators(one, self.shares[index]) if index in self.shares else np.c_[one]
            for index, one in enumerate(covariates.T)
        ]
        columns = sparse.hstack(list(map(sparse.csc_array, blocks)), "csc")
        is_narrow = sum(map(len, self.shares.values())) <= FEW_LEVELS
        return columns.toarray() if is_narrow else columns


ONLY_NUMBERS = Coding({})


def _indicators(indices: Floats, shares: Floats) -> sparse.csc_array:
    rows = sparse.vstack([sparse.eye_array(len(shares)), np.array([shares])], "csr")
    return rows[indices.astype(np.intp)].tocsc()


def side_by_side(blocks: Sequence[Matrix]) -> Matrix:
    if any(map(sparse.issparse, blocks)):
        return sparse.hstack(list(map(sparse.csc_array, blocks)), "csc")
    return np.hstack(blocks)


def as_dense(matrix: Matrix) -> Floats:
    if isinstance(matrix, np.ndarray):
        return matrix
    if (rows := matrix.shape[0]) * matrix.shape[1] > MOST_ENTRIES:
        raise ValueError(
            f"Standard errors for {rows:,} rows, with a column for each of some "
            f"{matrix.shape[1]:,} levels, would not fit in memory. The limit is "
            f"{MOST_ENTRIES // matrix.shape[1]:,} rows. Merge the rare levels, or fit "
            "each level with ByGroup."
        )
    return matrix.toarray()
