"""The fit of an additive model.

1. Begin with a line for each numeric column, and an effect for each level.
2. For each column in turn, seek the best shape for what the other terms leave.
3. Fit all shapes together under a ridge, and go back to step 2.

The search sees even noise: far residuals are clipped, and rows are weighted by the
noise at their fitted value. Counts take the same steps on their working response.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from .._common import Floats, Ints, Samples, median
from .._counts import DISTRIBUTIONS
from .._inputs import row_keys
from .._selection import CLIP, variance_function
from .._solvers import Settings
from .joint import fit_jointly
from .parts import Category, Numbers, Part
from .reading import Feature
from .search import Prices, Search
from .shapes import Multiples
from .terms import Additive, Term

SWEEPS = 4
# So many of the commonest levels have an effect, over all columns.
MOST_LEVELS = 1000
# The search takes this power of the noise's weights. In full, they would give up the
# loud rows wherever the terms do not quite add up.
EVENNESS = 0.3
# No row's noise counts as less than this share of the usual variance.
QUIETEST = 0.02
# Of Fisher scoring: the steps in each joint fit, and the longest on the link's scale.
SCORING_STEPS, LONGEST_STEP = 4, 3.0
# As a share of the target's range, a residual that is rounding.
ROUNDING = 1e-9
# Rows are coarse if their columns repeat with so many targets on average.
COARSE = 1.3
# So few distinct rows cannot show their noise, so their repetitions count.
FEW_ROWS = 10


class Observations(NamedTuple):
    """The distinct rows, in an order that their values alone decide."""

    columns: Floats
    y: Floats
    weights: Floats
    positions: Ints  # among the caller's rows
    is_coarse: bool  # whether rows coincide by chance, so that weights count them

    @classmethod
    def of(cls, columns: Floats, y: Floats, weights: Floats) -> Self:
        used = np.flatnonzero(weights)
        _, first, owners = np.unique(row_keys(columns[used], y[used]), True, True)
        weights, positions = (
            np.bincount(owners, weights[used]).astype(float),
            used[first],
        )
        columns, y = np.asfortranarray(columns[positions]), y[positions]
        are_tied = COARSE * len(np.unique(row_keys(columns))) <= len(y)
        is_coarse = (are_tied and 2 * len(np.unique(y)) <= len(y)) or len(y) <= FEW_ROWS
        are_whole = np.array_equal(weights, np.rint(weights))
        return cls(columns, y, weights, positions, is_coarse and are_whole)

    @property
    def size(self) -> float:
        return float(self.weights.sum()) if self.is_coarse else len(self.y)


def fit_terms(
    columns: Floats,
    y: Floats,
    weights: Floats,
    features: Sequence[Feature],
    settings: Sequence[Settings],
    report: Callable[[float], object],
) -> Additive:
    """`settings` are by column. `report` is called with each step's share of the
    work."""
    rows, distribution = Observations.of(columns, y, weights), settings[0].distribution
    fit = _Backfitting(rows, _parts_of(rows, features, settings), distribution)
    terms = fit.refit()
    for sweep in range(SWEEPS):
        before = fit.sums
        for position in Additive(fit.intercept, terms, distribution).ranking:
            fit.reshape(position, settings[position].sensitivity)
            report(1 / (SWEEPS * len(terms)))
        terms = fit.refit()
        if fit.is_settled_since(before):
            report(1 - (sweep + 1) / SWEEPS)
            break
    # A line in the logarithm of a rate would soon be wild.
    terms = [
        term.for_new_values(x, may_continue=distribution != "poisson")
        for term, x in zip(terms, rows.columns.T, strict=True)
    ]
    return Additive(fit.intercept, terms, distribution)


def _parts_of(
    rows: Observations, features: Sequence[Feature], settings: Sequence[Settings]
) -> list[Part]:
    counts = {
        j: np.bincount(rows.columns[:, j].astype(np.intp), minlength=len(one.levels))
        for j, one in enumerate(features)
        if one.axis is None
    }
    for own in counts.values():
        # Levels that are mostly unique are names, which would fit any noise.
        if len(own) > max(len(rows.y) / 2, FEW_ROWS):
            own[own == 1] = 0
    ranked = np.sort(np.concatenate([np.zeros(MOST_LEVELS + 1), *counts.values()]))
    parts: list[Part] = []
    for j, (x, feature) in enumerate(zip(rows.columns.T, features, strict=True)):
        if feature.axis is None:
            parts.append(
                Category(x, feature.levels, counts[j] > ranked[-MOST_LEVELS - 1])
            )
        else:
            known = ~np.isnan(x)
            plain = replace(settings[j], distribution="normal")
            search = Search(x[known], rows.positions[known], feature.axis, plain)
            parts.append(Numbers(x, search))
    return parts


class _Backfitting:
    def __init__(
        self, rows: Observations, parts: list[Part], distribution: str
    ) -> None:
        self._rows, self._parts = rows, parts
        self._distribution = DISTRIBUTIONS.get(distribution)
        self.intercept, self._unit = (
            float(np.average(rows.y, weights=rows.weights)),
            1.0,
        )
        if self._distribution is None:
            self._unit = float(np.ptp(rows.y)) or abs(self.intercept) or 1.0
        else:
            mean = np.clip(
                [self.intercept], ROUNDING, self._distribution.highest - ROUNDING
            )
            self.intercept = float(self._distribution.link(mean)[0])
        # By row and term.
        self._values: Floats = np.zeros(rows.columns.shape, order="F")
        self.sums = np.full(len(rows.y), self.intercept)
        self._precisions, self._dofs = np.ones(len(rows.y)), 0.0

    def reshape(self, position: int, sensitivity: float) -> None:
        rows, own = self._rows, self._values[:, position]
        residuals, weights = self._working()
        weights = weights * self._precisions
        variance = self._variance(residuals, weights)
        if self._distribution is None:
            reach = CLIP * np.sqrt(
                variance / (self._precisions if rows.is_coarse else weights)
            )
            residuals = residuals.clip(-reach, reach)
        else:
            residuals, weights = self._distribution.secants(rows.y, self.sums)
            weights = weights * rows.weights
        prices = Prices(variance / sensitivity, math.log(max(rows.size, 2)))
        values = self._parts[position].reshape(own + residuals, weights, prices)
        if values is not None:
            step = (values - own).clip(*np.multiply([-1, 1], LONGEST_STEP * self._unit))
            self.sums, own[:] = self.sums + step, own + step

    def refit(self) -> list[Term]:
        for _ in range(SCORING_STEPS if self._distribution else 1):
            terms = self._fit_jointly()
        if self._distribution is None and not self._rows.is_coarse:
            self._precisions = self._precisions_by_level() ** EVENNESS
        return terms

    def is_settled_since(self, earlier_sums: Floats) -> bool:
        """Whether the fit has moved by less than half a dof's noise for each term."""
        residuals, weights = self._working()
        moved = weights @ (self.sums - earlier_sums) ** 2
        return bool(moved <= len(self._parts) * self._variance(residuals, weights) / 2)

    def _fit_jointly(self) -> list[Term]:
        rows, (residuals, weights) = self._rows, self._working()
        variance, y = None, self.sums + residuals
        if self._distribution is not None:
            variance = self._variance(residuals, weights)
            # A heavier weight shortens a far row's step, and leaves its score as it is.
            excess = np.maximum(np.abs(residuals) / LONGEST_STEP**3, 1)
            y, weights = self.sums + residuals / excess, weights * excess
        while True:
            found = fit_jointly(self._parts, y, weights, rows.size, variance)
            fitted = list(zip(self._parts, found.coefficients, strict=True))
            turned = [
                part
                for part, (of_shape, _) in fitted
                if isinstance(part, Numbers)
                and isinstance(part.shape, Multiples)
                and of_shape[0] <= 0
            ]
            if not turned:
                break
            turned[0].flatten()
        terms = [part.term(*own, rows.weights) for part, own in fitted]
        for position, term in enumerate(terms):
            self._values[:, position] = term.values(rows.columns[:, position])
        sums = self._values.sum(axis=1)
        self.intercept = float(np.average(y - sums, weights=weights))
        self.sums = sums + self.intercept
        self._dofs = found.dofs + sum(
            len(one.curve.breaks) for one in terms if one.curve
        )
        return terms

    def _working(self) -> tuple[Floats, Floats]:
        """The residuals on the link's scale, and their weights."""
        rows = self._rows
        if self._distribution is None:
            return rows.y - self.sums, rows.weights
        residuals, variances = self._distribution.working(rows.y, self.sums)
        return residuals, rows.weights * variances

    def _variance(self, residuals: Floats, weights: Floats) -> float:
        """That of a row of weight 1. Yes and no cannot be overdispersed."""
        if self._distribution is not None and np.isin(self._rows.y, (0, 1)).all():
            return 1.0
        spare = max(self._rows.size - 1 - self._dofs, 1)
        least = weights.mean() * (ROUNDING * self._unit) ** 2
        return float(max(weights @ residuals**2 / spare, least))

    def _precisions_by_level(self) -> Floats:
        """The inverse of the noise's variance, as a function of the fitted value."""
        rows, order = self._rows, self.sums.argsort(kind="stable")
        residuals = np.maximum(np.abs(rows.y - self.sums) / self._unit, ROUNDING)
        squares = (rows.weights / rows.weights.max() * residuals**2)[order]
        ranks, ones = np.arange(len(order), dtype=float), np.ones(len(order))
        samples = Samples(ranks, ones[:, np.newaxis], ones)
        precisions = np.empty(len(order))
        precisions[order] = 1 / variance_function(
            samples, squares.clip(median(squares) / 4)
        ).clip(QUIETEST)
        return precisions
