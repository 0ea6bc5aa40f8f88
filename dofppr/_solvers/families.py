"""Which function family the settings ask for, and sums over a family's fits."""

from dataclasses import replace

from .._common import Floats, Samples
from .chain import JoinedPolynomials
from .counts import Counts
from .custom import Custom
from .family import Family
from .known import check_room
from .monotone import Monotone
from .polynomials import Polynomials
from .segmentation import CONSTANT, Segmentation
from .settings import Settings
from .spread import SpreadPolynomials


def family_type(settings: Settings) -> type[Family]:
    """The kind of its functions and costs, apart from any monotonicity."""
    if settings.counts is not None:
        return Counts
    if settings.has_spreads:
        return SpreadPolynomials
    if settings.continuity != "none":
        return JoinedPolynomials
    return Polynomials if settings.segment_model is None else Custom


def family_for(samples: Samples, settings: Settings) -> Family:
    if settings.known_times:
        check_room(samples.t, settings)
    if settings.monotonic:
        free = family_type(settings)(samples, replace(settings, monotonic=None))
        return Monotone(free, settings)
    return family_type(settings)(samples, settings)


def fitted_values(family: Family, segmentation: Segmentation) -> tuple[Floats, float]:
    """A segmentation's values at the samples, and its total cost."""
    pieces, costs = family.fit(segmentation)
    labels = segmentation.labels(len(family.samples))
    return pieces.values(labels, family.samples.t), float(costs.sum())


def objective_of(family: Family, segmentation: Segmentation, gamma: float) -> float:
    breaks = family.price_of_segment(gamma) * (len(segmentation.starts) - 1)
    cost = float(family.fit(segmentation)[1].sum())
    return cost + gamma * segmentation.total_dofs + breaks


def cost_of_constant(family: Family) -> float:
    return float(family.fit(CONSTANT)[1].sum())
