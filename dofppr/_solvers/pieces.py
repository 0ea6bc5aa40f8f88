"""The fitted functions of a model's segments, and where a jump between two lies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import Polynomial, chebyshev

from .._common import Floats, Frozen, Ints, as_indices
from .._kernels import closest_points, evaluate, in_powers

# Distances that differ by this share of the functions' size count as equal.
EQUAL_DISTANCE = 64 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class NewtonPieces(Frozen):
    """Polynomials c[0] + u[0] (c[1] + u[1] (...)), with u[k] = (t - nodes[k]) / scale.

    The nodes are sample times. Next to a long gap a least-squares polynomial can be
    steeper than a float resolves, and only this form still gives its values at the
    samples.
    """

    nodes: Floats  # (segments, most dofs)
    scales: Floats  # (segments,)
    coefficients: Floats  # (segments, most dofs, channels), zero past a segment's dofs
    dofs: Ints

    @classmethod
    def from_polynomials(cls, polynomials: Sequence[Sequence[Polynomial]]) -> Self:
        """Take one polynomial per segment and channel."""
        dofs = np.array([max(map(len, channels)) for channels in polynomials], np.intp)
        nodes = np.zeros((len(dofs), dofs.max()))
        scales = np.empty(len(dofs))
        coefficients = np.zeros((*nodes.shape, len(polynomials[0])))
        for segment, channels in enumerate(polynomials):
            domain, window = channels[0].domain, channels[0].window
            scales[segment] = (domain[1] - domain[0]) / (window[1] - window[0])
            nodes[segment] = domain[0] - window[0] * scales[segment]
            for channel, polynomial in enumerate(channels):
                if channel > 0:
                    polynomial = polynomial.convert(domain=domain, window=window)
                coefficients[segment, : len(polynomial), channel] = polynomial.coef
        return cls(nodes, scales, coefficients, dofs)

    @property
    def n_channels(self) -> int:
        return self.coefficients.shape[2]

    @property
    def is_constant(self) -> bool:
        return self.coefficients.shape[1] == 1

    def values(self, segments: Ints, t: Floats) -> Floats:
        indices = as_indices(self.dofs), as_indices(segments)
        return evaluate(self.nodes, self.scales, self.coefficients, *indices, t)

    def slopes(self, segments: Ints, t: Floats) -> Floats:
        return self.derivative().values(segments, t)

    def derivative(self) -> Self:
        # The product rule along Horner's scheme, with the result in the same basis.
        result = np.zeros_like(self.coefficients)
        tail = np.zeros_like(self.coefficients)
        for k in reversed(range(self.dofs.max())):
            shifts = (self.nodes - self.nodes[:, [k]]) / self.scales[:, np.newaxis]
            result = _times_linear(result, shifts) + tail
            tail = _times_linear(tail, shifts)
            tail[:, 0] += self.coefficients[:, k]
        result /= self.scales[:, np.newaxis, np.newaxis]
        return type(self)(self.nodes, self.scales, result, np.maximum(self.dofs - 1, 1))

    def powers(self, segments: Ints, origins: Floats, units: Floats) -> Floats:
        """Coefficients of (t - origin) / unit, by segment, power and channel."""
        form = self.nodes, self.scales, self.coefficients
        return in_powers(*form, as_indices(segments), origins, units)


def _times_linear(polynomials: Floats, shifts: Floats) -> Floats:
    product = polynomials * shifts[:, :, np.newaxis]
    product[:, 1:] += polynomials[:, :-1]
    return product


@dataclass(frozen=True, eq=False)
class FunctionPieces(Frozen):
    """Whatever a segment model returned, by segment and channel."""

    functions: tuple[tuple[Callable[[Floats], Floats], ...], ...]
    step: float  # for numerical slopes
    is_constant = False

    @property
    def n_channels(self) -> int:
        return len(self.functions[0])

    def values(self, segments: Ints, t: Floats) -> Floats:
        result = np.full((len(t), self.n_channels), np.nan)
        known = np.flatnonzero(~np.isnan(t))
        order = known[np.argsort(segments[known], kind="stable")]
        present, first = np.unique(segments[order], return_index=True)
        for segment, rows in zip(present, np.split(order, first)[1:], strict=True):
            for channel, function in enumerate(self.functions[segment]):
                result[rows, channel] = function(t[rows])
        return result

    def slopes(self, segments: Ints, t: Floats) -> Floats:
        step = np.maximum(self.step, np.spacing(np.abs(t)))
        before, after = t - step, t + step
        rise = self.values(segments, after) - self.values(segments, before)
        return rise / (after - before)[:, np.newaxis]

    def powers(self, segments: Ints, origins: Floats, units: Floats) -> Floats:
        """Like `NewtonPieces.powers`, for an interpolant within one unit of origin."""
        size = 12
        points = chebyshev.chebpts1(size)
        t = origins[:, np.newaxis] + units[:, np.newaxis] * points
        values = self.values(np.repeat(segments, size), t.ravel())
        values = values.reshape(len(segments), size, self.n_channels)
        series = np.linalg.solve(chebyshev.chebvander(points, size - 1), values)
        # Rounding noise would grow a thousandfold in the power basis.
        series[np.abs(series) < 1e-14 * np.abs(series).max(axis=1, keepdims=True)] = 0
        to_powers = np.zeros((size, size))
        for k in range(size):
            to_powers[: k + 1, k] = chebyshev.cheb2poly(np.eye(size)[k])
        return to_powers @ series


Pieces = NewtonPieces | FunctionPieces


def place_breaks(
    pieces: Pieces,
    before: Ints,
    after: Ints,
    lows: Floats,
    highs: Floats,
    rule: str,
    scale: Floats | float = 1.0,
) -> Floats:
    """A break in each gap, between the pieces before and after it. Their distance is
    that of the channels over `scale`."""
    radii = (highs - lows) / 2
    middles = lows + radii
    # Constants are equally close everywhere.
    if rule == "midpoint" or len(middles) == 0 or pieces.is_constant:
        return middles
    with np.errstate(over="ignore", invalid="ignore"):
        both = np.concatenate((before, after))
        powers = pieces.powers(both, np.tile(middles, 2), np.tile(radii, 2)) / scale
        left, right = powers.reshape(2, len(before), -1, pieces.n_channels)
        sizes = (np.abs(left) + np.abs(right)).sum(axis=(1, 2))
        differences = (left - right) / sizes[:, np.newaxis, np.newaxis]
    # Functions that vanish or overflow in the gap leave the midpoint.
    differences[~np.isfinite(differences).all(axis=(1, 2))] = 0
    where = closest_points(
        np.ascontiguousarray(differences.transpose(0, 2, 1)), EQUAL_DISTANCE
    )
    breaks = np.where(
        where == 1, highs, np.where(where == -1, lows, middles + where * radii)
    )
    return breaks.clip(lows, highs)
