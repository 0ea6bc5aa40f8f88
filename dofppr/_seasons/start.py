"""A first fit of the shared terms, before any segment is known.

That from differences suits a trend with many changes, and that of `shapes.py` suits
sharp cycles and covariates that are steps themselves. A third suits cycles of few
turns.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from .._common import Cycle, Floats, Phases, SortedRows, median
from .._solvers import Settings
from .design import Design
from .detrending import Differences
from .edges import find_sharp_cycle
from .harmonics import FIRST_HARMONICS, most_harmonics, with_enough_harmonics
from .periodogram import FEWEST_CYCLES, find_period
from .shapes import anneal, sharp_folds
from .tuning import with_tuned_periods

BLOCKS_PER_TURN = 20
MOST_TRIMS, MOST_PERIODS = 5, 3


def count_cycles(t: Floats, cycle: Cycle) -> float:
    """Count a cycle's turns in distinct times, the last of which lasts one step."""
    span = t[-1] - t[0] + median(np.diff(t)) if len(t) > 1 else 0
    return round(span / cycle.length, 2)


def start_with(
    cycles: Sequence[Cycle],
    observations: SortedRows,
    phases: Phases,
    settings: Settings,
    natural: Sequence[Cycle] | None = None,
) -> Design:
    """Return the best of the first fits, for given cycles.

    With `natural` cycles to round them to, the periods are tuned too.
    """
    design = _rough_fit(cycles, observations, phases, settings.max_degree, natural)
    if not len(design.terms):
        return design
    found = anneal(design.with_harmonics([], []), design.terms.cycles, settings)
    sharp = tuple(sharp_folds(found, design.terms.cycles))
    taken = {fold.folding.cycle for fold in sharp}
    smooth = [one for one in design.seasons if one.cycle not in taken]
    annealed = replace(found.design, folds=sharp).with_harmonics(
        [one.cycle for one in smooth], [int(one.orders[-1]) for one in smooth]
    )
    annealed = annealed.fitted(found.detrend)
    annealed = with_enough_harmonics(annealed, found.detrend, may_drop=True)
    if not sharp:
        # Before any difference is left out: the edges of a pattern look like steps.
        detrend = Differences(observations, min(settings.max_degree, 2))
        design = with_enough_harmonics(design, detrend, may_drop=False)
    design = _without_the_steps(design, settings.max_degree, natural)
    starts = [design, annealed]
    t = observations.t[observations.first]
    turns = [count_cycles(t, one) for one in design.cycles]
    if min(turns, default=math.inf) < FEWEST_CYCLES:
        starts.append(_from_one_harmonic(design, turns, settings))
    return min(starts, key=found.objective_of)


def _from_one_harmonic(
    design: Design, turns: list[float], settings: Settings
) -> Design:
    """Anneal with a plain wave for each cycle of few turns. One of free shape could
    trade a step with the trend."""
    counts = [
        1 if n < FEWEST_CYCLES else k for n, k in zip(turns, design.counts, strict=True)
    ]
    found = anneal(design.with_harmonics(design.cycles, counts), [], settings)
    return with_enough_harmonics(found.design, found.detrend, may_drop=True)


def start_with_found_cycles(
    observations: SortedRows,
    phases: Phases,
    settings: Settings,
    natural: Sequence[Cycle],
) -> Design:
    """Return a first fit, with each cycle sought in what the terms before it leave."""
    design = start_with([], observations, phases, settings)
    span = observations.t[-1] - observations.t[0]
    for _ in range(MOST_PERIODS):
        known, left = [cycle.length for cycle in design.cycles], design.left
        cycle = find_sharp_cycle(observations, phases, left, natural)
        to_round_to = None
        if cycle is None or cycle.length in known:
            if not (period := find_period(observations.samples(left), known)):
                break
            cycle, to_round_to = Cycle(period), natural
        if design.folds and to_round_to is not None:  # the sharp ones must not be tuned
            rest = replace(observations, y=left)
            tuned = _rough_fit([cycle], rest, phases, settings.max_degree, natural)
            cycle, to_round_to = next(iter(tuned.cycles), cycle), None
        cycles = {
            one
            for one in design.cycles
            if not _is_harmonic(one.length, cycle.length, span)
        }
        more = start_with(
            sorted({*cycles, cycle}), observations, phases, settings, to_round_to
        )
        # Tuning may have made it a harmonic of another, which has all that it offers.
        if any(
            _is_harmonic(a.length, b.length, span)
            for a, b in combinations(more.cycles, 2)
        ):
            break
        design = more
    return design


def _rough_fit(
    cycles: Sequence[Cycle],
    observations: SortedRows,
    phases: Phases,
    max_degree: int,
    natural: Sequence[Cycle] | None,
) -> Design:
    """Fit a few harmonics of each cycle to all the differences."""
    most = [most_harmonics(observations, cycle, len(cycles)) for cycle in cycles]
    counts = [min(FIRST_HARMONICS, count) for count in most]
    design = Design.of(observations, phases, max_degree > 0, cycles, counts)
    detrend = Differences(observations, min(max_degree, 2))
    design = design.fitted(detrend)
    return design if natural is None else with_tuned_periods(design, detrend, natural)


def _without_the_steps(
    design: Design, max_degree: int, natural: Sequence[Cycle] | None
) -> Design:
    """Refit the design to the differences that are no steps."""
    observations = design.observations
    detrend = Differences(observations, min(max_degree, 2))
    t = observations.t[observations.first]
    turns = min((count_cycles(t, one) for one in design.cycles), default=math.inf)
    block = int(len(t) / turns / BLOCKS_PER_TURN)
    detrend, count = replace(detrend, block=block), -1 if block > 1 else 0
    for _ in range(MOST_TRIMS):
        detrend = detrend.without_steps(design.left)
        if count == (count := detrend.n_steps):
            break
        design = design.fitted(detrend)
    if natural is not None and (count or block > 1):
        design = with_tuned_periods(design, detrend, natural)
    return design


def _is_harmonic(short: float, long: float, span: float) -> bool:
    order = round(long / short)
    turns = abs(span / short - order * span / long)
    return 1 < order <= FIRST_HARMONICS and turns < 0.25 * order
