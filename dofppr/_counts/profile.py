"""Likelihood-ratio tests and profile intervals, for segments with few events.

Wald's interval takes the deviance for a parabola. With few events it is lopsided, and
with none it has no least value at all.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import block_diag, null_space
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

from .._common import Floats, Ints, Mask, Samples, SortedRows
from .._results import Curve
from .distributions import Distribution
from .overdispersion import Overdispersion

# With so many events of each outcome in a segment, Wald's intervals serve.
ENOUGH_EVENTS = 20
# On the link's scale: the longest step of Newton's, and the reach of a finite bound.
LONGEST_STEP, REACH = 4.0, 64.0
MOST_STEPS, SETTLED = 60, 1e-7


@dataclass(frozen=True)
class GeneralizedModel:
    """A generalised linear model of some rows, with offsets."""

    distribution: Distribution
    design: Floats
    y: Floats
    weights: Floats
    offsets: Floats

    def least_deviance(self, free: Floats, start: Floats) -> tuple[float, Floats]:
        """By Fisher scoring, from `start` along the columns of `free`."""
        columns, coefficients = self.design @ free, start
        deviance = self._deviance(coefficients)
        for _ in range(MOST_STEPS if free.size else 0):
            eta = self.offsets + self.design @ coefficients
            score = (self.weights * self.distribution.residuals(self.y, eta)) @ columns
            information = (
                columns.T * self.weights * self.distribution.variance(eta)
            ) @ columns
            step = np.linalg.solve(
                information + 1e-12 * np.eye(len(score)) * (1 + information.trace()),
                score,
            )
            step = free @ step / max(np.abs(columns @ step).max() / LONGEST_STEP, 1)
            while (lower := self._deviance(coefficients + step)) > deviance + SETTLED:
                step /= 2
            coefficients, deviance, gain = coefficients + step, lower, deviance - lower
            if gain < SETTLED:
                break
        return deviance, coefficients

    def _deviance(self, coefficients: Floats) -> float:
        eta = self.offsets + self.design @ coefficients
        return float(self.weights @ self.distribution.deviances(self.y, eta))


class Profile:
    """The least deviance for each value of a sum over the coefficients, less the very
    least."""

    def __init__(self, regression: GeneralizedModel, factors: Floats) -> None:
        self._regression, self._free = regression, null_space(factors[np.newaxis])
        self._along = factors / (factors @ factors)
        everything = np.eye(len(factors))
        self._least, self._best = regression.least_deviance(everything, 0 * factors)
        self.estimate = float(factors @ self._best)

    def __call__(self, value: float) -> float:
        start = self._best + (value - self.estimate) * self._along
        return max(
            self._regression.least_deviance(self._free, start)[0] - self._least, 0
        )

    def bound(self, direction: int, critical: float) -> float:
        """Where the profile reaches the critical value; infinite if it never does."""
        near, reach = 0.0, 0.5
        while self(self.estimate + direction * reach) < critical:
            if reach >= REACH:
                return direction * np.inf
            near, reach = reach, 2 * reach
        distance = brentq(
            lambda x: self(self.estimate + direction * x) - critical,
            near,
            reach,
            xtol=1e-4,
        )
        return self.estimate + direction * distance


class Piece(NamedTuple):
    """One segment's rows and columns, and each quantity's factors on those."""

    rows: Mask
    design: Floats
    factors: dict[str, Floats]


@dataclass(frozen=True)
class CountProfiles:
    """The `Likelihood` of a fit of counts. The shared terms are held as `offsets`."""

    distribution: Distribution
    rows: SortedRows
    offsets: Floats
    curve: Curve
    overdispersion: Overdispersion
    usual_information: float  # the weight of the working rows' unit of variance

    @property
    def stabilized(self) -> Samples:
        rows, distribution = self.rows, self.distribution
        y, trend = rows.y[:, 0], self.curve.values(rows.t)[:, 0]
        usual = np.average(self.offsets, weights=rows.weights)

        def on_the_scale(values: Floats) -> Floats:
            return distribution.stabilized(values, rows.weights)

        fitted, own = (distribution.mean(trend + one) for one in (self.offsets, usual))
        left = on_the_scale(y) - on_the_scale(fitted) + on_the_scale(own)
        weights = rows.weights / self.usual_information
        return SortedRows.of(rows.t, np.c_[left], weights).samples(np.c_[left])

    def mend(
        self, name: str, parts: dict[str, Floats], confidence_level: float, joints: Mask
    ) -> None:
        is_asked = is_sparse = self._events < ENOUGH_EVENTS
        if is_change := name in ("jump", "slope_change"):
            is_free = self.curve.is_jump if name == "jump" else ~joints
            is_asked = np.r_[False, (is_sparse[1:] | is_sparse[:-1]) & is_free]
        factor, _, dofs = self.overdispersion
        quantile = float(stdtrit(dofs, (1 + confidence_level) / 2))
        for segment in np.flatnonzero(is_asked).tolist():
            segments = [segment - 1, segment] if is_change else [segment]
            entries = dict.fromkeys(["_se", "_low", "_high", "_p"], np.nan)
            if found := self._profile(name, segments):
                profile, unit = found
                low, high = (
                    profile.bound(one, factor * quantile**2) / unit for one in (-1, 1)
                )
                value = parts[""][segment, 0]
                chance = 2 * stdtr(dofs, -np.sqrt(profile(0.0) / factor))
                entries = {
                    "_se": (high - low) / (2 * quantile),
                    "_low": min(low, value),
                    "_high": max(high, value),
                    "_p": chance if value * profile.estimate > 0 else 1.0,
                }
            for end, entry in entries.items():
                parts[end][segment] = entry

    @cached_property
    def _labels(self) -> Ints:
        return self.curve.segmentation.labels(len(self.rows.first))[self.rows.owners]

    @cached_property
    def _events(self) -> Floats:
        """By segment, the number of the rarer outcome, as far as it is independent."""
        outcomes = self.distribution.outcomes(self.rows.y[:, 0]) * self.rows.weights
        counts = np.min([np.bincount(self._labels, one) for one in outcomes], axis=0)
        return counts / self.overdispersion.factor

    def _profile(self, name: str, segments: list[int]) -> tuple[Profile, float] | None:
        """The quantity's profile, in a unit of the link's scale. None for a slope that
        no two times with a chance of an event tell."""
        is_slope = "slope" in name
        pieces = [self._piece(one, is_slope) for one in segments]
        if is_slope and min(one.design.shape[1] for one in pieces) < 2:
            return None
        if name == "jump":
            factors = np.r_[-pieces[0].factors["end"], pieces[1].factors["start"]]
        else:
            own = [one.factors["slope" if is_slope else "level"] for one in pieces]
            factors = np.r_[-own[0], own[1]] if len(own) > 1 else own[0]
        used = np.any([one.rows for one in pieces], axis=0)
        regression = GeneralizedModel(
            self.distribution,
            block_diag(*(one.design for one in pieces)),
            self.rows.y[used, 0],
            self.rows.weights[used],
            self.offsets[used],
        )
        unit = 1 / np.abs(factors).max()
        return Profile(regression, factors * unit), unit

    def _piece(self, segment: int, needs_slope: bool) -> Piece:
        """A stretch without events is one constant, since any line through it would
        do."""
        curve, is_own = self.curve, self._labels == segment
        degree = max(int(curve.degrees[segment]), int(needs_slope))
        degree = min(degree, curve.lengths[segment] - 1) * bool(self._events[segment])
        start, end = curve.bounds[segment : segment + 2]
        span = end - start or 1.0
        design = legendre.legvander(
            2 * (self.rows.t[is_own] - start) / span - 1, degree
        )
        at_start, at_end = legendre.legvander([-1, 1], degree)
        factors = {
            "level": np.eye(degree + 1)[0],
            "slope": (at_end - at_start) / span,
            "start": at_start,
            "end": at_end,
        }
        return Piece(is_own, design, factors)
