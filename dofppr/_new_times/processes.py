"""Gauss–Markov processes for a level, in continuous time."""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats

# Places in a kernel's state: the three columns' levels, their slopes, and the upper
# triangle of the covariance matrix of a level and its slope.
LEVELS, SLOPES, COVARIANCE = slice(0, 3), slice(3, 6), [6, 7, 8]


class Process(NamedTuple):
    """A level that is an Ornstein-Uhlenbeck process or, if smooth, whose slope is one.

    That forgets itself over `memory`, which is infinite for a random walk. The level's
    variance over one unit of time is about 1.
    """

    is_smooth: bool
    memory: float

    def steps(self, gaps: Floats) -> Floats:
        """Return a row of the kernels' `steps` for each gap."""
        steps = np.zeros((len(gaps), 6))
        if self.memory == math.inf:
            steps[:, 0], steps[:, 3] = 1, gaps
            return steps
        memory, x = self.memory, gaps / self.memory
        lost = -np.expm1(-x)
        if not self.is_smooth:
            steps[:, 0], steps[:, 3] = 1 - lost, self._variance * lost * (2 - lost)
            return steps
        # The closed form cancels for a short gap, so take its series there.
        short = np.minimum(x, 1e-3)
        spread = np.where(
            x < 1e-3,
            short**3 * (2 / 3 - short / 2 + 7 / 30 * short**2),
            2 * (x - lost) - lost**2,
        )
        steps[:, 0], steps[:, 1], steps[:, 2] = 1, memory * lost, 1 - lost
        steps[:, 3] = self._variance * memory**2 * spread
        steps[:, 4] = self._variance * memory * lost**2
        steps[:, 5] = self._variance * lost * (2 - lost)
        return steps

    def steps_through(self, t: Floats) -> Floats:
        """Return the steps to each time, the first from the stationary law."""
        gaps = np.diff(t, prepend=t[0])
        # Even times have one step, which saves most of the work.
        is_even = len(t) > 2 and np.ptp(gaps[1:]) == 0
        steps = self.steps(gaps[1:2]).repeat(len(t), 0) if is_even else self.steps(gaps)
        steps[0] = 0
        if self.memory < math.inf:  # the start of a walk is left to the constant
            steps[0, 5 if self.is_smooth else 3] = self._variance
        return steps

    def variance_over(self, span: float) -> float:
        """Return about the variance of the level's change over this span."""
        if self.is_smooth:
            return self._variance * span**2 / (1 + span / (2 * self.memory))
        return span / (1 + span / self.memory)

    @property
    def _variance(self) -> float:
        """The stationary variance of the level or, if smooth, of the slope."""
        return 1 + 1 / (2 * self.memory) if self.is_smooth else (self.memory + 1) / 2


def processes_over(span: float, is_smooth: bool, count: int) -> list[Process]:
    """Return so many processes, with memories from half a step up to this span."""
    memories = np.geomspace(0.5, max(span, 1), count).tolist()
    return [Process(is_smooth, memory) for memory in memories]
