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
        self.y_exponent = math.frexp(np.abs(samples.y).max())[1]
        self.weight_exponent = math.frexp(samples.weights.max())[1]
        exponents = 2 * self.y_exponent, 2 * self.y_exponent + self.weight_exponent
        if max(map(abs, exponents)) > 900:
            raise ValueError(
                "The squared signal, or its product with sample_weight, lies outside "
                "1e-270 to 1e270. Rescale the signal or the weights."
            )
        self._span = float(samples.t[-1]) - float(samples.t[0])
        self.time_exponent = math.frexp(self._span)[1]
        self.unit = math.ldexp(1, exponents[1])

    def streamed(self, max_dofs: int) -> tuple[Floats, Floats, Floats, Floats]:
        """t, y, the weights, and the cost of each sample's rounding errors."""
        samples = self.samples
        if len(samples) > 1 and not 1e-290 < self._span < 1e290:
            raise ValueError("The times must span 1e-290 to 1e290. Rescale them.")
        t = np.ldexp(samples.t, -self.time_exponent)
        self._check_exponent_range(t, max_dofs)
        y = np.ldexp(samples.y, -self.y_exponent - WEIGHT_EXPONENT // 2)
        weights = np.ldexp(samples.weights, WEIGHT_EXPONENT - self.weight_exponent)
        return t, y, weights, weights * self._squared_rounding_errors(y)

    def callers_signal(self, streamed: Floats) -> Floats:
        exponent = self.y_exponent + WEIGHT_EXPONENT // 2
        with np.errstate(over="ignore"):  # as in a forecast across a long gap
            return np.ldexp(streamed, exponent, out=streamed)

    def _squared_rounding_errors(self, y: Floats) -> Floats:
        """How far the last digits of y, and of t, can move each sample."""
        eps, t = np.finfo(float).eps, self.samples.t
        errors = 2 * eps * np.abs(y)
        if len(t) > 2 and (t != np.rint(t)).any():
            blur = np.minimum(eps * np.abs(t[1:]) / np.diff(t), 1e-6)
            moves = np.abs(np.diff(y, axis=0)) * blur[:, np.newaxis]
            # The lesser side, so that a jump or a spike does not count as a slope.
            errors[1:-1] += np.minimum(moves[1:], moves[:-1])
        return np.sum(errors**2, axis=1)

    def _check_exponent_range(self, t: Floats, max_dofs: int) -> None:
        weights = self.samples.weights
        bits = math.log2(weights.max()) - math.log2(weights.min())
        if bits > 1000:
            raise ValueError(
                "The positive entries of sample_weight differ by more than a factor "
                "of 1e300. Set the smallest to 0."
            )
        # The narrowest gap alone gives a bound, which ordinary data keep within.
        gap = np.diff(t).min(initial=1)
        if (
            gap > 0
            and bits + (max_dofs - 1) * (2 - 2 * math.log2(gap)) <= EXPONENT_RANGE
        ):
            return
        for degree in range(1, max_dofs):
            narrowest = (t[degree:] - t[:-degree]).min()
            bits += 2 - 2 * math.log2(narrowest) if narrowest > 0 else math.inf
            if bits > EXPONENT_RANGE:
                raise ValueError(
                    "The times or weights span too many orders of magnitude for "
                    f"degree {degree}. Set max_degree={degree - 1} or less, or "
                    "transform the times."
                )
