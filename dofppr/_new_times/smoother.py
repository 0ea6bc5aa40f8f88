"""A constant plus a process, seen through white noise, at times among its samples."""

import numpy as np

from .._common import Floats
from .._kernels import smooth
from .processes import COVARIANCE, LEVELS, SLOPES, Process


class Smoother:
    """Kalman's smoother: a Gaussian process with a flat prior on the constant.

    The process has `ratio` times its own variance, and the samples have `noises`.
    """

    def __init__(
        self, process: Process, ratio: float, t: Floats, y: Floats, noises: Floats
    ) -> None:
        self._process, self._t = process, t
        self._scales = np.repeat([1, ratio], 3)
        columns = np.column_stack([np.ones(len(t)), y, np.zeros(len(t))])
        steps = process.steps_through(t) * self._scales
        self._pasts, futures, gram = smooth(steps, noises, columns)
        self._futures = np.vstack([futures[1:], np.zeros(9)])  # after each sample
        self._constant, self._precision = gram[0, 1] / gram[0, 0], gram[0, 0]

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the level."""
        before = self._t.searchsorted(t, "right") - 1
        after = np.minimum(before + 1, len(self._t) - 1)
        past, future = self._pasts[before].T, self._futures[before].T
        p_level, p_mixed, p_slope = past[COVARIANCE]  # the filter's covariance
        n_level, n_mixed, n_slope = future[COVARIANCE]  # the later samples' information

        a, b, c, added, added_mixed, _ = self._steps(t - self._t[before])
        means = a * past[LEVELS] + b * past[SLOPES]
        shared = a * p_mixed + b * p_slope
        own = a * (a * p_level + b * p_mixed) + b * shared + added
        mixed = c * shared + added_mixed

        # The level's covariances with the level and the slope at the next sample.
        a, b, c, *_ = self._steps(self._t[after] - t)
        level, slope = a * own + b * mixed, c * mixed
        of_ones, of_y, _ = means + level * future[LEVELS] + slope * future[SLOPES]
        own -= level * (level * n_level + 2 * slope * n_mixed) + slope**2 * n_slope
        lack = 1 - of_ones
        return of_y + lack * self._constant, own.clip(0) + lack**2 / self._precision

    def _steps(self, gaps: Floats) -> Floats:
        return (self._process.steps(gaps) * self._scales).T
