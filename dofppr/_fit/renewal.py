"""When `partial_fit` lets its rule choose the penalty anew."""

from typing import NamedTuple, Self

import numpy as np

from .._inputs import Rows

# A choice lasts until the rows or the dofs have grown by this factor.
GROWTH = 1.25
# The dofs' growth earns no choice once all choices have read each row so many times.
# The rows' growth always does, which adds at most five.
BUDGET = 16


class Choice(NamedTuple):
    """The size of the fit when the rule last chose its penalty."""

    rows: int
    dofs: int
    rows_read: int  # by this choice and all before it

    def is_outgrown(self, rows: int) -> bool:
        return rows >= GROWTH * self.rows

    def is_in_doubt(self, rows: int, dofs: int) -> bool:
        """Whether the dofs have shot up, which may only show that the noise has."""
        is_affordable = self.rows_read + rows <= BUDGET * rows
        return is_affordable and dofs > GROWTH * self.dofs + 2

    def renewed(self, rows: int, dofs: int) -> Self:
        return type(self)(rows, dofs, self.rows_read + rows)


NO_CHOICE = Choice(0, 0, 0)


def count_rows(rows: Rows) -> int:
    """The number of rows that have a weight; the others are as if absent."""
    return int(np.count_nonzero(rows.weights))
