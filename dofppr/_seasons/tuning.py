"""From a rough period to the best one, or to a round one that fits as well."""

from collections.abc import Sequence

import numpy as np

from .._common import Cycle
from .design import Design
from .detrending import Detrender

MOST_STEPS = 8
# In turns over the whole series: the longest step, and how far a round period may lie.
REACH = 0.3
# A round period may raise the squares by so many variances.
TOLERATED = 15.0
# A real cycle's phase drifts. So the calendar's period, or one of a few samples, may
# raise them by the first share, and within NEAR turns by the second.
FEW_SAMPLES, NEAR, SHARES = 24, 0.04, (0.05, 0.25)


def with_tuned_periods(
    design: Design, detrend: Detrender, natural: Sequence[Cycle]
) -> Design:
    """Return the design with each period at its best or at a round value.

    `design` must be fitted under `detrend`, and so is the result.
    """
    t, spacing = design.observations.t, design.observations.spacing
    for index in reversed(range(len(design.terms.seasons))):
        given, design = design, _best_period(design, index, detrend)
        length = design.terms.cycles[index].length
        is_likely = dict.fromkeys(natural, True)
        if spacing and (count := round(length / spacing)) > 1:
            is_likely[Cycle(float(f"{count * spacing:.12g}"))] = count <= FEW_SAMPLES
        for cycle in is_likely:
            turns = float(t[-1] - t[0]) * abs(1 / cycle.length - 1 / length)
            if turns < REACH:
                share = SHARES[turns < NEAR] * is_likely[cycle]
                tolerated = 1 + max(TOLERATED / max(detrend.dofs, 1), share)
                other = _with_cycle(given, index, cycle, detrend)
                if _squares(other, detrend) <= tolerated * _squares(design, detrend):
                    design = other
                    break
    return design


def _best_period(design: Design, index: int, detrend: Detrender) -> Design:
    """Refine one season's period, by Gauss–Newton steps on its frequency."""
    t = design.observations.t
    span, nudge = float(t[-1] - t[0]), 1e-6
    for _ in range(MOST_STEPS):
        season, block = design.seasons[index], design.terms.blocks[index]
        phases = design.phases(season.cycle) + nudge * ((t - t[0]) / span - 0.5)
        change = season.design(phases) - design.matrix[:, block]
        slopes = change @ design.terms.coefficients[block] / nudge
        targets = np.hstack([slopes, design.observations.y - design.values])
        slopes, left = np.hsplit(design.residuals(detrend, targets), 2)
        gradient, squares = np.vdot(slopes, left), np.vdot(left, left)
        step = float(np.clip(gradient / (np.vdot(slopes, slopes) or 1), -REACH, REACH))
        if step * gradient <= 0.1 * squares / len(left):
            break
        cycle = Cycle(1 / (1 / season.cycle.length + step / span))
        other = _with_cycle(design, index, cycle, detrend)
        if not _squares(other, detrend) < squares:
            break
        design = other
    return design


def _with_cycle(design: Design, index: int, cycle: Cycle, detrend: Detrender) -> Design:
    """Refit with one season's cycle replaced, unless it would duplicate another."""
    cycles = design.terms.cycles
    if cycle in cycles:
        return design
    cycles[index] = cycle
    other = design.with_harmonics(cycles, design.counts)
    return other.fitted(detrend) if other.terms.cycles == cycles else design


def _squares(design: Design, detrend: Detrender) -> float:
    left = detrend(design.left)
    return float(np.vdot(left, left))
