"""Whether a fit has taken slow noise for its curve, which would narrow its
intervals."""

import math

import numpy as np

from .._solvers import Family, Segmentation, family_for, solve_one
from .critical_values import LikelihoodRatioTest, fewest_dofs
from .trials import Trial

# Coarser models are sought at penalties this factor apart, until one is so much less
# likely than the best, in deviance, or so many steps in a row bring none.
STEP, GIVE_UP, PATIENCE = 2.0, 20.0, 6
# The deviance that the search for a dof, and for a break's place, gains on slow noise.
PER_DOF, PER_BREAK = 6.0, 6.0
# The probability goes from 0 to 1 over so much deviance.
RAMP_WIDTH = 8.0
# A long series with more samples for each dof is not worth the solves: its fit has
# taken next to nothing of the noise.
LONG, AMPLE = 3000, 200


def likeliest_coarser(family: Family, own: Segmentation) -> tuple[float, Trial] | None:
    """Return the best coarser model's probability against `own`, and that model.

    The result is None if that probability is 0. All pieces count as at least lines
    here, as they do in the intervals.
    """
    test, size = LikelihoodRatioTest(family), len(family.samples)
    fitted = _with_lines(family, own)
    is_ample = size > max(AMPLE * own.total_dofs, LONG)
    if is_ample or not 0 < test.critical_value(fitted) < math.inf:
        return None

    def score(trial: Trial) -> float:
        deviance = fitted.mean(
            [one.deviance if one.squares else 0 for one in trial.noises]
        )
        price = PER_DOF * trial.dofs + PER_BREAK * len(trial.rows)
        return deviance / test.pooled(fitted.shares) + price

    # Free pieces in any number are far quicker to find, and leave much the same noise.
    settings = family.settings.relaxed(continuity="none", n_segments=None)
    free = family_for(family.samples, settings)
    gamma, best, least = test.critical_value(fitted), fitted, math.inf
    dofs, idle = own.total_dofs, 0
    while dofs > fewest_dofs(free) and idle < PATIENCE:
        gamma *= STEP
        found = solve_one(free, gamma)
        idle = 0 if found.total_dofs < dofs else idle + 1
        dofs, trial = min(found.total_dofs, dofs), _with_lines(family, found)
        if trial.dofs < fitted.dofs:
            if (excess := score(trial) - score(fitted)) < least:
                best, least = trial, excess
            # Short pieces in the place of cheap degrees say nothing of fewer pieces.
            if excess > min(least, 0) + GIVE_UP and len(found.starts) < len(own.starts):
                break
    probability = min(0.5 - least / RAMP_WIDTH, 1)
    return (probability, best) if probability > 0 else None


def _with_lines(family: Family, segmentation: Segmentation) -> Trial:
    """Return the model with each constant raised to a line, where that is allowed."""
    lengths = segmentation.lengths(len(family.samples))
    dofs = np.maximum(segmentation.dofs, np.minimum(lengths, min(family.max_dofs, 2)))
    return Trial(family, segmentation._replace(dofs=dofs))
