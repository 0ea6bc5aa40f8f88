"""Least-squares polynomials as a function family."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Ints, Samples, as_indices
from .._kernels import PolynomialStream, fit_polynomials
from .family import Family
from .pieces import NewtonPieces, Pieces
from .segmentation import Segmentation
from .settings import Settings
from .units import Scaling


class Polynomials(Family):
    may_prune = True
    loss_power = 2

    def __init__(self, samples: Samples, settings: Settings) -> None:
        super().__init__(samples, settings)
        self.scaling = Scaling(samples)
        self.unit = self.scaling.unit

    @property
    def stand_in_length(self) -> int:
        """Single samples replace any short tail, unless they are barred or dear."""
        settings = self.settings
        are_barred = settings.min_segment_length > 1 or settings.known_breakpoints
        are_dear = settings.segment_penalty or settings.degree_share < 1
        return settings.full_length(len(self.samples)) if are_barred or are_dear else 1

    def stream(self) -> PolynomialStream:
        return self._stream

    def prediction_errors(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        _, errors = self.stream().fit_and_predict(
            *map(as_indices, (starts, stops, dofs))
        )
        return self.scaling.callers_signal(errors)

    def fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        weights, factor = self.scaling.weights_times(0)
        starts, dofs = map(as_indices, segmentation[:2])
        nodes, scales, coefficients, rss = fit_polynomials(
            self.samples.t, self.samples.y, weights, factor, starts, dofs
        )
        pieces = NewtonPieces(nodes, scales, coefficients, dofs)
        return pieces, np.ldexp(rss, self.scaling.weight_exponent)

    def fit_each(self, starts: Ints, stops: Ints, dofs: Ints) -> Pieces:
        t = self.samples.t
        spans = np.ldexp(t[stops - 1] - t[starts], -self.scaling.time_exponent)
        scales = np.where(spans > 0, spans, 1)
        starts, stops, dofs = map(as_indices, (starts, stops, dofs))
        powers = self.stream().fit_in_powers(starts, stops, dofs, scales)
        nodes = np.repeat(t[stops - 1, np.newaxis], powers.shape[1], axis=1)
        scales = np.ldexp(scales, self.scaling.time_exponent)
        return NewtonPieces(nodes, scales, self.scaling.callers_signal(powers), dofs)

    def inputs(self, stop: int) -> tuple[NDArray[Any], ...]:
        samples, scaling = self.samples, self.scaling
        exponents = [scaling.time_exponent, scaling.y_exponent, scaling.weight_exponent]
        arrays = samples.t, samples.y, samples.weights, self._stream.noise
        return np.array(exponents), *(values[:stop] for values in arrays)

    @cached_property
    def _stream(self) -> PolynomialStream:
        """The stream of costs. It has no state of its own, so all solves share it."""
        stream = self.scaling.stream(self.max_dofs)
        return self.restricted(stream)
