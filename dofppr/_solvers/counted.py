"""Free pieces in a given number of segments."""

from dataclasses import replace

from .._common import Floats, Samples
from .._kernels import SegmentLayers
from .families import Family, cost_of_constant
from .pacing import run_to_end
from .polynomials import Polynomials
from .segmentation import Segmentation


def solve_counted(
    family: Family, gamma: float, count: int, may_interpolate: bool = False
) -> Segmentation:
    # No dof gains more than that cost, and a larger penalty would only take digits.
    gamma = min(gamma, 2 * cost_of_constant(family) or gamma) * (family.max_dofs > 1)
    layers = _finished(family, gamma / family.unit, count, may_interpolate)
    starts, dofs = layers.segments()
    return Segmentation(starts, dofs)


def least_costs_ahead(family: Family, gamma: float, count: int) -> Floats:
    """By segments so far and stop: what the remaining segments cost at least, be they
    joined or not. It and `gamma` are in working units."""
    samples, settings = family.samples, family.settings
    if settings.known_times:  # a stretch between two may be shorter than the minimum
        settings = replace(settings, known_times=(), min_segment_length=1)
    mirrored = Samples(
        -samples.t[::-1], samples.y[::-1].copy(), samples.weights[::-1].copy()
    )
    family = Polynomials(mirrored, settings)
    return _finished(family, gamma, count, may_interpolate=True).costs[::-1, ::-1]


def _finished(
    family: Family, gamma: float, count: int, may_interpolate: bool
) -> SegmentLayers:
    settings = family.settings
    layers = SegmentLayers(
        family.stream(), count, gamma, settings.min_segment_length, may_interpolate
    )
    run_to_end(layers, len(family.samples), settings.verbose)
    return layers
