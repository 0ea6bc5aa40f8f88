"""A first fit of the shared terms, from differences, before any segment is known."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._common import Cycle, Floats, Observations, Phases, median
from .design import Design
from .harmonics import most_harmonics, with_enough_harmonics
from .periodogram import find_period
from .tuning import with_tuned_periods
from .views import Differences

FIRST_HARMONICS, BLOCKS_PER_TURN = 6, 20
MOST_TRIMS, MOST_PERIODS = 5, 3


def count_cycles(t: Floats, cycle: Cycle) -> float:
    """Among distinct times, of which the last stands for one more step."""
    span = t[-1] - t[0] + median(np.diff(t)) if len(t) > 1 else 0
    return round(span / cycle.length, 2)


def start_with(
    cycles: Sequence[Cycle],
    observations: Observations,
    phases: Phases,
    max_degree: int,
    natural: Sequence[Cycle] | None = None,
) -> Design:
    """With `natural` cycles to round them to, the periods are tuned too."""
    most = [most_harmonics(observations, cycle, len(cycles)) for cycle in cycles]
    counts = [min(FIRST_HARMONICS, count) for count in most]
    design = Design.of(observations, phases, max_degree > 0, cycles, counts)
    if not len(design.terms):
        return design
    view = Differences(observations, min(max_degree, 2))
    design = design.fitted(view)
    if natural is not None:
        design = with_tuned_periods(design, view, natural)
    # Before any difference is left out: the edges of a sharp pattern look like steps.
    design = with_enough_harmonics(design, view, may_drop=False)
    t = observations.t[observations.first]
    turns = min((count_cycles(t, cycle) for cycle in cycles), default=math.inf)
    block = int(len(t) / turns / BLOCKS_PER_TURN)
    view, count = replace(view, block=block), -1 if block > 1 else 0
    for _ in range(MOST_TRIMS):
        view = view.without_steps(design.left)
        if count == (count := view.n_steps):
            break
        design = design.fitted(view)
    if natural is not None and (count or block > 1):
        design = with_tuned_periods(design, view, natural)
    return design


def start_with_found_cycles(
    observations: Observations,
    phases: Phases,
    max_degree: int,
    natural: Sequence[Cycle],
) -> Design:
    """Each is sought in what the covariates and the cycles before it leave."""
    design = start_with([], observations, phases, max_degree)
    for _ in range(MOST_PERIODS):
        cycles = design.terms.cycles
        known = [cycle.length for cycle in cycles]
        if not (period := find_period(observations.samples(design.left), known)):
            break
        span = observations.t[-1] - observations.t[0]
        cycles = [one for one in cycles if not _is_harmonic(one.length, period, span)]
        cycles = sorted([*cycles, Cycle(period)])
        design = start_with(cycles, observations, phases, max_degree, natural)
    return design


def _is_harmonic(short: float, long: float, span: float) -> bool:
    order = round(long / short)
    turns = abs(span / short - order * span / long)
    return 1 < order <= FIRST_HARMONICS and turns < 0.25 * order
