"""A function family: its costs and fits for the solvers, and its likelihood."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Ints, Samples
from .._kernels import CostStream
from .._noise import Dispersion
from .known_breaks import KnownBreaks, dofs_beside_known
from .pieces import Pieces, place_breaks
from .resampling import BlockResampler, Resampler
from .segmentation import Segmentation
from .settings import LOSS_POWERS, Settings

# From weighted samples to their pieces on a given segmentation, and the costs.
LeastSquares = Callable[[Samples], tuple[Pieces, Floats]]
# From a family and a penalty to the best model.
Solve = Callable[["Family", float], Segmentation]
Stream = TypeVar("Stream", bound=CostStream)


class Prices(NamedTuple):
    """What the solvers charge at one gamma."""

    dof: float  # for each coefficient
    segment: float  # beyond its coefficients
    jump: float  # under continuity, for a break whose pieces do not meet


class Refusal(NamedTuple):
    """What a parameter does not work with, named as in `_fit/options.py`."""

    others: tuple[str, ...]
    advice: str  # the reason, and then any remedy beyond leaving one of them out


class Family(ABC):
    """The likelihood here is that of noise with one variance. A family with another
    overrides it, and the layers above need not know."""

    refusal: ClassVar[Refusal]  # of the parameter that asks for this family
    unit: float  # a working unit, in the caller's
    may_prune: bool

    # Whether a cost is minus twice a log-likelihood, and so free of the signal's unit.
    is_deviance = False
    noise_dofs: ClassVar[int] = 0  # of a segment, beyond those of its function
    dispersion: ClassVar[Dispersion] = Dispersion()  # for the standard errors

    def __init__(self, samples: Samples, settings: Settings) -> None:
        self.samples, self.settings = samples, settings
        self.known = KnownBreaks.among(samples.t, settings)
        self.max_dofs = settings.max_dofs(len(samples))  # of one segment

    @property
    @abstractmethod
    def loss_power(self) -> int | None:
        """2 for least squares, 1 for the absolute loss, None for any other."""

    @property
    def stand_in_length(self) -> int:
        """The length from which a segment can replace the tail of any longer one."""
        return self.settings.full_length(len(self.samples))

    @abstractmethod
    def fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        """The segments' functions and their costs."""

    # The exact solvers need the next four. A family that a local search serves may lack
    # them.

    def stream(self) -> CostStream:
        """The costs of all segments, in working units."""
        raise NotImplementedError

    def prediction_errors(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        """Each segment's error at the sample after it; `stops` ascend."""
        raise NotImplementedError

    def fit_each(self, starts: Ints, stops: Ints, dofs: Ints) -> Pieces:
        """The functions of segments that may overlap; `stops` ascend."""
        raise NotImplementedError

    def inputs(self, stop: int) -> tuple[NDArray[Any], ...]:
        """All that the stream reads of the first samples."""
        raise NotImplementedError

    def search(self, gamma: float, solve: Solve) -> Segmentation:
        """The best model that a local search finds, where no exact solver serves the
        family. `solve` is the solver for any other family."""
        raise NotImplementedError

    def penalty_by(self, rule: Callable[["Family"], float]) -> float:
        """The family's penalty, given a `rule` that only knows least squares."""
        return rule(self)

    @property
    def levels(self) -> Samples:
        """Samples whose weighted mean over a segment is its best constant."""
        return self.samples

    def fit_by(
        self, least_squares: LeastSquares, segmentation: Segmentation
    ) -> tuple[Pieces, Floats]:
        """`fit`, with another solver for the least-squares problems in it."""
        return least_squares(self.samples)

    def restricted(self, stream: Stream) -> Stream:
        """Tell a new stream of the known breaks and the lowest degree."""
        beside_known = dofs_beside_known(len(self.samples), self.settings)
        stream.restrict(self.known.starts, self.settings.min_degree + 1, beside_known)
        return stream

    def dofs_allowed(self, segmentation: Segmentation) -> tuple[Ints, Ints]:
        """By segment: the fewest dofs, and the most that a free piece may have."""
        size, settings = len(self.samples), self.settings
        is_known = np.isin(np.append(segmentation.starts, size), self.known.starts)
        is_beside, beside = (
            is_known[:-1] | is_known[1:],
            dofs_beside_known(size, settings),
        )
        most = (segmentation.lengths(size) - 1).clip(1, self.max_dofs)
        return np.where(is_beside, beside, settings.min_degree + 1), most

    def breaks(self, segmentation: Segmentation, pieces: Pieces) -> Floats:
        """The times at which these pieces, from `fit`, pass into each other."""
        t, settings, (starts, _, knots) = self.samples.t, self.settings, segmentation
        before, gaps = np.arange(len(starts) - 1), (t[starts[1:] - 1], t[starts[1:]])
        rule, scale = settings.breakpoint_rule, settings.divisors(pieces.n_channels)
        breaks = place_breaks(pieces, before, before + 1, *gaps, rule, scale)
        if knots is not None:
            breaks = np.where(np.isnan(knots[1:]), breaks, knots[1:])
        if len(self.known.starts):
            breaks[np.isin(starts[1:], self.known.starts)] = self.known.times
        return breaks

    def prices(self, gamma: float) -> Prices:
        per_dof = gamma * self.settings.degree_share
        per_segment = gamma * (1 + self.noise_dofs) - per_dof
        return Prices(per_dof, per_segment + self.settings.segment_penalty, gamma)

    def size_of(self, segmentation: Segmentation) -> float:
        """The multiple of gamma that a model pays."""
        of_noise = self.noise_dofs * len(segmentation.starts)
        return segmentation.size(self.settings.degree_share) + of_noise

    def repriced(self, **changes: Any) -> Self:
        """The same costs and fits, under settings that differ only in their prices."""
        other = copy(self)
        other.settings = replace(self.settings, **changes)
        return other

    def least_penalty(self) -> float:
        """The penalty below which a deviance pays for interpolating the noise."""
        return 0.0

    def without_noise_model(self) -> "Family":
        """The family of the same functions, whose costs a fitted model reports."""
        return self

    def relative_variances(self, segmentation: Segmentation) -> Floats | None:
        """The noise's variance by sample and channel, over its geometric mean. None
        if it is the same everywhere."""
        return None

    def residuals(self, segmentation: Segmentation, pieces: Pieces) -> Floats:
        """Pearson's residuals, which have one variance, by channel and sample."""
        samples = self.samples
        fitted = pieces.values(segmentation.labels(len(samples)), samples.t)
        residuals = (samples.y - fitted).T * np.sqrt(samples.weights)
        if (variances := self.relative_variances(segmentation)) is not None:
            residuals /= np.sqrt(variances.T)
        return np.ascontiguousarray(residuals)

    def forecast_losses(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        """The loss of each segment's forecast of the sample after it, in any one unit;
        `stops` ascend."""
        errors = self.prediction_errors(starts, stops, dofs)
        return self.weighted_losses(errors, stops)[0]

    def weighted_losses(
        self, errors: Floats, stops: NDArray[np.integer]
    ) -> tuple[Floats, float]:
        """The errors' `cv_loss` in a unit where its square fits a float, and that unit.

        The errors, at the samples `stops`, are overwritten.
        """
        samples, power = self.samples, LOSS_POWERS.get(self.settings.cv_loss, 2)
        roots = np.sqrt(samples.weights)
        scale = math.ldexp(1, math.frexp(np.abs(samples.y).max() * roots.max())[1])
        with np.errstate(over="ignore"):
            errors *= (roots[stops] / scale)[:, np.newaxis]
            losses = np.sum(np.abs(errors) ** power, axis=1)
        # A forecast across a long gap can overflow; such a piece never wins anyway.
        return np.fmin(losses, min(1e140, 1e300 / scale**power)), scale**power

    def resampler(self, segmentation: Segmentation, fitted: Floats) -> Resampler:
        """A source of new series like the samples, given their fitted values."""
        variances = self.relative_variances(segmentation)
        return BlockResampler(
            self.samples, segmentation, fitted, self.loss_power, variances
        )
