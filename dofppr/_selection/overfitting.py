"""Two signs that a model has fitted its noise, so that its residuals look white.

Each is a share from 0 to 1. docs/rules.md says how the constants were tuned.
"""

import math
from functools import cached_property, reduce

import numpy as np
from scipy.special import expit

from .._noise import long_run_of, noise_of_steps
from .critical_values import LikelihoodRatioTest
from .trials import Trial, Trials

# A segment with fewer rows per dof is short: it cannot be told from noise.
ROWS_PER_DOF = 3
# Beside lasting changes, so many dofs of short segments may be a real pulse or edge.
EXEMPT_DOFS = 2
# The sign is complete once this share of all dofs is in short segments.
FULL_SHARE = 0.42
# Segments fit AR(1) noise better than its own law does, so under that null a change
# still gains a likelihood ratio of up to NULL_GAIN + rho**2 (2 m + z). Here rho is the
# series' lag-1 autocorrelation, and z the z-score of the residuals', from 0 to 3.
NULL_GAIN = 6.0
# Such changes are unstable: k times the penalty removes at least 1 / k of them. For
# this k, m is k times the share of the dofs that it removes, from 0 to 1.
PENALTY_FACTOR = 3
# Slow noise under white noise needs further lags, and segments imitate it better still:
# at m = 1, they gain this.
GAIN_ON_MORE_LAGS = 10.0
# That null counts as those lags come to raise the long-run variance so many times.
SLOWER = 1.0, 1.3


def _short_segment_dofs(trial: Trial) -> float:
    """Count the dofs in short segments, less those that are exempt."""
    dofs, knots = trial.segmentation.dofs, trial.segmentation.knots
    if (rows_per_dof := trial.rows / dofs).min() >= ROWS_PER_DOF:
        return 0.0
    shares = (ROWS_PER_DOF - rows_per_dof).clip(0, 1)
    if knots is not None:
        # Joined pieces fit a step by a brief line between two long pieces.
        is_line = (dofs == 2) & ~np.isnan(knots)
        shares[1:-1] *= ~is_line[1:-1] | (shares[:-2] + shares[2:] > 0)
    return max(float(shares @ dofs) - min(EXEMPT_DOFS, max(trial.dofs / 2 - 1, 0)), 0)


def short_segment_share(trial: Trial) -> float:
    """Return the squared share of the dofs in short segments, 1 from `FULL_SHARE`.

    Spikes, bursts and overfitted curves all lead to short segments.
    """
    return min(_short_segment_dofs(trial) / (FULL_SHARE * trial.dofs), 1) ** 2


class AutoregressiveNull:
    """Called with a model, gives the probability that its changes are only noise.

    There are three null hypotheses, of which the likeliest counts: AR(1) around the
    simplest model, an autoregression of more lags around it, and one of the first
    differences, which covers random walks and cycles.
    """

    def __init__(self, test: LikelihoodRatioTest, trials: Trials, gamma: float) -> None:
        """Prepare to test the models near the penalty `gamma`."""
        self._test, self._simplest = test, trials.simplest
        self._trials, self._gamma = trials, gamma

    def __call__(self, trial: Trial) -> float:
        test = self._test
        if not trial.added_dofs or trial.cost == 0:
            return 0.0
        correlations = [one.correlation for one in self._simplest.noises]
        rho = max(trial.mean(correlations), 0)
        score = trial.mean([one.score for one in trial.noises])
        coarser = self._trials(PENALTY_FACTOR * self._gamma)
        lost = 1 - (coarser.added_dofs + 1) / (trial.added_dofs + 1)
        instability = min(max(PENALTY_FACTOR * lost, 0), 1)
        price = NULL_GAIN + rho**2 * (2 * instability + min(max(score, 0), 3))

        def probability(deviances: list[float], changes: float, price: float) -> float:
            gains = [
                null - own.deviance if own.squares else 0
                for null, own in zip(deviances, trial.noises, strict=True)
            ]
            gain = trial.mean(gains) / test.pooled(trial.shares)
            # The price is rough, so its error grows like the root of the changes.
            error = math.sqrt(test.per_dof * (trial.added_dofs + 1))
            return float(expit((price * changes - gain) / error)) if changes > 0 else 0

        changes = test.per_dof * trial.added_dofs
        deviances, jumps = self._differenced_fit
        on_more_lags = NULL_GAIN + (GAIN_ON_MORE_LAGS - NULL_GAIN) * instability
        noises = self._simplest.noises
        beyond_one_lag = [
            one.long_run / long_run_of(max(one.correlation, 0)) for one in noises
        ]
        slowness = float(np.interp(trial.mean(beyond_one_lag), SLOWER, [0, 1]))
        return max(
            probability(self._ar1_deviances, changes, price)
            * test.severity(long_run_of(rho)),
            probability(deviances, changes - jumps - 1, price),  # less its drift
            probability([one.deviance for one in noises], changes, on_more_lags)
            * slowness,
        )

    @cached_property
    def _ar1_deviances(self) -> list[float]:
        """Each channel's deviance as AR(1) noise around the simplest model."""
        size = self._test.n_samples
        return [
            size * math.log(one.squares * (1 - one.correlation**2) or 1)
            + math.log(size)
            for one in self._simplest.noises
        ]

    @cached_property
    def _differenced_fit(self) -> tuple[list[float], int]:
        """Each channel's deviance as an autoregression of its first differences, and
        the number of jumps that any of them has beside the known breaks."""
        family = self._test.family
        samples = family.samples
        found = [noise_of_steps(y, samples.weights) for y in samples.y.T]
        deviances = [noise.deviance * len(samples) / noise.size for noise, _ in found]
        is_jump = reduce(np.logical_or, (jumps for _, jumps in found))
        is_jump[family.known.starts - 1] = False
        return deviances, int(np.count_nonzero(is_jump))
