"""From a family to its model. Under the default rule that takes four steps.

1. The noise is made even.
2. The penalty is chosen at the paper's prices, and without `nu_total`.
3. Cheaper degrees are tried at that penalty.
4. The model is the best one within `nu_total`, at the penalty over `sensitivity`.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from .._solvers import (
    Family,
    Segmentation,
    Settings,
    family_for,
    objective_of,
    solve_one,
)
from .cross_validation import most_dofs
from .even_noise import Evening, evened
from .penalty import PATH_IS_QUICK, Chosen, ScoredPath, choose_penalty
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

    chosen = choose_penalty(free, goal)
    gamma, segmentation = chosen.gamma, chosen.segmentation
    degree_cost = settings.degree_share
    path = None if is_capped else chosen.path
    if gamma < goal.least_gamma:
        gamma = goal.least_gamma
        chosen = Chosen(gamma, segmentation := solve_one(free, gamma))
    if _chooses_degree_cost(free) and (cheaper := _cheaper(free, chosen, goal)):
        (gamma, degree_cost, segmentation), path = cheaper, None

    is_over_cap = segmentation.total_dofs > (settings.nu_total or math.inf)
    if settings.sensitivity != 1 or is_over_cap:
        gamma /= settings.sensitivity
        segmentation = (
            path.models.segmentation_for(gamma)
            if path
            else solve_one(searched.repriced(degree_cost=degree_cost), gamma)
        )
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
) -> tuple[float, float, Segmentation] | None:
    """The penalty, the degree's cost and the model with cheaper degrees; None unless
    that model beats the chosen one."""
    curves = _curves_for(family.settings, goal, chosen.segmentation)
    base = max(chosen.of_the_noise or chosen.gamma, goal.least_gamma)
    gamma, steps = min(base, chosen.gamma), chosen.segmentation
    if not gamma:
        return None
    cheap = family.repriced(degree_cost=curves.degree_cost)
    if _stays_steps(cheap, steps, curves.factor * base):
        return None
    found = solve_one(cheap, curves.factor * base)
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
    return curves.factor * base, curves.degree_cost, found


def _stays_steps(cheap: Family, steps: Segmentation, gamma: float) -> bool:
    """Whether the constants of a long series hold against cheap parabolas. That takes a
    third of the time of a solve with all degrees."""
    settings = cheap.settings
    is_dear = len(cheap.samples) > PATH_IS_QUICK and cheap.max_dofs > 4
    if not is_dear or settings.link_or_shape or steps.dofs.max() > 1:
        return False
    parabolas = family_for(cheap.samples, replace(settings, max_degree=2))
    return solve_one(parabolas, gamma).dofs.max() == 1
