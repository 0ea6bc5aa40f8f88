"""What the rules need of a solver for one penalty at a time."""

from typing import Protocol

import numpy as np

from .._common import Floats
from .chain import JoinedPolynomials
from .counted import solve_counted
from .family import Family
from .joined import JoinedPieces
from .prefixes import FreePrefixes, Prefixes
from .segmentation import PrefixModels, Segmentation
from .solve import solve_path, solve_prefixes


class PenaltySolver(Protocol):
    def segmentation(self, gamma: float, count: int | None = None) -> Segmentation:
        """The best one of the whole series, perhaps with exactly `count` segments."""

    def sketch(self, gamma: float) -> Segmentation | None:
        """Nearly the best one, if that is far quicker to find."""

    def prefixes(self, gamma: float) -> Prefixes: ...

    def forecast_losses(self, gamma: float) -> Floats:
        """By sample after the first: the loss of the forecast by the best model of the
        samples before it."""


class FreePieces:
    """Segments that need not meet. Both questions about one penalty share a solve."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self._latest: tuple[float, PrefixModels] | None = None

    def segmentation(self, gamma: float, count: int | None = None) -> Segmentation:
        if count is not None:
            return solve_counted(self._family, gamma, count)
        return self._models(gamma).segmentation

    def sketch(self, gamma: float) -> None:
        return None

    def prefixes(self, gamma: float) -> Prefixes:
        return FreePrefixes(self._family, self._models(gamma))

    def forecast_losses(self, gamma: float) -> Floats:
        stops = np.arange(1, len(self._family.samples))
        return self._family.forecast_losses(*self._models(gamma).last_segments(stops))

    def _models(self, gamma: float) -> PrefixModels:
        if self._latest is None or self._latest[0] != gamma:
            self._latest = gamma, solve_prefixes(self._family, gamma)
        return self._latest[1]


def solver_for(family: Family) -> PenaltySolver:
    if isinstance(family, JoinedPolynomials):
        return JoinedPieces(family)
    return FreePieces(family)


def solve_one(family: Family, gamma: float) -> Segmentation:
    if family.settings.nu_total is not None:
        return solve_path(family)[0].segmentation_for(gamma)
    return solver_for(family).segmentation(gamma, family.settings.n_segments)
