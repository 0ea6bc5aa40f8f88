"""The exact rolling cross-validation function, and the two rules that read it."""

import math
from typing import NamedTuple

import numpy as np

from .._common import MEDIAN_SQUARE, Floats, Ints, as_indices, median
from .._kernels import sweep
from .._solvers import Family, ModelPath, PrefixPath, solver_for
from .critical_values import fewest_dofs

# Prediction errors carry more rounding than costs do.
SCORE_TIE = 1e-10
# Errors are cut off at this many deviations.
CAP = 3.0
# A grid has so many penalties in a doubling, down to this share of its highest.
PER_DOUBLING, GRID_SPAN = 4, 1e-9


class CrossValidation(NamedTuple):
    """The CV score as a step function of gamma, and the two rules' choices."""

    gammas: Floats
    scores: Floats
    standard_errors: Floats
    gamma_cv: float
    gamma_ose: float


class RollingLosses(NamedTuple):
    """Each prefix's loss at the next sample, and how they change as gamma grows.

    On smooth data the arrays have millions of entries, so none is kept for long.
    """

    initial: Floats  # by prefix, at gamma 0
    prefixes: Ints  # by change: whose loss it is, and its new value
    changed: Floats
    # By interval of gamma: its lower end, a penalty inside, and the changes before it.
    lows: Floats
    inside: Floats
    applied: Ints
    unit: float
    is_capped: bool


def rolling_losses(
    family: Family, models: ModelPath, prefixes: PrefixPath, cap_gamma: float | None
) -> RollingLosses | None:
    """Return the one-step losses at all penalties; None for a single sample.

    With a `cap_gamma`, the squared errors are capped at a multiple of those of that
    penalty, so what no model can foresee decides nothing.
    """
    gammas, stops = prefixes.gammas, prefixes.stops
    if len(stops) == 0:
        return None
    segments = map(as_indices, (prefixes.starts, stops, prefixes.dofs))
    losses, unit = family.weighted_losses(family.prediction_errors(*segments), stops)
    # Each prefix's first entry starts at 0; the later ones are events along gamma.
    is_first = np.append(True, stops[1:] != stops[:-1])
    first = np.flatnonzero(is_first)
    if cap_gamma is not None:
        at_cap = first + np.add.reduceat(gammas <= cap_gamma, first, dtype=np.intp) - 1
        np.minimum(losses, loss_cap(losses[at_cap]), out=losses)
    events = np.flatnonzero(~is_first[1:] & (losses[1:] != losses[:-1])) + 1
    events = events[np.argsort(gammas[events])]
    initial, changed = losses[first], losses[events]
    del losses
    lows, inside = _common_intervals(
        np.append(gammas[events], models.gammas),
        np.append(prefixes.slack[events], prefixes.model_slack),
        family.unit,
    )
    return RollingLosses(
        initial=initial,
        applied=np.searchsorted(gammas[events], inside),
        prefixes=as_indices(stops[events] - 1),
        changed=changed,
        lows=lows,
        inside=inside,
        unit=unit,
        is_capped=cap_gamma is not None,
    )


def losses_on_a_grid(
    family: Family, models: ModelPath, cap_gamma: float | None
) -> RollingLosses | None:
    """`rolling_losses` from single solves, on a geometric grid over the path."""
    if len(family.samples) == 1:
        return None
    solver, highest = solver_for(family), 2 * models.gammas[-1] or family.unit
    lowest = max(models.gammas[min(1, len(models) - 1)] / 2, GRID_SPAN * highest)
    count = 1 + math.ceil(PER_DOUBLING * math.log2(highest / lowest))
    gammas = np.geomspace(lowest, highest, count)
    cap = math.inf if cap_gamma is None else loss_cap(solver.forecast_losses(cap_gamma))
    losses = (np.minimum(solver.forecast_losses(one), cap) for one in gammas)
    initial = before = next(losses)
    prefixes, changed = [np.empty(0, np.intp)], [np.empty(0)]
    for own in losses:
        prefixes.append(np.flatnonzero(own != before))
        changed.append(own[prefixes[-1]])
        before = own
    return RollingLosses(
        initial=initial,
        prefixes=np.concatenate(prefixes),
        changed=np.concatenate(changed),
        lows=np.r_[0, np.sqrt(gammas[1:]) * np.sqrt(gammas[:-1])],
        inside=gammas,
        applied=np.cumsum(list(map(len, prefixes)), dtype=np.intp),
        unit=family.weighted_losses(np.zeros((0, 1)), prefixes[0])[1],
        is_capped=cap_gamma is not None,
    )


