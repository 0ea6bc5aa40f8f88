"""Seasons and covariates: linear terms that all segments share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .covariates import ONLY_NUMBERS, Coding, Matrix, side_by_side
from .rows import Removed
from .types import Floats, Frozen, Ints

# A phase within this share of a step from one that was seen counts as that one.
SAME_PHASE = 0.05


class Cycle(NamedTuple):
    length: float  # in the model's time
    clock: str = "elapsed"  # see `_inputs/periods.py`
    zone: str | None = None  # of the local clock, if the model's times do not have it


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
class Seen(Frozen):
    """The phases of a fit's rows."""

    phases: Floats  # ascending, within one turn
    step: float  # a wider gap between them is a blind spot

    def between(self, values: Floats, phases: Floats) -> Floats:
        """From a row of values for each seen phase, a line between two of them."""
        before, passed, left = self._neighbours(phases)
        shares = passed / (passed + left)
        shares = np.where(self.distances(phases) > SAME_PHASE, shares, shares.round())
        low, high = values[before], values[(before + 1) % len(values)]
        return low + shares[:, np.newaxis] * (high - low)

    def distances(self, phases: Floats) -> Floats:
        """To the nearest seen phase, in steps."""
        return np.minimum(*self._neighbours(phases)[1:]) / self.step

    def _neighbours(self, phases: Floats) -> tuple[Ints, Floats, Floats]:
        """The one before each phase, and how far it is to that and to the next."""
        own = np.r_[self.phases - self.phases[0], 1]
        phases = (phases - self.phases[0]) % 1
        before = own[1:-1].searchsorted(phases, "right")
        return before, phases - own[before], own[before + 1] - phases


@dataclass(frozen=True, eq=False)
class Season(Frozen):
    """A cycle as a sum of harmonics."""

    cycle: Cycle
    columns: Ints  # of `harmonics`; without those that the times cannot tell apart
    centres: Floats  # their means, if a part of the cycle is never observed; else 0
    seen: Seen | None = None  # if there is a blind spot, where harmonics would run wild

    @property
    def orders(self) -> Ints:
        """The harmonic of each column, from 1."""
        return self.columns // 2 + 1

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def dofs(self) -> int:
        return len(self.columns)

    def design(self, phases: Floats) -> Floats:
        columns = self._waves(phases)
        if self.seen and (unseen := self.seen.distances(phases) > SAME_PHASE).any():
            known = self._waves(self.seen.phases)
            columns[unseen] = self.seen.between(known, phases[unseen])
        return columns

    def _waves(self, phases: Floats) -> Floats:
        return harmonics(phases, self.orders[-1])[:, self.columns] - self.centres


@dataclass(frozen=True, eq=False)
class Profile(Frozen):
    """A cycle as a level for each phase. Each channel's levels make one column, with
    a coefficient for that channel alone."""

    cycle: Cycle
    seen: Seen
    levels: Floats  # by phase and channel
    variances: Floats  # of the levels, over that of a row of the median weight
    dofs: int

    @property
    def width(self) -> int:
        return self.levels.shape[1]

    def design(self, phases: Floats) -> Floats:
        return self.seen.between(self.levels, phases)


@dataclass(frozen=True, eq=False)
class SharedTerms(Frozen):
    seasons: tuple[Season | Profile, ...]
    drivers: Ints  # the covariates' columns that are neither constant nor collinear
    coefficients: Floats  # a row for each season's columns, then for each driver
    coding: Coding = ONLY_NUMBERS

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def cycles(self) -> list[Cycle]:
        return [season.cycle for season in self.seasons]

    @property
    def periods(self) -> list[float]:
        """The calendar may give one period two profiles."""
        return sorted({cycle.length for cycle in self.cycles})

    @property
    def removed(self) -> Removed:
        dofs = sum(one.dofs for one in self.seasons) + len(self.drivers)
        return Removed(dofs, max(self.periods, default=0))

    @property
    def blocks(self) -> list[slice]:
        """Each season's rows of `coefficients`, then those of the drivers."""
        stops = np.cumsum([0, *(one.width for one in self.seasons)]).tolist()
        return list(map(slice, stops, [*stops[1:], len(self)]))

    @property
    def seasonal(self) -> slice:
        """The rows of `coefficients` that belong to any season."""
        return slice(len(self) - len(self.drivers))

    def design(self, phases: Phases, covariates: Floats) -> Matrix:
        seasonal = [one.design(phases(one.cycle)) for one in self.seasons]
        return side_by_side([*seasonal, self._columns(covariates)])

    def values(self, phases: Phases, covariates: Floats) -> Floats:
        return self.design(phases, covariates) @ self.coefficients

    def seasonal_design(self, phases: Phases, size: int) -> Floats:
        """The cycles' columns alone, for so many rows."""
        columns = (one.design(phases(one.cycle)) for one in self.seasons)
        return np.hstack([np.empty((size, 0)), *columns])

    def seasonal_values(self, phases: Phases, size: int) -> Floats:
        return self.seasonal_design(phases, size) @ self.coefficients[self.seasonal]

    def at_means(self, covariates: Floats) -> Floats:
        """By channel, the covariates' effect at their means over the complete rows."""
        columns = self._columns(covariates[~np.isnan(covariates).any(axis=1)])
        means = columns.sum(axis=0) / max(columns.shape[0], 1)
        return means @ self.coefficients[self.blocks[-1]]

    def phase_variances(self, phases: Phases, noise: Floats) -> Floats | float:
        """By row and channel, the variance that the coefficients' errors do not tell:
        that of a profile's levels in this `noise`, and that of a blind spot."""
        result: Floats | float = 0.0
        for season, block in zip(self.seasons, self.blocks, strict=False):
            if seen := season.seen:
                own = phases(season.cycle)
                # Nothing is known there, so the cycle may lie anywhere in its range.
                reach = np.ptp(season.design(seen.phases) @ self.coefficients[block], 0)
                blindness = (2 * seen.distances(own) - 1).clip(0, 1)
                result += np.outer(blindness, (reach / 2) ** 2 + noise)
                if isinstance(season, Profile):
                    result += seen.between(np.c_[season.variances], own) * noise
        return result

    def by_covariate(self, values: Floats, count: int, fill: float = 0.0) -> Floats:
        """From rows like `coefficients` to scikit-learn's layout of `coef_`."""
        result = np.full((values.shape[1], count), fill)
        result[:, self.drivers] = values[self.seasonal.stop :].T
        return result[0] if len(result) == 1 else result

    def _columns(self, covariates: Floats) -> Matrix:
        return self.coding.columns(covariates)[:, self.drivers]


def no_terms(channels: int) -> SharedTerms:
    return SharedTerms((), np.empty(0, np.intp), np.empty((0, channels)))
