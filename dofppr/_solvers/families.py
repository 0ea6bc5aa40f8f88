"""Which function family the settings ask for, and sums over a family's fits."""

from dataclasses import replace

from .._common import Floats, Samples
from .custom import Custom
from .family import Family
from .joined_family import JoinedPolynomials
from .known_breaks import check_room
from .monotone import Monotone
from .polynomials import Polynomials
from .segmentation import CONSTANT, Segmentation
from .settings import Settings
from .spread import SpreadPolynomials

# By the parameter `distribution`. Their folder, `_counts`, builds on the layers above
# this one, and so enters them itself.
FAMILIES_OF_COUNTS: dict[str, type[Family]] = {}


def family_type(settings: Settings) -> type[Family]:
    """The kind of a fit's functions and costs, apart from any monotonicity."""
    if settings.has_counts:
        return FAMILIES_OF_COUNTS[settings.distribution]
    if settings.has_spreads:
        return SpreadPolynomials
    if settings.continuity != "none":
        return JoinedPolynomials
    return Polynomials if settings.segment_model is None else Custom


def family_for(samples: Samples, settings: Settings) -> Family:
    if settings.known_breakpoints:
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
    breaks = family.settings.segment_penalty * (len(segmentation.starts) - 1)
    cost = float(family.fit(segmentation)[1].sum())
    return cost + gamma * family.size_of(segmentation) + breaks


def cost_of_constant(family: Family) -> float:
    return float(family.fit(CONSTANT)[1].sum())
