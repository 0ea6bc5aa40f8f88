"""Free pieces in a given number of segments."""

from .._kernels import SegmentLayers
from .families import Family, cost_of_constant
from .limits import check_found
from .pacing import run_to_end
from .segmentation import Segmentation


def solve_counted(
    family: Family, gamma: float, count: int, may_interpolate: bool = False
) -> Segmentation:
    # No dof gains more than that cost, and a larger penalty would only take digits.
    gamma = min(gamma, 2 * cost_of_constant(family) or gamma) * (family.max_dofs > 1)
    layers = finished_layers(family, gamma / family.unit, count, may_interpolate)
    check_found(layers.costs[-1, -1])
    starts, dofs = layers.segments()
    return Segmentation(starts, dofs)


def finished_layers(
    family: Family, gamma: float, count: int, may_interpolate: bool
) -> SegmentLayers:
    settings = family.settings
    length, given = settings.min_segment_length, settings.given_dofs(count)
    layers = SegmentLayers(
        family.stream(), count, gamma, length, may_interpolate, given
    )
    run_to_end(layers, len(family.samples), settings.verbose)
    return layers
