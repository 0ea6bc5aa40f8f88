"""A fitted additive model."""

import math
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._common import Floats
from .._counts import DISTRIBUTIONS
from .._inputs import Table
from .._results import Curve
from .reading import Feature

# A term may leave the range of its values at the fit's rows by this share of that
# range: a line beyond its column's ends, and any other curve in a gap.
REACH_OF_A_LINE, REACH_OF_A_CURVE = 0.5, 0.05


class Term(NamedTuple):
    """One column's contribution, whose weighted mean over the fit's rows is 0."""

    curve: Curve | None  # None for a category
    effects: dict[Any, float]  # by level; a curve's missing values are the level None
    importance: float  # its standard deviation over the fit's rows
    limits: tuple[float, float] = (-math.inf, math.inf)  # on the curve's values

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
        values = self.curve.values(x)[:, 0].clip(*self.limits)
        return np.where(is_nan, self.effects.get(None, 0.0), values)

    def for_new_values(self, x: Floats, may_continue: bool) -> Self:
        """With limits around its values at the fit's `x`, since a polynomial can swing
        far in a gap. Only one line goes on beyond the ends: what has bent may bend
        again."""
        if (curve := self.curve) is None or np.isnan(x).all():
            return self
        reach, values = REACH_OF_A_CURVE, curve.values(x[~np.isnan(x)])
        if may_continue and curve.degrees.tolist() == [1]:
            curve, reach = replace(curve, extrapolation="linear"), REACH_OF_A_LINE
        margin = reach * np.ptp(values)
        limits = float(values.min() - margin), float(values.max() + margin)
        return self._replace(curve=curve, limits=limits)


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
