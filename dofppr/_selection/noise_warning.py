"""The warning of the paper's rule, where it seems to follow correlated noise.

That rule stays exactly as released, its warning included. So this keeps a test of its
own, which does not move with the noise model.
"""

import math

import numpy as np

from .._common import Floats, public, warn_caller
from .._noise import long_run_of, rounding_cost
from .._solvers import Family, ModelPath
from .critical_values import pooled
from .robust import MANY
from .trials import Trial

# A dof is significant from this times ln n times the long-run variance. The warning
# errs towards silence, and accepts half of that.
CRITICAL_PER_LOG = 2.5


@public
class CorrelatedNoiseWarning(UserWarning):
    """Cross-validation chose a model that seems to follow autocorrelated noise."""


def warn_if_following_noise(path: ModelPath, family: Family, dofs: int) -> None:
    """Warn if most of a large model is far from significant, and the rest leaves
    correlated residuals. A small model is easily checked by eye."""
    size, rule = len(family.samples), family.settings.gamma
    if dofs < MANY:
        return
    supported, correlation = _largest_supported(path, family)
    if dofs > 3 * supported and correlation > 3 / math.sqrt(size):
        warn_caller(
            f"gamma={rule!r} spends {dofs} degrees of freedom on {size} samples and "
            "seems to follow autocorrelated noise. To find changepoints, use "
            "gamma='robust' or cv_loss='auto', or bound the model with nu_total.",
            CorrelatedNoiseWarning,
        )


def _largest_supported(path: ModelPath, family: Family) -> tuple[int, float]:
    """Return the dofs of the largest significant model, and the lag-1 autocorrelation
    of its noisiest channel."""
    size, channels = family.samples.y.shape
    critical_ratio = CRITICAL_PER_LOG * math.log(size)
    floor = critical_ratio * rounding_cost(family.samples, family.loss_power)
    # The upper end of a model's interval is what its weakest dofs gain.
    gains = 2 * np.r_[path.gammas[1:], np.inf]
    white = path.rss * np.expm1(critical_ratio / np.maximum(size - path.dofs, 1))
    possible = (path.dofs <= math.ceil(size / 2)) & (gains > white / channels)
    possible[-1] = True  # however many known breaks it has
    critical, correlation, is_squared = 0.0, 0.0, family.loss_power == 2
    for index in np.flatnonzero(possible).tolist():
        # Critical values change slowly, so skip a model far short of the last one.
        if gains[index] > critical / 2:
            trial = Trial(family, path.segmentation(index))
            found = [_long_run(trial, one, is_squared) for one in trial.residuals]
            total = float(np.vdot(trial.residuals, trial.residuals)) or 1
            levels = [level / total for level, _ in found]
            critical = max(pooled(levels, critical_ratio) * white[index], floor)
            correlation = found[np.argmax(levels)][1]
            if gains[index] > critical:
                break
    return path.dofs[index], correlation


def _long_run(trial: Trial, residuals: Floats, has_tails: bool) -> tuple[float, float]:
    """A channel's long-run variance, but for a common factor, and its correlation."""
    size, squares = len(residuals), float(residuals @ residuals)
    if squares == 0:
        return 0.0, 0.0
    lags = np.arange(2 * math.ceil(round(10 * math.log10(size)) / 2))
    seen = np.array([residuals[k:] @ residuals[: size - k] for k in lags]) / squares
    # Geyer's sum takes the lags in pairs, while these stay positive and do not rise.
    pairs = np.minimum.accumulate(seen[::2] + seen[1::2]).clip(0)
    rho = min(max(seen[1] + 1.5 * trial.dofs / size, 0), 1 - 1 / size)
    kurtosis = size * np.sum((residuals**2 / squares) ** 2)
    tails = min(max(kurtosis / 3, 1), 2) if has_tails else 1
    return squares * max(long_run_of(rho), 2 * pairs.sum() - 1) * tails, seen[1]
