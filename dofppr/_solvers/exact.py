"""The exact solvers for free pieces: every penalty at once, a single penalty, or a
given number of segments."""

import numpy as np

from .._kernels import TIE_TOLERANCE, BellmanTable, SegmentLayers, SinglePenalty
from .families import cost_of_constant
from .family import Family
from .limits import (
    COPIES_OF_LINKS,
    check_found,
    check_path_size,
    spare_bytes,
    warn_if_slow,
)
from .pacing import run_to_end
from .segmentation import (
    ModelPath,
    PrefixModels,
    PrefixPath,
    Segmentation,
    sorted_links,
)
from .units import in_working_units

# Up to so many samples, all solves are exact, also those within a rule.
ALWAYS_EXACT = 10_000


def solve_path(family: Family) -> tuple[ModelPath, PrefixPath]:
    """The path from one table, which the settings must allow."""
    settings, size, unit = family.settings, len(family.samples), family.unit
    check_path_size(size, family.samples.n_channels, settings)
    warn_if_slow(size, family.samples.n_channels, settings)
    segment_penalty = in_working_units(settings.segment_penalty, unit)
    # The table counts in degrees, and a step has the price of several.
    per_step = round(1 / settings.degree_share)
    table = BellmanTable(
        family.stream(),
        min(size * per_step, settings.nu_total or size * per_step),
        settings.min_segment_length,
        segment_penalty,
        family.may_prune,
        family.stand_in_length,
        per_step - 1,
    )

    def room(link_bytes: int = 0) -> int:
        pieces = table.envelopes.n_pieces
        return spare_bytes(
            table.grown_bytes, pieces, family.samples.n_channels, link_bytes
        )

    run_to_end(table, size, lambda: room() < 0)  # it raises first
    links, n_segments = table.envelopes.links(room() // COPIES_OF_LINKS)
    room(links.nbytes)

    gammas, slack, totals, costs = table.envelopes.models()
    to_gamma = unit * per_step
    rss = costs - segment_penalty * (n_segments - 1)
    rss[rss <= TIE_TOLERANCE * costs] = 0
    models = ModelPath(
        gammas=gammas * to_gamma,
        thresholds=np.maximum.accumulate(gammas - slack) * to_gamma,
        dofs=totals - (per_step - 1) * (n_segments - 1),
        n_segments=n_segments,
        rss=rss * unit,
        links=sorted_links(
            links["stop"], links["last_model"], links["start"], links["dofs"]
        ),
    )
    return models, PrefixPath(
        *table.envelopes.prefix_pieces(to_gamma), slack * to_gamma
    )


def solve_prefixes(family: Family, gamma: float) -> PrefixModels:
    return finish(new_solver(family, gamma))


def new_solver(
    family: Family, gamma: float, may_sleep: bool = True, most_tiles: float = np.inf
) -> SinglePenalty:
    prices = family.prices(gamma)
    return SinglePenalty(
        family.stream(),
        in_working_units(prices.dof, family.unit),
        family.settings.min_segment_length,
        in_working_units(prices.segment, family.unit),
        family.may_prune,
        family.stand_in_length,
        may_sleep,
        most_tiles,
    )


def finish(solver: SinglePenalty) -> PrefixModels:
    run_to_end(solver, solver.stop)
    return PrefixModels(*solver.last_segments())


def solve_counted(
    family: Family, gamma: float, count: int, may_interpolate: bool = False
) -> Segmentation:
    gamma = family.prices(gamma).dof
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
    run_to_end(layers, len(family.samples))
    return layers