def cross_validate(
    losses: RollingLosses | None, se_factor: float, least: float
) -> CrossValidation:
    """Score all penalties, and apply the paper's two rules to those above `least`.

    Of capped losses, the standard errors are instead those of the paired difference
    from the best score, which a jump does not widen.
    """
    if losses is None:
        return CrossValidation(np.zeros(1), np.zeros(1), np.zeros(1), 1.0, 1.0)
    initial, prefixes, changed = losses.initial, losses.prefixes, losses.changed
    inside, applied, is_capped = losses.inside, losses.applied, losses.is_capped
    scores, errors = sweep(initial, prefixes, changed, applied)
    eligible = slice(int(inside.searchsorted(least, side="right")), None)
    best = eligible.start + _last_at_most(scores[eligible], scores[eligible].min())
    if is_capped:
        own = initial.copy()
        own[prefixes[: applied[best]]] = changed[: applied[best]]  # the last one stays
        errors = sweep(initial - own, prefixes, changed - own[prefixes], applied)[1]
    window = se_factor * errors[eligible if is_capped else best]
    within = eligible.start + _last_at_most(scores[eligible], scores[best] + window)
    del window

    distinct = np.append(True, applied[1:] > applied[:-1])
    scores, errors = scores[distinct] * losses.unit, errors[distinct] * losses.unit
    gamma_cv, gamma_ose = inside[[best, within]].tolist()
    return CrossValidation(losses.lows[distinct], scores, errors, gamma_cv, gamma_ose)


def most_dofs(family: Family) -> int:
    """Return the most dofs that cross-validation may choose, by `max_dof_ratio`.

    The paper counts times. With cv_loss="auto", replicates count too.
    """
    samples, settings = family.samples, family.settings
    size = len(
        samples.distinct_rows.weights if settings.cv_loss == "auto" else samples.t
    )
    return max(math.ceil(round(settings.max_dof_ratio * size, 9)), fewest_dofs(family))


def loss_cap(squared_errors: Floats) -> float:
    """Return the square of `CAP` deviations, estimated from the median. Where most
    forecasts are exact, the least of the other errors takes its place."""
    typical = median(squared_errors)
    if typical <= SCORE_TIE**2 * squared_errors.max():
        typical = squared_errors[squared_errors > typical].min(initial=np.inf)
    return float(CAP**2 * typical / MEDIAN_SQUARE)


def interior(lows: Floats, highs: Floats, anywhere: float = 1.0) -> Floats:
    """A finite penalty strictly inside each interval."""
    inside = (lows + highs) / 2
    unbounded = highs == np.inf
    inside[unbounded] = np.where(lows[unbounded] > 0, 2 * lows[unbounded], anywhere)
    return inside


def _common_intervals(
    gammas: Floats, slack: Floats, unit: float
) -> tuple[Floats, Floats]:
    """The lower end of, and a penalty inside, each interval between breakpoints.

    Those that are equal but for rounding count as one. Sorts its arguments in place.
    """
    order = np.argsort(gammas)
    gammas[:], slack[:] = gammas[order], slack[order]
    del order
    apart = gammas[1:] - gammas[:-1] > 2 * (slack[1:] + slack[:-1])
    del slack
    lows, highs = gammas[np.append(apart, True)], np.append(gammas[1:][apart], np.inf)
    del gammas
    return lows, interior(lows, highs, unit)


def _last_at_most(scores: Floats, bound: Floats | float) -> int:
    return int(np.flatnonzero(scores <= bound * (1 + SCORE_TIE))[-1])
