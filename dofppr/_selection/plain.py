"""Changes that are plain to see, though small beside the series.

The detector's floor would leave them out, and with them most of what its model misses.
docs/rules.md has the formula, and says how the constants were tuned.
"""

import math

import numpy as np

from .trials import Trial

# Each pair is a ramp from no sign of plain changes to a full one: the coarse model's
# cost over the fine one's; the lag-1 correlation that the fine one leaves, less one
# standard error; and its rows for each dof.
COST_RATIO = 1.7, 2.2
CORRELATION = 0.3, 0.15
ROWS_PER_DOF = 3.0, 4.5
# Correlated noise does not leap. So its correlation is no objection, if each further
# change is a jump of so many of its innovations' deviations.
JUMP = 5.0, 7.0
# Many changes can make the residuals of a smooth curve look white.
CHANGES = 5, 3
# A fit that leaves this share of a cost is exact.
EXACT_FIT = 1e-20


def plainness(fine: Trial, coarse: Trial) -> float:
    """Return how far, from 0 to 1, the fine model's further dofs explain most of what
    the coarse one leaves, and either leave only white noise or are leaps."""
    if fine.dofs <= coarse.dofs:
        return 0.0
    if fine.cost <= EXACT_FIT * coarse.cost:
        return 1.0
    size = int(fine.rows.sum())
    correlation = fine.mean([one.first for one in fine.noises]) - 1 / math.sqrt(size)
    signs = (
        _ramp(coarse.cost / fine.cost, COST_RATIO),
        max(_ramp(correlation, CORRELATION), _ramp(fine.least_jump(coarse), JUMP)),
        _ramp(size / fine.dofs, ROWS_PER_DOF),
        _ramp(len(fine.rows) - len(coarse.rows), CHANGES),
    )
    return math.prod(signs)


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return float(np.clip((value - ends[0]) / (ends[1] - ends[0]), 0, 1))
