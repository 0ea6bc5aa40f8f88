"""The penalty for counts, and their outliers. docs/rules.md has the formulas.

In white noise the penalty is a critical likelihood ratio times the overdispersion. As
far as the noise is slow, the usual rule decides, on the working response.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from .._common import Floats, Mask, Samples, robust_scale
from .._noise import pseudo_residuals
from .._selection import (
    MAX_LONG_RUN,
    NEGLIGIBLE,
    PER_COEFFICIENT,
    Trials,
    fewest_dofs,
    find_outliers,
    further_coefficients,
    robust_penalties,
)
from .._solvers import Family, Settings, family_for, solve_one, solver_for
from .distributions import DISTRIBUTIONS
from .likelihood import CountLikelihood

# Where the variance is known, a change at one of n places needs a likelihood ratio of
# BASE + PER_PLACE ln n. Poisson noise reaches that in about 2% of series.
BASE, PER_PLACE = 7.4, 1.08
# The search for the overdispersion ends once a step changes it by under this factor.
SETTLED, MOST_STEPS = 1.15, 8
# Coarser models are sought at these multiples of the penalty.
COARSER = 1.25, 1.6, 2.2, 3.0, 4.5, 8.0
# A share of the largest count that is rounding.
LEAST_EVENT = 1e-10
# The noise is slow from the first long-run variance ratio on, and fully at the second.
SLOW = 1.2, 2.0


def gamma_for_counts(family: CountLikelihood, rule: Callable[[Family], float]) -> float:
    """`rule` chooses the penalty of least squares."""
    size, settings = len(family.samples), family.settings
    critical = BASE + PER_PLACE * math.log(size)
    if size == 1:
        return critical
    # Free pieces in any number are the quickest to find, and leave the same noise.
    relaxed = settings.relaxed(continuity="none", n_segments=None, sensitivity=1.0)
    free = _Search(type(family)(family.samples, relaxed))
    white = free.likeliest_from(free.fixed_point(critical), critical)
    further = PER_COEFFICIENT * further_coefficients(settings)
    per_dof = (critical + further) / settings.dofs_per_step
    gamma = white / critical * per_dof * _inflation(free, white, rule)
    # Other pieces may fit clumps that free ones leave alone.
    is_other = settings.dofs_per_step > 1 and settings.n_segments is None
    if is_other and free.family.noise(free.solve(white))[0].evidence:
        return _Search(family).likeliest_from(gamma, per_dof)
    return gamma


class _Search:
    """A family's models by penalty, and the noise that they leave."""

    def __init__(self, family: CountLikelihood) -> None:
        self.family, self.solve = family, cache(partial(solve_one, family))
        levels = family.levels
        y, weights = levels.y[:, 0], levels.weights
        stabilized = replace(
            levels, y=np.c_[family.distribution.stabilized(y, weights)]
        )
        distances = pseudo_residuals(stabilized, weights)[:, 0]
        self._local = robust_scale(distances) ** 2 if len(distances) else 0.0
        rounding = LEAST_EVENT * float(np.max(weights * y))
        self._unit = max(family.event_size or self._local / 8, rounding)

    def is_simplest(self, gamma: float) -> bool:
        return self.solve(gamma).total_dofs <= fewest_dofs(self.family)

    def fixed_point(self, critical: float) -> float:
        """Return the penalty that is critical in the noise which its model leaves."""
        gamma = critical * max(self._local / 2, self._unit)
        for _ in range(MOST_STEPS):
            noise = self.family.noise(self.solve(gamma))[0]
            # Few residuals may understate it, as Student's t allows for.
            caution = 1 + min(critical / (2 * noise.dofs), 0.5)
            following = critical * max(caution * noise.factor, self._unit)
            if 1 / SETTLED < following / gamma < SETTLED:
                break
            gamma = following
        return gamma

    def likeliest_from(self, gamma: float, per_dof: float) -> float:
        """Return this penalty, or a higher one whose model is likelier in overdispersed
        noise, at this price. A model may have fitted the very clumps of that noise."""

        def scores(gamma: float) -> Floats:
            found = self.solve(gamma)
            costs = self.family.overdispersed_costs(found, self._unit)
            return costs + per_dof * found.total_dofs

        own = self.solve(gamma).key
        if self.is_simplest(gamma) or own == self.solve(COARSER[-1] * gamma).key:
            return gamma
        best, least = gamma, scores(gamma)
        for higher in (factor * gamma for factor in COARSER):
            excess = np.max((tried := scores(higher)) - least)
            if excess < 0:
                best, least = higher, tried
            if excess > 2 * per_dof or self.is_simplest(higher):
                break
        return best


def _inflation(search: _Search, white: float, rule: Callable[[Family], float]) -> float:
    """Return the factor for slow noise, on the penalty for white noise."""
    family, found = search.family, search.solve(white)
    noise, long_run = family.noise(found)
    long_run = min(long_run, max(MAX_LONG_RUN * math.sqrt(len(family.samples)), 1))
    settings = family.settings.least_squares()
    working = family_for(family.working(family.eta(found)), settings)
    slowness = noise.evidence * float(np.interp(long_run, SLOW, [0, 1]))
    if slowness < 1 and not search.is_simplest(white):
        # Segments that follow slow noise hide it, but a coarser model does not.
        robust = robust_penalties(Trials(working, solver_for(working)))
        if robust.null_share > NEGLIGIBLE:
            coarser = family.noise(search.solve(max(robust.gamma, white)))[0]
            slowness = max(slowness, robust.null_share * coarser.evidence)
    wariness = max(rule(working) / white, 1) if slowness else 1
    return float(long_run ** (1 - slowness) * wariness**slowness)


def outlying_times(stabilized: Samples, event_size: float, settings: Settings) -> Mask:
    """Flag the samples that are far off, from their variance-stabilized values.

    No single row is judged: a success among many failures is no outlier.
    """
    alone = Samples(stabilized.t, stabilized.y, stabilized.weights)
    return find_outliers(alone, settings.known_breakpoints, event_size)


def find_outlying_counts(samples: Samples, settings: Settings) -> Mask:
    """`find_outliers`, for counts."""
    distribution = DISTRIBUTIONS[settings.distribution]
    y, weights = samples.y[:, 0], samples.weights
    stabilized = replace(samples, y=np.c_[distribution.stabilized(y, weights)])
    size = distribution.event_size(y, weights)
    return outlying_times(stabilized, size, settings)[samples.distinct_rows.owners]
