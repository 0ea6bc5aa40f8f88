"""Two signs that a model has swallowed its noise, so that its residuals look white.

Each is a share from 0 to 1.
"""

import math
from functools import cached_property, reduce

import numpy as np
from scipy.special import expit

from .._noise import long_run_of, noise_of_steps
from .gauge import Gauge
from .trials import Trial, Trials

# A segment with fewer rows per dof is crowded: it cannot show that it is no noise.
ROWS_PER_DOF = 3
# Beside lasting changes, so many crowded dofs may be a real pulse or a steep edge.
SPARED = 2
# The doubt is complete once this share of all dofs is crowded.
CROWDED = 0.42
# Segments fit AR(1) noise better than its own law does. A change gains a likelihood
# ratio of up to MIMICRY + rho**2 (2 m + z), with the residuals' score z from 0 to 3.
MIMICRY = 6.0
# Such changes melt away: at this times the penalty, at least one in as many is gone.
# m is how far that holds, from 0 to 1.
MELTING = 3


def crowded_dofs(trial: Trial) -> float:
    dofs, knots = trial.segmentation.dofs, trial.segmentation.knots
    if (rows_per_dof := trial.rows / dofs).min() >= ROWS_PER_DOF:
        return 0.0
    shares = (ROWS_PER_DOF - rows_per_dof).clip(0, 1)
    if knots is not None:
        # Joined pieces climb a step by a brief line between two long pieces.
        is_line = (dofs == 2) & ~np.isnan(knots)
        shares[1:-1] *= ~is_line[1:-1] | (shares[:-2] + shares[2:] > 0)
    return max(float(shares @ dofs) - min(SPARED, max(trial.dofs / 2 - 1, 0)), 0)


def crowding(trial: Trial) -> float:
    """Spikes, bursts and shredded curves all buy crowded segments."""
    return min(crowded_dofs(trial) / (CROWDED * trial.dofs), 1) ** 2


class Wandering:
    """The chance that a series without a model's changes would look the same.

    Its two rivals are AR(1) around the simplest model, and an autoregression of the
    steps from sample to sample, which covers random walks and cycles.
    """

    def __init__(self, gauge: Gauge, trials: Trials, gamma: float) -> None:
        """For the models near this penalty."""
        self._gauge, self._simplest = gauge, trials.simplest
        self._trials, self._gamma = trials, gamma

    def __call__(self, trial: Trial) -> float:
        gauge = self._gauge
        if not trial.found or trial.cost == 0:
            return 0.0
        correlations = [one.correlation for one in self._simplest.noises]
        rho = max(trial.mean(correlations), 0)
        score = trial.mean([one.score for one in trial.noises])
        lost = 1 - (self._trials(MELTING * self._gamma).found + 1) / (trial.found + 1)
        melted = min(max(MELTING * lost, 0), 1)
        price = MIMICRY + rho**2 * (2 * melted + min(max(score, 0), 3))

        def chance(deviances: list[float], changes: float) -> float:
            gains = [
                rival - own.deviance if own.squares else 0
                for rival, own in zip(deviances, trial.noises, strict=True)
            ]
            gain = trial.mean(gains) / gauge.pooled(trial.shares)
            # The price is rough, so its error grows like the root of the changes.
            error = math.sqrt(gauge.per_dof * (trial.found + 1))
            return float(expit((price * changes - gain) / error)) if changes > 0 else 0

        changes = gauge.per_dof * trial.found
        deviances, jumps = self._of_steps
        return max(
            chance(self._around_the_mean, changes) * gauge.grade(long_run_of(rho)),
            chance(deviances, changes - jumps - 1),  # its drift is a dof too
        )

    @cached_property
    def _around_the_mean(self) -> list[float]:
        size = self._gauge.size
        return [
            size * math.log(one.squares * (1 - one.correlation**2) or 1)
            + math.log(size)
            for one in self._simplest.noises
        ]

    @cached_property
    def _of_steps(self) -> tuple[list[float], int]:
        """Each channel's deviance, and the number of jumps that any of them has
        beside the known breaks."""
        family = self._gauge.family
        samples = family.samples
        found = [noise_of_steps(y, samples.weights) for y in samples.y.T]
        deviances = [noise.deviance * len(samples) / noise.size for noise, _ in found]
        is_jump = reduce(np.logical_or, (jumps for _, jumps in found))
        is_jump[family.known.starts - 1] = False
        return deviances, int(np.count_nonzero(is_jump))
