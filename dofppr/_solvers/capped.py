"""The best model within a cap that binds, in the time of a few single solves.

At some higher price of a dof, the best models pass the cap. A solve at that price, run
forwards and backwards, gives the least objective of any model through each break. Few
breaks come near enough to the optimum to be part of the best model within the cap, and
the table is filled for those alone.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints, Samples, warn_caller
from .._kernels import CappedTable
from .exact import ALWAYS_EXACT, finish, new_solver, solve_prefixes
from .families import objective_of
from .family import Family
from .known_breaks import simplest_on
from .limits import SLOW_SECONDS
from .pacing import Sidecar, run_to_end
from .polynomials import Polynomials
from .segmentation import Segmentation
from .units import in_working_units

# The price is sought on the means of so many even bins, or so many for each free dof.
EVEN_BINS, BINS_PER_DOF = 1000, 12
# Sums that differ by this share may differ only in their rounding.
ROUNDING = 1e-8
# The first table admits models that trail by this share of the price. Each table that
# holds no model within the cap admits so many times more.
FIRST_GAP, WIDENING = 1 / 64, 4
# A thinned table has so many breaks, or so many for each segment.
THINNED, THINNED_PER_SEGMENT = 256, 4
# One that refines a model has this many, or a rival with other breaks could lose by the
# spacing alone. It adds half as many right beside the best breaks so far, ...
REFINED = 1024
# ... and those at these distances from them.
NEARBY = np.unique(np.geomspace(1, 2**15, 24).round().astype(np.intp))
MOST_REFINEMENTS = 8
# A full table is quick with up to so many segments for each sample to choose from.
QUICK = 150
SECONDS_PER_SEGMENT = 5e-8


class Found(NamedTuple):
    gap: float  # how far its objective lies above the lower bound, in working units
    segmentation: Segmentation


def solve_capped(family: Polynomials, gamma: float, free: Segmentation) -> Segmentation:
    """`free` is the best model without the cap, which has too many dofs."""
    settings, prices = family.settings, family.prices(gamma)
    by_dofs = family.repriced(degree_cost=1.0, segment_penalty=prices.segment)
    price = max(_price_at_the_cap(_binned(by_dofs, free), prices.dof), prices.dof)
    forward, backward = (
        new_solver(one, price) for one in (by_dofs, _mirrored(by_dofs))
    )
    with Sidecar(backward):
        at_the_price = finish(forward).segmentation
    if at_the_price.total_dofs == settings.nu_total:
        return at_the_price
    finish(backward)
    tables = _Tables(
        by_dofs, prices.dof, price, at_the_price, forward.costs, backward.costs
    )

    # Thinned tables give a good model, and so a narrow gap for the full table.
    gap = tables.first_gap
    while (best := tables.best(gap, tables.thinned(gap))) is None or best.gap > gap:
        gap = min(WIDENING * gap, best.gap if best else math.inf)
    for _ in range(0 if tables.is_quick(best.gap) else MOST_REFINEMENTS):
        found = tables.best(best.gap, tables.thinned(best.gap, best.segmentation))
        if found is None or found.gap >= best.gap:
            break
        best = found
    may_be_near = settings.has_default_rule and len(family.samples) > ALWAYS_EXACT
    if may_be_near and not tables.is_quick(best.gap):
        return best.segmentation
    if (seconds := tables.segments(best.gap) * SECONDS_PER_SEGMENT) > SLOW_SECONDS:
        warn_caller(
            f"Within nu_total={settings.nu_total}, many models nearly tie. Finding the "
            f"best will take some {seconds / 60:,.0f} minute(s). A rule for gamma "
            "accepts one that is nearly as good, in linear time."
        )
    return (tables.best(best.gap, tables.in_doubt(best.gap)) or best).segmentation


def _binned(family: Family, free: Segmentation) -> Family:
    """The family on the means of bins, within which the free model has no break."""
    samples, size = family.samples, len(family.samples)
    width = size // max(EVEN_BINS, BINS_PER_DOF * free.total_dofs)
    if width < 2:
        return family
    edges = np.union1d(free.starts, np.arange(0, size, width))
    weights = np.add.reduceat(samples.weights, edges)
    shares = samples.weights / weights.repeat(np.diff(edges, append=size))
    t = np.add.reduceat(shares * samples.t, edges)
    t = t.clip(samples.t[edges], samples.t[np.r_[edges[1:], size] - 1])
    y = np.add.reduceat(shares[:, np.newaxis] * samples.y, edges)
    shortest = max(family.settings.min_segment_length // width, 1)
    settings = replace(family.settings, min_segment_length=shortest)
    return Polynomials(Samples(t, y, weights), settings)


def _price_at_the_cap(family: Family, least: float) -> float:
    """The price of a dof, from `least` up, at which the best models pass the cap. Each
    solve is where the objectives of the nearest models on both sides cross."""
    cap, price = family.settings.nu_total or 0, least

    def cost_and_dofs(found: Segmentation) -> tuple[float, int]:
        return objective_of(family, found, 0.0), found.total_dofs

    over = cost_and_dofs(solve_prefixes(family, price).segmentation)
    within = cost_and_dofs(simplest_on(family.samples.t, family.settings))
    while over[1] > max(cap, within[1]):
        price = max((within[0] - over[0]) / (over[1] - within[1]), least)
        found = cost_and_dofs(solve_prefixes(family, price).segmentation)
        if found[1] == cap or not within[1] < found[1] < over[1]:
            break
        over, within = (found, within) if found[1] > cap else (over, found)
    return price


class _Tables:
    """Tables over the breaks of models that trail the optimum at `price` by a gap.

    A model within the cap that has a gap at `gamma` trails by no more at `price`.
    """

    def __init__(
        self,
        family: Polynomials,
        gamma: float,
        price: float,
        best: Segmentation,
        forward: Floats,
        backward: Floats,
    ) -> None:
        """The last three are the best model at the price, and the least objectives of
        all prefixes and all suffixes, by their length."""
        self._family, self._cap = family, family.settings.nu_total or 0
        self._starts = best.starts
        self._gamma, self._price, self._segment_price = (
            in_working_units(one, family.unit)
            for one in (gamma, price, family.settings.segment_penalty)
        )
        self._remaining, self._optimum = backward[::-1], forward[-1]
        self._trailing = forward + self._remaining - self._optimum
        self._rounding = ROUNDING * self._optimum + family.stream().blur
        self.first_gap = max(FIRST_GAP * self._price, self._rounding) or 1.0

    def in_doubt(self, gap: float) -> Ints:
        """The edges that a model with this gap may have, with both ends."""
        return np.flatnonzero(self._trailing <= gap + self._rounding)

    def segments(self, gap: float) -> float:
        """About how many segments the full table would try."""
        return len(self.in_doubt(gap)) ** 2 / len(self._starts)

    def is_quick(self, gap: float) -> bool:
        return self.segments(gap) <= QUICK * len(self._trailing)

    def thinned(self, gap: float, best: Segmentation | None = None) -> Ints:
        """Of each run of the edges in doubt, the one that trails least; and more of
        those near the `best` model's breaks."""
        edges, known = self.in_doubt(gap), self._starts
        count = max(REFINED if best else THINNED, THINNED_PER_SEGMENT * len(known))
        run = -(-len(edges) // count)
        trailing = np.pad(self._trailing[edges], (0, -len(edges) % run), "edge")
        places = np.arange(0, len(edges), run) + trailing.reshape(-1, run).argmin(
            axis=1
        )
        if best is not None:
            reach = REFINED // (4 * len(best.starts))
            near = np.union1d(np.arange(reach), NEARBY[run > NEARBY])
            near = (
                edges.searchsorted(best.starts)[:, np.newaxis] + np.r_[-near, 0, near]
            )
            places = np.append(places, near.clip(0, len(edges) - 1))
        return np.union1d(edges[places], np.append(known, edges[-1]))

    def best(self, gap: float, edges: Ints) -> Found | None:
        """The best model on these edges, if any trails by at most the gap."""
        family, settings = self._family, self._family.settings
        table = CappedTable(
            family.stream(),
            edges,
            self._remaining[edges],
            self._cap,
            self._price,
            self._segment_price,
            self._optimum + gap + 2 * self._rounding,
            settings.min_segment_length,
            settings.full_length(len(family.samples)),
        )
        run_to_end(table, len(edges) - 1, may_use_threads=False)
        if (found := table.best(self._gamma)) is None:
            return None
        bound = self._optimum - (self._price - self._gamma) * self._cap
        return Found(max(found[0] - bound, 0.0), Segmentation(*found[1:]))


def _mirrored(family: Polynomials) -> Polynomials:
    """The family whose time runs backwards."""
    samples, starts = family.samples, family.known.starts
    t = -samples.t[::-1]
    known = tuple(t[len(t) - starts[::-1]].tolist())
    return Polynomials(
        Samples(t, samples.y[::-1].copy(), samples.weights[::-1].copy()),
        replace(family.settings, known_breakpoints=known),
    )
