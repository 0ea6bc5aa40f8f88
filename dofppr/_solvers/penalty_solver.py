"""What the rules need of a solver for one penalty at a time."""

from typing import Protocol

import numpy as np

from .._common import Floats
from .families import Family
from .segmentation import PrefixModels, Segmentation
from .solve import solve_prefixes


class PenaltySolver(Protocol):
    def segmentation(self, gamma: float) -> Segmentation:
        """The best one of the whole series."""

    def forecast_errors(self, gamma: float) -> Floats:
        """By sample after the first, and channel: the error of the best model of the
        samples before it."""


class FreePieces:
    """Segments that need not meet. Both questions about one penalty share a solve."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self._latest: tuple[float, PrefixModels] | None = None

    def segmentation(self, gamma: float) -> Segmentation:
        return self._models(gamma).segmentation

    def forecast_errors(self, gamma: float) -> Floats:
        stops = np.arange(1, len(self._family.samples))
        return self._family.prediction_errors(*self._models(gamma).last_segments(stops))

    def _models(self, gamma: float) -> PrefixModels:
        if self._latest is None or self._latest[0] != gamma:
            self._latest = gamma, solve_prefixes(self._family, gamma)
        return self._latest[1]
