"""A column while it is fitted: its present shape, and the levels that have an effect.

A missing number counts as a level, like those of a category.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.special import chdtri

from .._common import Floats, Ints, Mask
from .search import Prices, Search
from .shapes import Shape
from .terms import Term

# Levels keep their effects if those are significant at this level.
SIGNIFICANCE = 0.06


class Part(ABC):
    shape: Shape | None = None
    has_effects = True

    def __init__(self, x: Floats, codes: Ints) -> None:
        """`codes` hold each row's index among the levels that may have an effect, and
        -1 for any other row."""
        self.x, self.codes, self._n_levels = x, codes, int(codes.max()) + 1

    @property
    def widths(self) -> tuple[int, int]:
        """Its columns in the joint fit: those of the shape, and those of the levels."""
        return self.shape.width if self.shape else 0, self._n_levels * self.has_effects

    def reshape(self, y: Floats, weights: Floats, prices: Prices) -> Floats | None:
        """Choose what to fit to these partial residuals. Return the term's new values,
        or None if the last ones still hold."""
        totals, sums = (
            np.bincount(self.codes + 1, one) for one in (weights, weights * y)
        )
        means = sums[totals > 0] / totals[totals > 0]
        gain = totals[totals > 0] @ (means - sums.sum() / totals.sum()) ** 2
        dofs = len(means) - 1
        self.has_effects = bool(
            dofs and gain > prices.variance * chdtri(dofs, SIGNIFICANCE)
        )
        return None if self.has_effects else np.zeros(len(y))

    def term(self, of_shape: Floats, of_levels: Floats, weights: Floats) -> Term:
        """The term of these coefficients, centred under the weights."""
        effects = of_levels if self.has_effects else np.zeros(self._n_levels)
        values = self._term(of_shape, effects, 0.0).values(self.x)
        mean = np.average(values, weights=weights)
        deviation = math.sqrt(np.average((values - mean) ** 2, weights=weights))
        return self._term(of_shape, effects, 0.0 - mean)._replace(importance=deviation)

    def columns(self, rows: slice) -> Floats:
        """Those of the shape."""
        return np.empty((len(self.x[rows]), 0))

    @abstractmethod
    def _term(self, of_shape: Floats, effects: Floats, offset: float) -> Term: ...


class Category(Part):
    def __init__(self, x: Floats, levels: tuple[object, ...], is_fitted: Mask) -> None:
        self._levels = levels
        self._codes = np.where(is_fitted, is_fitted.cumsum() - 1, -1)
        super().__init__(x, self._codes[x.astype(np.intp)])

    def _term(self, of_shape: Floats, effects: Floats, offset: float) -> Term:
        values = np.append(effects, 0.0)[self._codes] + offset
        return Term(None, dict(zip(self._levels, values.tolist(), strict=True)), 0.0)


class Numbers(Part):
    """Rows that lack the number have the mean of the shape's columns, so that their
    own effect is a departure from that."""

    shape: Shape

    def __init__(self, x: Floats, search: Search) -> None:
        self._is_known, self._search = ~np.isnan(x), search
        super().__init__(x, np.where(self._is_known, -1, 0))
        self.take(search.blank(may_slope=True))

    def take(self, shape: Shape) -> None:
        self.shape, self._means = shape, np.zeros(shape.width)
        if self._n_levels:
            self._means = shape.columns(self.x[self._is_known]).mean(axis=0)

    def flatten(self) -> None:
        self.take(self._search.blank(may_slope=False))

    def reshape(self, y: Floats, weights: Floats, prices: Prices) -> Floats:
        super().reshape(y, weights, prices)
        known = self._is_known
        self.take(self._search.best(y[known], weights[known], prices))
        values = self.shape.curve.values(self.x)[:, 0]
        if self._n_levels:
            like = ~known if self.has_effects else known
            values[~known] = np.average(y[like], weights=weights[like])
        return values

    def columns(self, rows: slice) -> Floats:
        columns = self.shape.columns(self.x[rows])
        columns[~self._is_known[rows]] = self._means
        return columns

    def _term(self, of_shape: Floats, effects: Floats, offset: float) -> Term:
        missing = (effects + offset + self._means @ of_shape).tolist()
        curve = self.shape.combined(of_shape, offset)
        return Term(curve, dict(zip([None], missing, strict=False)), 0.0)
