"""What the solvers ask of a function family: costs, predictions and fits.

Costs are in working units; times `unit` they are in the caller's.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from .._common.types import Floats, Ints
from .._inputs.series import Series
from .._kernels.least_squares import fit_polynomials
from .._kernels.residuals import CallbackStream, CostStream, PolynomialStream
from ..segment_models import SegmentModel
from .pieces import FunctionPieces, NewtonPieces, Pieces
from .settings import Settings

# The norms of monic polynomials only shrink with the degree. Starting the weights at
# 2**400, and y at 2**-200 to match, gives them most of the exponent's range.
WEIGHT_EXPONENT = 400
EXPONENT_RANGE = 1350


class Polynomials:
    """Least-squares polynomials, on data scaled exactly, by powers of two."""

    def __init__(self, series: Series, settings: Settings) -> None:
        self.series = series
        self.max_dofs = settings.max_dofs(len(series))
        # Single samples stand in for any short tail, unless they are barred or dear.
        free_singles = settings.min_segment_length == 1 and not settings.segment_penalty
        self.prune_delay = 1 if free_singles else _safe_delay(self.max_dofs, settings)
        self._y_exponent = math.frexp(np.abs(series.y).max())[1]
        self._weight_exponent = math.frexp(series.weights.max())[1]
        exponents = 2 * self._y_exponent, 2 * self._y_exponent + self._weight_exponent
        if max(map(abs, exponents)) > 900:
            raise ValueError(
                "The squared signal, or its product with sample_weight, lies outside "
                "1e-270 to 1e270. Rescale the signal or the weights."
            )
        self.unit = math.ldexp(1, exponents[1])

    def stream(self) -> PolynomialStream:
        return PolynomialStream(*self._scaled, self.max_dofs)

    def prediction_errors(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        _, errors = self.stream().fit_and_predict(starts, stops, dofs)
        return np.ldexp(errors, self._y_exponent + WEIGHT_EXPONENT // 2)

    def fit(self, starts: Ints, dofs: Ints) -> tuple[Pieces, Floats]:
        """The segments' functions and their costs, in the caller's units."""
        weights = np.ldexp(self.series.weights, -self._weight_exponent)
        nodes, scales, coefficients, rss = fit_polynomials(
            self.series.t, self.series.y, weights, starts, dofs
        )
        pieces = NewtonPieces(nodes, scales, coefficients, dofs)
        return pieces, np.ldexp(rss, self._weight_exponent)

    @cached_property
    def _scaled(self) -> tuple[Floats, Floats, Floats, Floats]:
        series = self.series
        span = float(series.t[-1]) - float(series.t[0])
        if len(series) > 1 and not 1e-290 < span < 1e290:
            raise ValueError("The times must span 1e-290 to 1e290. Rescale them.")
        t = np.ldexp(series.t, -math.frexp(span)[1])
        self._check_exponent_range(t)
        y = np.ldexp(series.y, -self._y_exponent - WEIGHT_EXPONENT // 2)
        weights = np.ldexp(series.weights, WEIGHT_EXPONENT - self._weight_exponent)
        return t, y, weights, weights * self._squared_rounding_errors(y)

    def _squared_rounding_errors(self, y: Floats) -> Floats:
        """How far the last digits of y, and of t, can move each sample."""
        eps, t = np.finfo(float).eps, self.series.t
        errors = 2 * eps * np.abs(y)
        if len(t) > 2 and (t != np.rint(t)).any():
            blur = np.minimum(eps * np.abs(t[1:]) / np.diff(t), 1e-6)
            moves = np.abs(np.diff(y, axis=0)) * blur[:, np.newaxis]
            # The lesser side, so that a jump or a spike does not count as a slope.
            errors[1:-1] += np.minimum(moves[1:], moves[:-1])
        return np.sum(errors**2, axis=1)

    def _check_exponent_range(self, t: Floats) -> None:
        weights = self.series.weights
        bits = math.log2(weights.max()) - math.log2(weights.min())
        if bits > 1000:
            raise ValueError(
                "The positive entries of sample_weight differ by more than a factor "
                "of 1e300. Set the smallest to 0."
            )
        for degree in range(1, self.max_dofs):
            narrowest = (t[degree:] - t[:-degree]).min()
            bits += 2 - 2 * math.log2(narrowest) if narrowest > 0 else math.inf
            if bits > EXPONENT_RANGE:
                raise ValueError(
                    "The times or weights span too many orders of magnitude for "
                    f"degree {degree}. Set max_degree={degree - 1} or less, or "
                    "transform the times."
                )


class Custom:
    """A user's segment model, applied to each channel."""

    unit = 1.0

    def __init__(self, series: Series, settings: Settings, model: SegmentModel) -> None:
        self.series, self.model = series, model
        self.max_dofs = settings.max_dofs(len(series))
        may_prune = model.splitting_never_raises_cost
        self.prune_delay = _safe_delay(self.max_dofs, settings) if may_prune else 0
        self._channels = np.ascontiguousarray(series.y.T)
        self._channels.flags.writeable = False

    def stream(self) -> CostStream:
        return CallbackStream(self._suffix_costs, len(self.series), self.max_dofs)

    def prediction_errors(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        t, predictions = self.series.t, np.empty((len(starts), len(self._channels)))
        for row, (start, stop, count) in enumerate(
            zip(starts, stops, dofs, strict=True)
        ):
            for channel, function in enumerate(self._functions(start, stop, count)):
                predictions[row : row + 1, channel] = function(t[stop : stop + 1])
        if not np.isfinite(predictions).all():
            raise ValueError(
                "A function from segment_model.fit gave NaN or infinity at the next "
                "sample. It must be finite beyond its segment too."
            )
        return self.series.y[stops] - predictions

    def fit(self, starts: Ints, dofs: Ints) -> tuple[Pieces, Floats]:
        t = self.series.t
        segments = list(zip(starts, [*starts[1:], len(t)], dofs, strict=True))
        functions = tuple(self._functions(*segment) for segment in segments)
        costs = np.array([self._suffix_costs(a, b)[0, p - 1] for a, b, p in segments])
        polynomials = [
            [function for function in row if isinstance(function, Polynomial)]
            for row in functions
        ]
        if all(len(row) == len(self._channels) for row in polynomials):
            return NewtonPieces.from_polynomials(polynomials), costs
        spacing = np.median(np.diff(t)) if len(t) > 1 else 1
        return FunctionPieces(functions, float(1e-4 * spacing)), costs

    def _functions(
        self, start: int, stop: int, dofs: int
    ) -> tuple[Callable[[Floats], Floats], ...]:
        t, weights = self.series.t[start:stop], self.series.weights[start:stop]
        functions = tuple(
            self.model.fit(t, y[start:stop], weights, int(dofs)) for y in self._channels
        )
        if not all(map(callable, functions)):
            raise ValueError("segment_model.fit must return a function of time.")
        return functions

    def _suffix_costs(self, start: int, stop: int) -> Floats:
        t, weights = self.series.t[start:stop], self.series.weights[start:stop]
        shape = len(t), self.model.max_dofs
        lengths = np.arange(len(t), 0, -1)[:, np.newaxis]
        allowed = np.arange(self.max_dofs) < np.maximum(1, lengths - 1)
        total = np.zeros(allowed.shape)
        for y in self._channels:
            costs = np.asarray(self.model.suffix_costs(t, y[start:stop], weights))
            if costs.shape != shape:
                raise ValueError(
                    f"segment_model.suffix_costs must return shape {shape} for "
                    f"{len(t)} samples; got {costs.shape}."
                )
            # What is not allowed counts as free, so that it is never pruned.
            costs = np.where(allowed, costs[:, : self.max_dofs], 0)
            if not (costs.min() >= 0 and costs.max() < 1e280):
                raise ValueError(
                    "segment_model.suffix_costs must return costs from 0 to 1e280; got "
                    f"{costs.min()} to {costs.max()}."
                )
            total += costs
        return total


Family = Polynomials | Custom


def family_for(series: Series, settings: Settings) -> Family:
    if settings.segment_model is None:
        return Polynomials(series, settings)
    return Custom(series, settings, settings.segment_model)


def fitted_values(family: Family, starts: Ints, dofs: Ints) -> tuple[Floats, float]:
    """A segmentation's values at the samples, and its total cost."""
    pieces, costs = family.fit(starts, dofs)
    opens_segment = np.zeros(len(family.series), np.intp)
    opens_segment[starts[1:]] = 1
    return pieces.values(opens_segment.cumsum(), family.series.t), float(costs.sum())


def _safe_delay(max_dofs: int, settings: Settings) -> int:
    """The length from which a segment is allowed with any dofs."""
    return max(settings.min_segment_length, max_dofs + 1)
