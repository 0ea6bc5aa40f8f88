"""From a family to its model. Under the default rule that takes four steps.

1. The noise is made even.
2. The penalty is chosen at the paper's prices, and without `nu_total`.
3. Cheaper degrees are tried at that penalty.
4. The model is the best one within `nu_total`, at the penalty over `sensitivity`.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from .._solvers import (
    Family,
    Segmentation,
    Settings,
    family_for,
    objective_of,
    solve_nearly,
    solve_one,
    within_cap,
)
from .cross_validation import most_dofs
from .even_noise import Evening, evened
from .penalty import Chosen, ScoredPath, choose_penalty
from .probes import plain_steps, stays_plain
from .trials import FOR_A_CURVE, Goal


class Penalty(NamedTuple):
    """All that a rule chooses, and that a further solve needs to repeat its model."""

    gamma: float
    degree_cost: float = 1.0
    evening: Evening = "none"


class Selection(NamedTuple):
    penalty: Penalty
    segmentation: Segmentation
    path: ScoredPath | None = None  # if it was computed on the way


class Curves(NamedTuple):
    """The prices of the model with cheaper degrees, and its contest with the paper's.

    The lower objective at the rule's penalty wins. The last three fields, in that
    penalty, tilt the contest.
    """

    degree_cost: float
    factor: float  # on the penalty, since a break gains more from noise among curves
    head_start: float
    credit: float  # for each break of the paper's model: steps make more steps likely
    judged_at: float = 0.5  # the price of a degree in the contest


# The regressor pays for a wrong step by its error, and the detector for a wrong curve
# by the changes that it swallows. A constraint lets degrees gain little from noise.
OF_A_CURVE = Curves(1 / 3, 4 / 3, 0.6, 0.2)
OF_COUNTS = OF_A_CURVE._replace(head_start=0.3)
OF_CHANGES = Curves(1 / 2, 1.0, 0.0, 0.7)
OF_A_MONOTONE_CURVE = Curves(1 / 8, 1 / 3, -0.45, 0.0, 0.02)
# In fewer rows, even a clear step gains too little over a line to bear a head start.
FEW_ROWS = 36


def select_model(family: Family, goal: Goal = FOR_A_CURVE) -> Selection:
    settings = family.settings
    evening = _evening_for(settings, goal)
    if (searched := evened(family, evening)) is family:
        evening = "none"
    is_capped = settings.has_default_rule and settings.nu_total is not None
    free = searched
    if is_capped:
        free = family_for(searched.samples, replace(settings, nu_total=None))

    steps = plain_steps(free)
    chosen = choose_penalty(steps or free, goal)
    if steps and not stays_plain(free, chosen.gamma):
        steps, chosen = None, choose_penalty(free, goal)
    gamma, segmentation = chosen.gamma, chosen.segmentation
    degree_cost, is_exact = settings.degree_share, chosen.is_exact and not steps
    path = None if is_capped else chosen.path
    if gamma < goal.least_gamma:
        gamma, is_exact = goal.least_gamma, True
        chosen = Chosen(gamma, segmentation := solve_one(free, gamma))
    may_be_cheaper = _chooses_degree_cost(steps or free)
    if may_be_cheaper and (cheaper := _cheaper(free, chosen, goal)):
        (gamma, degree_cost, segmentation, is_exact), path = cheaper, None

    priced = partial(searched.repriced, degree_cost=degree_cost)
    if settings.sensitivity != 1 or not is_exact:
        gamma /= settings.sensitivity
        segmentation = (
            path.models.segmentation_for(gamma) if path else solve_one(priced(), gamma)
        )
    elif is_capped:
        segmentation = within_cap(priced(), gamma, segmentation)
    return Selection(Penalty(float(gamma), degree_cost, evening), segmentation, path)


def _may_adapt(settings: Settings) -> bool:
    """Whether the rule may choose more than gamma. The test at a known break would lose
    its level by that."""
    return settings.has_default_rule and not settings.known_breakpoints


def _evening_for(settings: Settings, goal: Goal) -> Evening:
    # The medians know nothing of a segment model's functions.
    if not _may_adapt(settings) or settings.segment_model is not None:
        return "none"
    # Changes often come with a burst of noise, and weights would hide them.
    return "clip" if _is_for_changes(settings, goal) else "weigh"


def _is_for_changes(settings: Settings, goal: Goal) -> bool:
    return goal.finds_changes or settings.gamma == "robust"


def _chooses_degree_cost(family: Family) -> bool:
    """Under continuity or a variance per segment, a change has two dofs. So a degree
    has half its price already."""
    settings = family.settings
    is_asked = _may_adapt(settings) and settings.degree_cost == "auto"
    is_half_already = settings.continuity != "none" or family.noise_dofs > 0
    has_a_choice = family.max_dofs > 1 and settings.degrees is None
    return is_asked and has_a_choice and not is_half_already


def _curves_for(settings: Settings, goal: Goal, chosen: Segmentation) -> Curves:
    if _is_for_changes(settings, goal):
        return OF_CHANGES
    is_one_line = len(chosen.starts) == 1 and chosen.dofs[0] <= 2
    if settings.monotonic and not is_one_line:
        return OF_A_MONOTONE_CURVE
    return OF_COUNTS if settings.has_counts else OF_A_CURVE


def _cheaper(
    family: Family, chosen: Chosen, goal: Goal
) -> tuple[float, float, Segmentation, bool] | None:
    """The penalty, the degree's cost, the model with cheaper degrees and whether that
    is exact; None unless that model beats the chosen one."""
    curves = _curves_for(family.settings, goal, chosen.segmentation)
    base = max(chosen.of_the_noise or chosen.gamma, goal.least_gamma)
    gamma, steps = min(base, chosen.gamma), chosen.segmentation
    if not gamma:
        return None
    cheap = family.repriced(degree_cost=curves.degree_cost)
    found, is_exact = solve_nearly(cheap, curves.factor * base)
    is_too_large = found.total_dofs > most_dofs(family)
    if found.key == steps.key or found.dofs.max() == 1 or is_too_large:
        return None
    share = min(family.samples.counts.sum() / FEW_ROWS, 1) ** 2
    lead = min(curves.head_start, share * curves.head_start)
    lead -= curves.credit * (len(steps.starts) - 1)
    of_curves = objective_of(
        family.repriced(degree_cost=curves.judged_at), found, gamma
    )
    if of_curves - lead * gamma >= objective_of(family, steps, gamma):
        return None
    return curves.factor * base, curves.degree_cost, found, is_exact
