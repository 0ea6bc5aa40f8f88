"""A user's segment model as a function family."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from .._common import Floats, Ints, Samples
from .._kernels import TIE_TOLERANCE, CallbackStream, CostStream
from .family import Family, Refusal
from .pieces import FunctionPieces, NewtonPieces, Pieces
from .segmentation import Segmentation
from .settings import LOSS_POWERS, Settings
from .units import Scaling


class Custom(Family):
    """Applies the model to each channel.

    The mean of the rows at one time stands for them under least squares, but not under
    the absolute loss. A model that declares that loss gets the rows themselves.
    """

    refusal = Refusal(
        (
            "degrees",
            "continuity",
            "seasonality",
            "covariates",
            "extrapolation='forecast'",
            "residuals='follow'",
            "summary()",
            "return_std",
            "predict_interval",
            "band",
        ),
        "the latter rests on least-squares polynomials. For the uncertainty of the "
        "breaks, use bootstrap_breakpoints",
    )
    unit = 1.0

    def __init__(self, samples: Samples, settings: Settings) -> None:
        super().__init__(samples, settings)
        Scaling(samples)  # refuses what is out of range
        assert settings.segment_model is not None
        self.model = model = settings.segment_model
        self.may_prune = bool(model.splitting_never_raises_cost)
        loss = getattr(model, "loss", None)
        self._declared_power = LOSS_POWERS.get(loss) if isinstance(loss, str) else None
        rows = replace(samples, replicates=None).distinct_rows
        self._scatter = None
        if self._declared_power == 1 and samples.replicates is not None:
            rows = samples.replicates
            medians = np.column_stack([rows.medians(y) for y in rows.y.T])
            deviations = rows.weights * np.abs(rows.y - medians[rows.owners]).sum(
                axis=1
            )
            self.samples = replace(samples, y=medians)
            self._scatter = np.add.reduceat(deviations, rows.first)
        self._bounds, self._weights = rows.bounds, rows.weights
        self._t, self._channels = samples.t[rows.owners], np.ascontiguousarray(rows.y.T)
        self._t.flags.writeable = self._channels.flags.writeable = False

    @cached_property
    def loss_power(self) -> int | None:
        return self._declared_power or self._guess_power()

    def stream(self) -> CostStream:
        stream = CallbackStream(self._suffix_costs, len(self.samples), self.max_dofs)
        return self.restricted(stream)

    def prediction_errors(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        t, predictions = self.samples.t, np.empty((len(starts), len(self._channels)))
        for row, (start, stop, count) in enumerate(
            zip(starts, stops, dofs, strict=True)
        ):
            for channel, function in enumerate(self._functions(start, stop, count)):
                predictions[row : row + 1, channel] = function(t[stop : stop + 1])
        _check_finite(predictions)
        return self.samples.y[stops] - predictions

    def fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        starts, dofs, _ = segmentation
        stops = starts + segmentation.lengths(len(self.samples))
        segments = zip(starts, stops, dofs, strict=True)
        costs = np.array([self._suffix_costs(a, b)[0, p - 1] for a, b, p in segments])
        pieces, t = self.fit_each(starts, stops, dofs), self.samples.t
        _check_finite(pieces.values(segmentation.labels(len(t)), t))
        return pieces, costs

    def fit_each(self, starts: Ints, stops: Ints, dofs: Ints) -> Pieces:
        t, functions = self.samples.t, tuple(map(self._functions, starts, stops, dofs))
        polynomials = [
            [function for function in row if isinstance(function, Polynomial)]
            for row in functions
        ]
        if all(len(row) == len(self._channels) for row in polynomials):
            return NewtonPieces.from_polynomials(polynomials)
        spacing = np.median(np.diff(t)) if len(t) > 1 else 1
        return FunctionPieces(functions, float(1e-4 * spacing))

    def inputs(self, stop: int) -> tuple[Floats, ...]:
        return self._rows(0, stop)

    def _functions(
        self, start: int, stop: int, dofs: int
    ) -> tuple[Callable[[Floats], Floats], ...]:
        t, channels, weights = self._rows(start, stop)
        return tuple(self._function(t, y, weights, int(dofs)) for y in channels)

    def _function(
        self, t: Floats, y: Floats, weights: Floats, dofs: int
    ) -> Callable[[Floats], Floats]:
        function = self.model.fit(t, y, weights, dofs)
        if not callable(function):
            raise ValueError("segment_model.fit must return a function of time.")
        return function

    def _suffix_costs(self, start: int, stop: int) -> Floats:
        t, channels, weights = self._rows(start, stop)
        shape = len(t), self.model.max_dofs
        firsts = self._bounds[start:stop] - self._bounds[start]
        lengths = np.arange(stop - start, 0, -1)[:, np.newaxis]
        allowed = np.arange(self.max_dofs) < np.maximum(1, lengths - 1)
        total = np.zeros(allowed.shape)
        for y in channels:
            costs = np.asarray(self.model.suffix_costs(t, y, weights))
            if costs.shape != shape:
                raise ValueError(
                    f"segment_model.suffix_costs must return shape {shape} for "
                    f"{len(t)} samples; got {costs.shape}."
                )
            # What is not allowed counts as free, so that it is never pruned.
            costs = np.where(allowed, costs[firsts, : self.max_dofs], 0)
            if not (costs.min() >= 0 and costs.max() < 1e280):
                raise ValueError(
                    "segment_model.suffix_costs must return costs from 0 to 1e280; got "
                    f"{costs.min()} to {costs.max()}."
                )
            total += costs
        if self._scatter is not None:
            # As under least squares, what no function of time can fit is not counted.
            excess = (
                total - np.cumsum(self._scatter[start:stop][::-1])[::-1, np.newaxis]
            )
            return np.where(excess > TIE_TOLERANCE * total, excess, 0)
        return total

    def _rows(self, start: int, stop: int) -> tuple[Floats, Floats, Floats]:
        """The times, channels and weights of the rows behind a range of samples."""
        rows = slice(self._bounds[start], self._bounds[stop])
        return self._t[rows], self._channels[:, rows], self._weights[rows]

    def _guess_power(self) -> int | None:
        """For a model that declares no loss: which one gives the cost of its fit?"""
        t, channels, weights = self._rows(0, len(self.samples))
        powers = [2, 1]
        # Residuals of 0 and 1 are their own squares, but their halves are not.
        for scale in 1, 0.5:
            y = scale * channels
            cost = sum(
                np.asarray(self.model.suffix_costs(t, one, weights))[0, 0] for one in y
            )
            sizes = np.abs([one - self._function(t, one, weights, 1)(t) for one in y])
            powers = [
                p
                for p in powers
                if math.isclose(cost, np.sum(weights * sizes**p), rel_tol=1e-6)
            ]
            if len(powers) < 2:
                break
        return powers[0] if powers else None


def _check_finite(values: Floats) -> None:
    if not np.isfinite(values).all():
        raise ValueError(
            "A function from segment_model.fit gave NaN or infinity. It must be finite "
            "on its segment and at the next sample."
        )
