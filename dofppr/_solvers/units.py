"""The three systems of units, and the range of data that they can hold.

- **The caller's.** Costs and penalties are in weight * y**2, or in a segment model's
  own loss. Everything outside this folder uses these.
- **Working units** are the caller's over `Family.unit`, a power of two that brings the
  costs near 1. The kernels take penalties and give costs in these.
- **Streamed samples** are t over its span, and y and the weights shifted against each
  other so that their costs come out in working units.

All factors are powers of two, so no conversion rounds.
"""

import math

import numpy as np

from .._common import Floats, Samples
from .._kernels import PolynomialStream

# The norms of monic polynomials only shrink with the degree. Starting the weights at
# 2**400, and y at 2**-200 to match, gives them most of the exponent's range.
WEIGHT_EXPONENT = 400
EXPONENT_RANGE = 1350
# Above any cost, and small enough to be summed over any number of dofs.
PROHIBITIVE = 1e290


def in_working_units(penalty: float, unit: float) -> float:
    return min(penalty / unit, PROHIBITIVE)


class Scaling:
    """The powers of two for one series; a `ValueError` if it is out of range."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.y_exponent = math.frexp(max(samples.y.max(), -samples.y.min()))[1]
        self._heaviest = samples.weights.max()
        self.weight_exponent = math.frexp(self._heaviest)[1]
        exponents = 2 * self.y_exponent, 2 * self.y_exponent + self.weight_exponent
        if max(map(abs, exponents)) > 900:
            raise ValueError(
                "The squared signal, or its product with sample_weight, lies outside "
                "1e-270 to 1e270. Rescale the signal or the weights."
            )
        self._span = float(samples.t[-1]) - float(samples.t[0])
        self.time_exponent = math.frexp(self._span)[1]
        self.unit = math.ldexp(1, exponents[1])

    def weights_times(self, exponent: int) -> tuple[Floats, float]:
        """Weights and a factor whose product is largest near 2**exponent."""
        shift = exponent - self.weight_exponent
        if abs(shift) < 1000:
            return self.samples.weights, 2.0**shift
        return np.ldexp(self.samples.weights, shift), 1.0

    def stream(self, max_dofs: int) -> PolynomialStream:
        samples = self.samples
        if len(samples) > 1 and not 1e-290 < self._span < 1e290:
            raise ValueError("The times must span 1e-290 to 1e290. Rescale them.")
        self._check_exponent_range(max_dofs)
        weights, weight_factor = self.weights_times(WEIGHT_EXPONENT)
        t_factor = 2.0**-self.time_exponent
        y_factor = 2.0 ** (-self.y_exponent - WEIGHT_EXPONENT // 2)
        return PolynomialStream(
            samples.t, samples.y, weights, max_dofs, t_factor, y_factor, weight_factor
        )

    def callers_signal(self, streamed: Floats) -> Floats:
        exponent = self.y_exponent + WEIGHT_EXPONENT // 2
        with np.errstate(over="ignore"):  # as in a forecast across a long gap
            return np.ldexp(streamed, exponent, out=streamed)

    def _check_exponent_range(self, max_dofs: int) -> None:
        bits = math.log2(self._heaviest) - math.log2(self.samples.weights.min())
        if bits > 1000:
            raise ValueError(
                "The positive entries of sample_weight differ by more than a factor "
                "of 1e300. Set the smallest to 0."
            )

        def bits_of(degree: int) -> float:
            t = self.samples.t
            narrowest = math.ldexp(
                (t[degree:] - t[:-degree]).min(), -self.time_exponent
            )
            return 2 - 2 * math.log2(narrowest) if narrowest > 0 else math.inf

        # The narrowest gap alone gives a bound, which ordinary data keep within.
        if max_dofs == 1 or bits + (max_dofs - 1) * bits_of(1) <= EXPONENT_RANGE:
            return
        for degree in range(1, max_dofs):
            bits += bits_of(degree)
            if bits > EXPONENT_RANGE:
                raise ValueError(
                    "The times or weights span too many orders of magnitude for "
                    f"degree {degree}. Set max_degree={degree - 1} or less, or "
                    "transform the times."
                )
