"""What the samples after each stop cost at least: free pieces, solved backwards.

No joined model costs less, at the same prices. Costs and prices are in working units.
"""

from dataclasses import replace

from .._common import Floats, Samples
from .._kernels import SinglePenalty
from .counted import finished_layers
from .families import Family
from .polynomials import Polynomials
from .settings import Settings
from .solve import finish


def ahead_in_layers(family: Family, gamma: float, count: int) -> Floats:
    """By the segments so far, of `count` in all, and by stop."""
    mirrored = _mirrored(family, family.settings)
    layers = finished_layers(mirrored, gamma, count, may_interpolate=True)
    return layers.costs[::-1, ::-1]


def ahead_at_penalty(family: Family, gamma: float, extra: float) -> tuple[Floats, int]:
    """By stop, for any number of segments; and that number for the whole series."""
    settings = family.settings
    if settings.min_segment_length <= family.max_dofs or settings.known_times:
        # A joined piece may interpolate. Single samples do so too, and for no more.
        settings, extra = replace(settings, min_segment_length=1), 0.0
    mirrored = _mirrored(family, replace(settings, segment_penalty=extra))
    solver = SinglePenalty(
        mirrored.stream(),
        gamma,
        settings.min_segment_length,
        extra,
        True,
        mirrored.stand_in_length,
    )
    count = len(finish(solver, mirrored, quiet=True).segmentation.starts)
    return solver.costs[::-1], count


def _mirrored(family: Family, settings: Settings) -> Polynomials:
    if settings.known_times:  # a stretch between two may be shorter than the minimum
        settings = replace(settings, known_times=(), min_segment_length=1)
    t, y, weights = family.samples.t, family.samples.y, family.samples.weights
    return Polynomials(
        Samples(-t[::-1], y[::-1].copy(), weights[::-1].copy()), settings
    )
