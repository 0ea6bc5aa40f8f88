"""How standard errors pool the squares that the segments leave."""

import math
from collections.abc import Callable

import numpy as np

from .._common import Floats, Ints


class Dispersion:
    """One variance for all segments. The arrays are by segment, unless noted."""

    caution = 1.0  # how far errors allow for a correlation that a short series hides

    def variances(self, squares: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """The variances from sums of so many squares, and the count behind each."""
        total = counts.sum()
        pooled = squares.sum() / total if total > 1e-9 else math.nan
        return np.full(len(squares), pooled), np.full(len(squares), total)

    def standardized(
        self, residuals: Floats, lengths: Ints, squares: Floats, counts: Floats
    ) -> Floats:
        """The samples' residuals, scaled so that they share one variance."""
        return residuals

    def relative_variances(self, squares: Floats, first: Ints) -> Floats:
        """The variances in any unit, from squares by row and channel. `first` holds
        each segment's first row."""
        return np.ones(len(first))

    def dofs_of_changes(
        self, dofs: Floats, parts: Callable[[], tuple[Floats, Floats]]
    ) -> Floats:
        """Student's dofs for an estimate less that of the segment before. `parts`
        gives the variances of both."""
        return dofs
