"""What the solvers ask of a function family: costs, predictions and fits."""

from typing import Any, Protocol

from numpy.typing import NDArray

from .._common import Floats, Ints, Samples
from .._kernels import CostStream
from .chain import JoinedPolynomials
from .custom import Custom
from .known import KnownBreaks, check_room
from .pieces import Pieces
from .polynomials import Polynomials
from .segmentation import CONSTANT, Segmentation
from .settings import Settings
from .spread import SpreadPolynomials


class Family(Protocol):
    samples: Samples
    settings: Settings
    known: KnownBreaks
    max_dofs: int  # of one segment
    unit: float  # a working unit, in the caller's
    may_prune: bool
    stand_in_length: int  # from which a segment can replace the tail of any longer one

    @property
    def loss_power(self) -> int | None:
        """2 for least squares, 1 for the absolute loss, None for any other."""

    def stream(self) -> CostStream:
        """The costs of all segments, in working units."""

    def prediction_errors(self, starts: Ints, stops: Ints, dofs: Ints) -> Floats:
        """Each segment's error at the sample after it; `stops` ascend."""

    def fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        """The segments' functions and their costs."""

    def fit_each(self, starts: Ints, stops: Ints, dofs: Ints) -> Pieces:
        """The functions of segments that may overlap; `stops` ascend."""

    def inputs(self, stop: int) -> tuple[NDArray[Any], ...]:
        """All that the stream reads of the first samples."""


def family_for(samples: Samples, settings: Settings) -> Family:
    if settings.known_times:
        check_room(samples.t, settings)
    if settings.has_spreads:
        return SpreadPolynomials(samples, settings)
    if settings.continuity != "none":
        return JoinedPolynomials(samples, settings)
    if settings.segment_model is None:
        return Polynomials(samples, settings)
    return Custom(samples, settings, settings.segment_model)


def fitted_values(family: Family, segmentation: Segmentation) -> tuple[Floats, float]:
    """A segmentation's values at the samples, and its total cost."""
    pieces, costs = family.fit(segmentation)
    labels = segmentation.labels(len(family.samples))
    return pieces.values(labels, family.samples.t), float(costs.sum())


def objective_of(family: Family, segmentation: Segmentation, gamma: float) -> float:
    breaks = family.settings.price_of_segment(gamma) * (len(segmentation.starts) - 1)
    cost = float(family.fit(segmentation)[1].sum())
    return cost + gamma * segmentation.total_dofs + breaks


def cost_of_constant(family: Family) -> float:
    return float(family.fit(CONSTANT)[1].sum())
