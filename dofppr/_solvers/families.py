"""What the solvers ask of a function family: costs, predictions and fits."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from .._common import Floats, Ints, Samples
from .._kernels import CallbackStream, CostStream, PolynomialStream, fit_polynomials
from ..segment_models import SegmentModel
from .pieces import FunctionPieces, NewtonPieces, Pieces
from .segmentation import Segmentation
from .settings import Settings
from .units import Scaling


class Polynomials:
    """Least-squares polynomials."""

    may_prune = True

    def __init__(self, samples: Samples, settings: Settings) -> None:
        self.samples, self.settings = samples, settings
        self.max_dofs = settings.max_dofs(len(samples))
        # Single samples stand in for any short tail, unless they are barred or dear.
        free_singles = settings.min_segment_length == 1 and not settings.segment_penalty
        self.stand_in_length = 1 if free_singles else _full_length(self)
        self._scaling = Scaling(samples)
        self.unit = self._scaling.unit

    def stream(self) -> PolynomialStream:
        return PolynomialStream(*self._streamed, self.max_dofs)

    def prediction_errors(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        _, errors = self.stream().fit_and_predict(starts, stops, dofs)
        return self._scaling.callers_signal(errors)

    def fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        """The segments' functions and their costs."""
        samples, exponent = self.samples, self._scaling.weight_exponent
        nodes, scales, coefficients, rss = fit_polynomials(
            samples.t, samples.y, np.ldexp(samples.weights, -exponent), *segmentation
        )
        pieces = NewtonPieces(nodes, scales, coefficients, segmentation.dofs)
        return pieces, np.ldexp(rss, exponent)

    @cached_property
    def _streamed(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self._scaling.streamed(self.max_dofs)


class Custom:
    """A user's segment model, applied to each channel."""

    unit = 1.0

    def __init__(
        self, samples: Samples, settings: Settings, model: SegmentModel
    ) -> None:
        self.samples, self.settings, self.model = samples, settings, model
        self.max_dofs = settings.max_dofs(len(samples))
        self.may_prune = bool(model.splitting_never_raises_cost)
        self.stand_in_length = _full_length(self)
        self._channels = np.ascontiguousarray(samples.y.T)
        self._channels.flags.writeable = False

    def stream(self) -> CostStream:
        return CallbackStream(self._suffix_costs, len(self.samples), self.max_dofs)

    def prediction_errors(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        t, predictions = self.samples.t, np.empty((len(starts), len(self._channels)))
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
        return self.samples.y[stops] - predictions

    def fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        t, (starts, dofs) = self.samples.t, segmentation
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
        t, weights = self.samples.t[start:stop], self.samples.weights[start:stop]
        functions = tuple(
            self.model.fit(t, y[start:stop], weights, int(dofs)) for y in self._channels
        )
        if not all(map(callable, functions)):
            raise ValueError("segment_model.fit must return a function of time.")
        return functions

    def _suffix_costs(self, start: int, stop: int) -> Floats:
        t, weights = self.samples.t[start:stop], self.samples.weights[start:stop]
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


def family_for(samples: Samples, settings: Settings) -> Family:
    if settings.segment_model is None:
        return Polynomials(samples, settings)
    return Custom(samples, settings, settings.segment_model)


def fitted_values(family: Family, segmentation: Segmentation) -> tuple[Floats, float]:
    """A segmentation's values at the samples, and its total cost."""
    pieces, costs = family.fit(segmentation)
    labels = segmentation.labels(len(family.samples))
    return pieces.values(labels, family.samples.t), float(costs.sum())


def _full_length(family: Family) -> int:
    """The length from which a segment is allowed with any dofs."""
    return max(family.settings.min_segment_length, family.max_dofs + 1)
