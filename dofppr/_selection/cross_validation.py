"""The exact rolling cross-validation function, and the two rules that read it."""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints, as_indices, median
from .._kernels import sweep
from .._solvers import LOSS_POWERS, Family, ModelPath, PrefixPath

# Prediction errors carry more rounding than costs do.
SCORE_TIE = 1e-10
# Errors are cut off at this many deviations; the median squared normal is 0.455.
CAP, MEDIAN_SQUARE = 3.0, 0.455


class CrossValidation(NamedTuple):
    gammas: Floats
    scores: Floats
    standard_errors: Floats
    gamma_cv: float
    gamma_ose: float


def cross_validate(
    family: Family, models: ModelPath, prefixes: PrefixPath, pilot: float | None = None
) -> CrossValidation:
    """Without a `pilot`, the paper's rule.

    With one, the squared errors are capped at a multiple of those of that penalty, and
    the standard errors are those of the difference from the best score. What no model
    can foresee then neither decides the scores nor widens the window.
    """
    settings = family.settings
    gammas, slack, starts, stops, dofs, model_slack = prefixes
    if len(stops) == 0:
        return CrossValidation(np.zeros(1), np.zeros(1), np.zeros(1), 1.0, 1.0)
    errors = family.prediction_errors(*map(as_indices, (starts, stops, dofs)))
    losses, loss_unit = weighted_losses(family, errors, as_indices(stops))
    del errors  # On smooth data these arrays have millions of entries.
    # Each prefix's first piece starts at 0; the later ones are events along gamma.
    is_first = np.append(True, stops[1:] != stops[:-1])
    first = np.flatnonzero(is_first)

    def losses_at(gamma: float) -> Floats:
        return losses[
            first + np.add.reduceat(gammas <= gamma, first, dtype=np.intp) - 1
        ]

    if pilot is not None:
        np.minimum(losses, loss_cap(losses_at(pilot)), out=losses)
    events = np.flatnonzero(~is_first[1:] & (losses[1:] != losses[:-1])) + 1
    events = events[np.argsort(gammas[events])]
    lows, inside = _common_intervals(
        np.append(gammas[events], models.gammas),
        np.append(slack[events], model_slack),
        family.unit,
    )
    applied = np.searchsorted(gammas[events], inside)
    terms, changed = as_indices(stops[events] - 1), losses[events]
    del events
    scores, errors = sweep(losses[first], terms, changed, applied)

    # The models shrink as the penalty grows.
    least = models.gammas[np.argmax(models.dofs <= most_dofs(family))]
    eligible = slice(int(inside.searchsorted(least, side="right")), None)
    best = eligible.start + _last_at_most(scores[eligible], scores[eligible].min())
    if pilot is not None:
        own = losses_at(inside[best])
        changed -= own[terms]
        del errors
        errors = sweep(losses[first] - own, terms, changed, applied)[1]
    distinct = np.append(True, applied[1:] > applied[:-1])
    del terms, changed, applied
    window = settings.se_factor * errors[best if pilot is None else eligible]
    within = eligible.start + _last_at_most(scores[eligible], scores[best] + window)
    chosen = inside[[best, within]].tolist()
    del window, inside
    scores *= loss_unit
    errors *= loss_unit
    return CrossValidation(lows[distinct], scores[distinct], errors[distinct], *chosen)


def most_dofs(family: Family) -> int:
    """The paper counts times. With cv_loss="auto", replicates count too."""
    samples, settings = family.samples, family.settings
    size = len(
        samples.distinct_rows.weights if settings.cv_loss == "auto" else samples.t
    )
    return max(math.ceil(round(settings.max_dof_ratio * size, 9)), 1)


def loss_cap(squared_errors: Floats) -> float:
    """Where most forecasts are exact, the least error of the rest is the noise."""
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


def weighted_losses(
    family: Family, errors: Floats, stops: Ints
) -> tuple[Floats, float]:
    """Losses in a unit near the data's own, where their squares fit a float, and that
    unit. The errors, at the samples `stops`, are overwritten."""
    samples, power = family.samples, LOSS_POWERS.get(family.settings.cv_loss, 2)
    roots = np.sqrt(samples.weights)
    scale = math.ldexp(1, math.frexp(np.abs(samples.y).max() * roots.max())[1])
    with np.errstate(over="ignore"):
        errors *= (roots[stops] / scale)[:, np.newaxis]
        losses = np.sum(np.abs(errors) ** power, axis=1)
    # Extrapolation across a long gap can overflow; such a piece never wins anyway.
    return np.fmin(losses, min(1e140, 1e300 / scale**power)), scale**power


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
    lows = gammas[np.append(apart, True)]
    return lows, interior(lows, np.append(gammas[1:][apart], np.inf), unit)


def _last_at_most(scores: Floats, bound: Floats | float) -> int:
    return int(np.flatnonzero(scores <= bound * (1 + SCORE_TIE))[-1])
