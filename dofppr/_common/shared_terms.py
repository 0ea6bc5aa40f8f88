"""Seasons and covariates: linear terms that all segments share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .samples import Frozen, Removed
from .types import Floats, Ints


class Cycle(NamedTuple):
    length: float  # in the model's time
    clock: str = "elapsed"  # or "local", "months" or "year"; see `_inputs/clock.py`


class Seasonality(NamedTuple):
    """The cycles to fit; or, if they are to be found, the calendar's likely ones."""

    cycles: tuple[Cycle, ...] = ()
    is_auto: bool = False


# For some rows: how much of a cycle has passed at each, from 0 to 1.
Phases = Callable[[Cycle], Floats]


def harmonics(phases: Floats, count: int) -> Floats:
    """The cosine and the sine of the first harmonic, then of the second, and so on."""
    turns = np.exp(2j * np.pi * phases)[:, np.newaxis]
    return np.cumprod(turns.repeat(count, axis=1), axis=1).view(float)


@dataclass(frozen=True, eq=False)
class Season(Frozen):
    cycle: Cycle
    columns: Ints  # of `harmonics`; without those that the times cannot tell apart
    centres: Floats  # their means, if a part of the cycle is never observed; else 0

    @property
    def orders(self) -> Ints:
        """The harmonic of each column, from 1."""
        return self.columns // 2 + 1

    def design(self, phases: Floats) -> Floats:
        return harmonics(phases, self.orders[-1])[:, self.columns] - self.centres


@dataclass(frozen=True, eq=False)
class SharedTerms(Frozen):
    seasons: tuple[Season, ...]
    drivers: Ints  # the covariates that are neither constant nor collinear
    coefficients: Floats  # a row for each season's columns, then for each driver

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def cycles(self) -> list[Cycle]:
        return [season.cycle for season in self.seasons]

    @property
    def removed(self) -> Removed:
        return Removed(len(self), max((one.length for one in self.cycles), default=0))

    @property
    def blocks(self) -> list[slice]:
        """Each season's rows of `coefficients`, then those of the drivers."""
        stops = np.cumsum([0, *(len(one.columns) for one in self.seasons)]).tolist()
        return list(map(slice, stops, [*stops[1:], len(self)]))

    def design(self, phases: Phases, covariates: Floats) -> Floats:
        seasonal = [one.design(phases(one.cycle)) for one in self.seasons]
        return np.hstack([*seasonal, covariates[:, self.drivers]])

    def values(self, phases: Phases, covariates: Floats) -> Floats:
        return self.design(phases, covariates) @ self.coefficients

    def by_covariate(self, values: Floats, count: int, fill: float = 0.0) -> Floats:
        """From rows like `coefficients` to scikit-learn's layout of `coef_`."""
        result = np.full((values.shape[1], count), fill)
        result[:, self.drivers] = values[self.blocks[-1]].T
        return result[0] if len(result) == 1 else result


def no_terms(channels: int) -> SharedTerms:
    return SharedTerms((), np.empty(0, np.intp), np.empty((0, channels)))
