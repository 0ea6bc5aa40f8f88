"""The functions that one term may combine, as columns of the joint fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from .._common import Floats
from .._results import Curve
from .._solvers import NewtonPieces


@dataclass(frozen=True, eq=False)
class Pieces:
    """Any pieces with the breaks and the degrees of a curve.

    A column is a step at a jump, or a Legendre polynomial along one segment that is
    held on either side of it. So pieces meet wherever they have no step between them,
    and shrinking a coefficient takes out a jump or a rise.
    """

    curve: Curve

    @property
    def width(self) -> int:
        return int(self.curve.degrees.sum() + self.curve.is_jump.sum())

    def columns(self, x: Floats) -> Floats:
        curve, blocks = self.curve, [np.empty((len(x), 0))]
        for segment, low, high in self._sloped():
            places = (x.clip(low, high) - low) / (high - low) * 2 - 1
            blocks.append(legendre.legvander(places, curve.degrees[segment])[:, 1:])
        steps = x[:, np.newaxis] >= curve.edges[curve.is_jump]
        return np.hstack([*blocks, 2.0 * steps])

    def combined(self, coefficients: Floats, offset: float) -> Curve:
        """The curve of these coefficients, plus an offset."""
        curve, degrees = self.curve, self.curve.degrees
        *own, steps = np.split(coefficients, degrees.cumsum())
        jumps = np.zeros(len(degrees))
        jumps[1:][curve.is_jump] = 2 * steps
        pieces = [Legendre(np.r_[0, one]) for one in own]
        level, polynomials = offset + sum(one(-1) for one in pieces), []
        for piece, jump, low, width in zip(
            pieces, jumps, curve.bounds, np.diff(curve.bounds), strict=False
        ):
            powers = legendre.leg2poly(piece.coef)
            powers = np.pad(powers, (0, len(piece) - len(powers)))
            powers[0] += level + jump - piece(-1)
            level += jump + piece(1) - piece(-1)
            polynomials.append(
                [Polynomial(powers, [low, low + (width or abs(low) + 1)])]
            )
        return replace(curve, pieces=NewtonPieces.from_polynomials(polynomials))

    def _sloped(self) -> Iterator[tuple[int, float, float]]:
        bounds = self.curve.bounds
        for segment in np.flatnonzero(self.curve.degrees).tolist():
            yield segment, bounds[segment], bounds[segment + 1]


@dataclass(frozen=True, eq=False)
class Multiples:
    """The multiples of a monotone curve, which any other change could make turn."""

    curve: Curve
    width = 1

    def columns(self, x: Floats) -> Floats:
        return self.curve.values(x) / self._unit

    def combined(self, coefficients: Floats, offset: float) -> Curve:
        pieces = self.curve.newton("A monotone term")
        scaled = pieces.coefficients * (coefficients[0] / self._unit)
        scaled[:, 0] += offset
        return replace(self.curve, pieces=replace(pieces, coefficients=scaled))

    @property
    def _unit(self) -> float:
        """Half its rise, as in a column of `Pieces`."""
        return float(np.ptp(self.curve.values(self.curve.bounds[[0, -1]]))) / 2


Shape = Pieces | Multiples
