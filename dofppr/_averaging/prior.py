"""The prior over segments, and its update by expectation maximization.

docs/averaging_model.md has the formulas. Variances are shares of the signal's.
"""

from typing import NamedTuple, Self

import numpy as np

from .._common import Floats

# Segments are at least so many samples long on average, or they would mimic the noise.
SHORTEST_MEAN = 3.0
# The levels vary by at least this share of the noise's variance.
LEAST_LEVEL = 0.4
# The variance of a coefficient falls with this power of its degree.
FADING = 3.0
# Each estimate counts so many imagined segments besides the expected ones.
IMAGINED = 0.5
# The expected number of changes, m, has a prior in proportion to (1 + m)**-TAIL.
TAIL = 1.0
# Imagined segments have a curve of this mean square for each degree.
USUAL_AMPLITUDE = 0.1


class Prior(NamedTuple):
    rate: float  # of a change, in each gap; 0 is never updated
    curved: float  # the probability of a degree above 0
    decay: float  # from each such degree to the next
    noises: Floats  # by channel, the innovations' variance at the mean weight
    amplitudes: Floats  # by channel, the mean square that the slope adds to a segment

    @classmethod
    def vague(cls, rate: float, noises: Floats) -> Self:
        amplitudes = np.full(len(noises), USUAL_AMPLITUDE)
        return cls(min(rate, 1 / SHORTEST_MEAN), 0.5, 0.5, noises, amplitudes)

    def as_white(self, correlation: float) -> Self:
        """With the noise's whole variance in the place of its innovations'."""
        return self._replace(noises=self.noises / (1 - correlation**2))

    def variances(self, max_dofs: int) -> Floats:
        """The prior variances of the coefficients, by channel and degree. The levels
        get the signal's variance less that of white noise."""
        noises = self.noises.clip(max=1)
        levels = np.maximum(1 - noises, LEAST_LEVEL * noises)
        fading = np.arange(1.0, max_dofs) ** -FADING
        return np.column_stack([levels, np.outer(self.amplitudes, fading)])

    def log_degrees(self, max_dofs: int) -> Floats:
        higher = self.curved * (1 - self.decay) * self.decay ** np.arange(max_dofs - 1)
        shares = np.r_[1 - self.curved, higher]
        return np.log(shares / shares.sum())

    def updated(self, sums: Floats, gaps: int, given: int, floors: Floats) -> Self:
        """From the expected sums that `evidence.pxd` lists. `given` segments needed no
        change, `gaps` could have one, and `floors` bound the noises."""
        segments, curves, higher = sums[:3]
        squares, spare, curve_squares, curve_dofs = sums[3:].reshape(-1, 4).T
        damping = 1 + TAIL / (1 + self.rate * gaps)
        rate = (max(segments - given, 0) + IMAGINED) / damping / (gaps + 1)
        amplitudes = self.amplitudes * curve_squares + IMAGINED * USUAL_AMPLITUDE
        return type(self)(
            rate=min(rate, 1 / SHORTEST_MEAN) if self.rate else 0.0,
            curved=(curves + IMAGINED) / (segments + 4 * IMAGINED),
            decay=(higher - curves + IMAGINED) / (higher + 3 * IMAGINED),
            noises=np.fmax(squares / np.maximum(spare, 1e-300), floors),
            amplitudes=amplitudes / (curve_dofs + IMAGINED),
        )
