"""Segments of a few samples are what spikes and bursts of noise buy, not changes."""

import itertools
import math

import numpy as np

from .trials import RUNG, Trial, Trials

# A segment is brief up to this many rows beyond the least length, and up to this share
# of the typical one.
BRIEF_EXCESS, BRIEF_SHARE = 3, 0.15
# What doubling the penalty costs, in changes, over the number of fleeting ones. So a
# lone pulse stays if it is at all clear, and a crowd of them goes.
RELUCTANCE = 2.5
# Once spikes are set aside, only a burst raises the penalty this far. Its longer
# segments gain about as much as its brief ones, so they need a margin.
BURST, BURST_MARGIN = 8, 2


def brief_limit(trial: Trial, most: int) -> float:
    rows = np.sort(trial.rows)
    typical = rows[rows.cumsum().searchsorted(rows.sum() / 2)]
    return min(most, BRIEF_SHARE * typical)


def count_changes(trial: Trial, limit: float) -> tuple[int, int]:
    """The lasting ones, and the fleeting ones, which border a brief segment."""
    brief = trial.rows <= limit
    # A segment that an end of the series cuts off may be the start of a long one.
    for end in 0, -1:
        brief[end] &= trial.rows[end] == 1
    if (knots := trial.segmentation.knots) is not None:
        # Joined pieces climb a step by a brief line between two long pieces.
        is_line = (trial.segmentation.dofs == 2) & ~np.isnan(knots)
        brief[1:-1] &= ~is_line[1:-1] | brief[:-2] | brief[2:]
    fleeting = int(np.count_nonzero(brief[1:] | brief[:-1]))
    return len(brief) - 1 - fleeting, fleeting


def above_bursts(trials: Trials, gamma: float) -> float:
    """From this penalty up, the one with the most lasting less fleeting changes."""
    settings = trials.family.settings
    limit = brief_limit(trials(gamma), settings.min_segment_length + BRIEF_EXCESS)
    lasting, fleeting = count_changes(trials(gamma), limit)
    price = RELUCTANCE / max(fleeting, 1) * math.log2(RUNG)
    best, best_merit = gamma, float(lasting - fleeting)
    for rung in itertools.count(1):
        if fleeting == 0 or lasting + fleeting - price * rung <= best_merit:
            break
        lasting, fleeting = count_changes(trials(gamma * RUNG**rung), limit)
        if (merit := lasting - fleeting - price * rung) > best_merit:
            best, best_merit = gamma * RUNG**rung, merit
    is_burst = best > BURST * gamma and settings.outlier_policy == "omit"
    return best * (BURST_MARGIN if is_burst else 1)
