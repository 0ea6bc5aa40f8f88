"""New series like a fitted one, for the bootstrap."""

import math
from typing import Protocol

import numpy as np

from .._common import Floats, Ints, Samples, SortedRows
from .segmentation import Segmentation

# Values are exchanged only over this part of a segment per dof, along which even a
# curve is nearly level.
STRATA_PER_DOF = 4
# Each parameter lowers the residuals' lag-1 autocorrelation by about (1 + rho) / n.
CORRELATION_BIAS = 1.5


class Resampler(Protocol):
    @property
    def redraws(self) -> bool:
        """Whether a resample is drawn once more, around its own fit."""

    def draw(self, rng: np.random.Generator, signal: Floats) -> Samples:
        """One new series, around this signal at the samples."""


class BlockResampler:
    """The circular block bootstrap.

    Under a squared or an absolute loss, weighted residuals are added to the fit. Any
    other loss may be meant for counts or shares, which a sum need not be; there the
    values themselves are drawn, within their segment.
    """

    def __init__(
        self,
        samples: Samples,
        segmentation: Segmentation,
        fitted: Floats,
        loss_power: int | None,
        relative_variances: Floats | None,
    ) -> None:
        self.samples, self.adds_residuals = samples, loss_power is not None
        rows: Samples | SortedRows = samples
        self.owners = np.arange(len(samples))
        # A kink can be placed from very few times, whose means leave no residuals.
        by_row = loss_power == 1 or segmentation.knots is not None
        if by_row and samples.replicates is not None:
            rows, self.owners = samples.replicates, samples.replicates.owners
        size = len(self.owners)
        places = len(segmentation.starts) - 1 if segmentation.knots is None else 0
        n_parameters = segmentation.total_dofs + places
        self.roots = np.sqrt(rows.weights)[:, np.newaxis]
        if relative_variances is not None:  # each sample keeps its own
            self.roots = self.roots / np.sqrt(relative_variances)
        residuals = (rows.y - fitted[self.owners]) * self.roots
        # The rows at one time are sorted by value, so only the samples tell of time.
        merged = (self.samples.y - fitted).T * np.sqrt(self.samples.weights)
        rho = max(float(one[1:] @ one[:-1] / (one @ one or 1)) for one in merged)
        rho = min(rho + CORRELATION_BIAS * n_parameters / size, 0.99)
        self.block, long_run = 1, 1.0
        if rho > 2 / math.sqrt(len(self.samples)):
            long_run = (1 + rho) / (1 - rho)
            # Blocks of length L lose 2 rho / (1 - rho**2) / L of an AR(1)'s long-run
            # variance. Keep that to a twentieth, with at least five blocks.
            self.block = max(1, min(math.ceil(40 * rho / (1 - rho**2)), size // 5))
        # The fit has absorbed part of the noise: more of it, the slower the noise.
        absorbed = min(n_parameters * long_run / size, 0.5)
        self.residuals = residuals / math.sqrt(1 - absorbed)
        self.strata = _strata(segmentation, len(self.samples))
        # Slow noise leaves few independent samples, and the fit itself is in doubt. So
        # a resample is drawn once more, around its own fit.
        self.redraws = self.block > 1 and self.adds_residuals

    def draw(self, rng: np.random.Generator, signal: Floats) -> Samples:
        if not self.adds_residuals:
            return self._draw_values(rng)
        size = len(self.owners)
        origins = rng.integers(size, size=size // self.block + 1)
        drawn = (origins[:, np.newaxis] + np.arange(self.block)).ravel() % size
        # A random phase keeps the joints of the blocks off any one place.
        drawn = np.roll(drawn[:size], rng.integers(size))
        y = signal[self.owners] + self.residuals[drawn] / self.roots
        samples = self.samples
        if size == len(samples):
            return Samples(samples.t, y, samples.weights)
        rows = SortedRows.of(samples.t[self.owners], y, self.roots[:, 0] ** 2)
        return rows.samples(y)

    def _draw_values(self, rng: np.random.Generator) -> Samples:
        samples, strata = self.samples, self.strata
        lengths = np.repeat(np.diff(strata), np.diff(strata))
        first, places = np.repeat(strata[:-1], np.diff(strata)), np.arange(len(samples))
        into_block = (places - first) % np.minimum(
            self.block, np.maximum(lengths // 5, 1)
        )
        origins = rng.integers(lengths)[places - into_block]
        rows = first + (origins + into_block) % lengths
        return Samples(samples.t, samples.y[rows], samples.weights[rows])


def _strata(segmentation: Segmentation, size: int) -> Ints:
    """The bounds of the stretches within which values are exchanged."""
    cuts = [
        start + np.linspace(0, length, 2 if dofs == 1 else STRATA_PER_DOF * dofs + 1)
        for start, dofs, length in zip(
            *segmentation[:2], segmentation.lengths(size), strict=True
        )
    ]
    return np.unique(np.concatenate(cuts).astype(np.intp))
