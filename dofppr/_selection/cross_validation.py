"""The exact rolling cross-validation function, and the two rules that read it."""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints
from .._kernels import sweep
from .._solvers import Family, ModelPath, PrefixPath

# Prediction errors carry more rounding than costs do.
SCORE_TIE = 1e-10


class CrossValidation(NamedTuple):
    gammas: Floats
    scores: Floats
    standard_errors: Floats
    gamma_cv: float
    gamma_ose: float


def cross_validate(
    family: Family, models: ModelPath, prefixes: PrefixPath
) -> CrossValidation:
    settings = family.settings
    gammas, slack, starts, stops, dofs, model_slack = prefixes
    if len(stops) == 0:
        return CrossValidation(np.zeros(1), np.zeros(1), np.zeros(1), 1.0, 1.0)
    losses, loss_unit = _losses(family, starts, stops, dofs, settings.cv_loss)

    # Each prefix's first piece starts at 0; the later ones are events along gamma.
    is_first = np.r_[True, stops[1:] != stops[:-1]]
    events = np.flatnonzero(~is_first & (losses != np.roll(losses, 1)))
    events = events[np.argsort(gammas[events])]
    lows, highs = _common_intervals(
        np.r_[gammas[events], models.gammas], np.r_[slack[events], model_slack]
    )
    inside = interior(lows, highs, family.unit)
    del highs  # On smooth data these arrays have millions of entries.
    applied = np.searchsorted(gammas[events], inside)
    scores, errors = sweep(losses[is_first], stops[events] - 1, losses[events], applied)
    del losses, events

    most_dofs = math.ceil(round(settings.max_dof_ratio * len(family.samples), 9))
    # The models shrink as the penalty grows.
    least = models.gammas[np.argmax(models.dofs <= max(most_dofs, 1))]
    eligible = np.where(inside > least, scores, np.inf)
    best = _last_at_most(eligible, eligible.min())
    within = _last_at_most(eligible, scores[best] + settings.se_factor * errors[best])

    distinct = np.r_[True, applied[1:] > applied[:-1]]
    return CrossValidation(
        lows[distinct],
        scores[distinct] * loss_unit,
        errors[distinct] * loss_unit,
        float(inside[best]),
        float(inside[within]),
    )


def interior(lows: Floats, highs: Floats, anywhere: float = 1.0) -> Floats:
    """A finite penalty strictly inside each interval."""
    unbounded = np.where(lows > 0, 2 * lows, anywhere)
    return np.where(highs < np.inf, (lows + highs) / 2, unbounded)


def _losses(
    family: Family, starts: Ints, stops: Ints, dofs: Ints, cv_loss: str
) -> tuple[Floats, float]:
    """Losses in a unit near the data's own, where their squares fit a float."""
    samples = family.samples
    roots = np.sqrt(samples.weights)
    scale = math.ldexp(1, math.frexp(np.abs(samples.y).max() * roots.max())[1])
    power = 2 if cv_loss == "squared_error" else 1
    with np.errstate(over="ignore"):
        errors = family.prediction_errors(starts, stops, dofs)
        errors *= (roots[stops] / scale)[:, np.newaxis]
        losses = np.sum(np.abs(errors) ** power, axis=1)
    # Extrapolation across a long gap can overflow; such a piece never wins anyway.
    return np.fmin(losses, min(1e140, 1e300 / scale**power)), scale**power


def _common_intervals(gammas: Floats, slack: Floats) -> tuple[Floats, Floats]:
    """The intervals between breakpoints, taking those equal but for rounding as one."""
    order = np.argsort(gammas)
    gammas, slack = gammas[order], slack[order]
    apart = np.diff(gammas) > 2 * (slack[1:] + slack[:-1])
    return gammas[np.r_[apart, True]], np.r_[gammas[1:][apart], np.inf]


def _last_at_most(scores: Floats, bound: float) -> int:
    return int(np.flatnonzero(scores <= bound * (1 + SCORE_TIE))[-1])
