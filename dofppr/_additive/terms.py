"""A fitted additive model."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._common import Floats
from .._counts import DISTRIBUTIONS
from .._inputs import Table
from .._results import Curve
from .reading import Feature

# A line goes on for this share of its column's range, and is held from there.
REACH = 0.5


class Term(NamedTuple):
    """One column's contribution, whose weighted mean over the fit's rows is 0."""

    curve: Curve | None  # None for a category
    effects: dict[Any, float]  # by level; a curve's missing values are the level None
    importance: float  # its standard deviation over the fit's rows

    @property
    def feature(self) -> Feature:
        if self.curve is None:
            return Feature(None, tuple(self.effects))
        return Feature(self.curve.axis)

    def values(self, x: Floats) -> Floats:
        """At what its `feature` has read. What the fit did not see contributes 0."""
        is_nan = np.isnan(x)
        if self.curve is None:
            effects = np.array([*self.effects.values(), 0.0])
            return effects[np.where(is_nan, -1, x).astype(np.intp)]
        low, high = self.curve.bounds[[0, -1]]
        x = x.clip(low - REACH * (high - low), high + REACH * (high - low))
        return np.where(is_nan, self.effects.get(None, 0.0), self.curve.values(x)[:, 0])

    def continued(self) -> Self:
        """With one line going on beyond the range. A curve that has bent already may
        bend again, so any other term stays held."""
        if self.curve is None or self.curve.degrees.tolist() != [1]:
            return self
        return self._replace(curve=replace(self.curve, extrapolation="linear"))


class Additive(NamedTuple):
    intercept: float
    terms: list[Term]
    distribution: str

    def contributions(self, table: Table) -> Floats:
        """By row and column, on the link's scale."""
        return np.column_stack(
            [
                term.values(term.feature.read(table, position))
                for position, term in enumerate(self.terms)
            ]
        )

    def means(self, contributions: Floats) -> Floats:
        sums = self.intercept + contributions.sum(axis=1)
        distribution = DISTRIBUTIONS.get(self.distribution)
        return sums if distribution is None else distribution.mean(sums)

    def residuals(self, y: Floats, contributions: Floats) -> Floats:
        """On the link's scale, the working residuals."""
        sums = self.intercept + contributions.sum(axis=1)
        distribution = DISTRIBUTIONS.get(self.distribution)
        return y - sums if distribution is None else distribution.working(y, sums)[0]

    @property
    def ranking(self) -> list[int]:
        """The columns' positions, the most important first."""
        return sorted(range(len(self.terms)), key=lambda j: -self.terms[j].importance)


def name_level(level: Any) -> Any:
    return "(missing)" if level is None else level
