"""The warning of the paper's rule, where it seems to follow correlated noise."""

import math

import numpy as np

from .._common import public, warn_caller
from .._solvers import Family, ModelPath
from .noise import long_run_levels, pooled, rounding_cost
from .trials import Trial

# Half the gain that would make a dof significant, in units of ln n times the long-run
# variance, is still given the benefit of the doubt.
EVIDENCE, LENIENCY = 2.5, 2
# Thresholds change slowly along the path, so models that fall short of the last one
# by more than this factor are not judged.
SKIP_FACTOR = 2.0
# A smaller model is easily checked by eye, and too small to be sure about.
FEWEST_DOFS = 12


@public
class CorrelatedNoiseWarning(UserWarning):
    """Cross-validation chose a model that seems to follow autocorrelated noise."""


def warn_if_following_noise(path: ModelPath, family: Family, dofs: int) -> None:
    """Warn if most of a large model is far from significant, and the rest leaves
    correlated residuals."""
    size, rule = len(family.samples), family.settings.gamma
    if dofs < FEWEST_DOFS:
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
    """Its dofs, and the lag-1 autocorrelation of its noisiest channel."""
    size, channels = family.samples.y.shape
    evidence = EVIDENCE * math.log(size)
    floor = evidence * rounding_cost(family.samples, family.loss_power)
    # The upper end of a model's interval is what its weakest dofs gain.
    gains = LENIENCY * np.r_[path.gammas[1:], np.inf]
    white = path.rss * np.expm1(evidence / np.maximum(size - path.dofs, 1))
    hopeful = (path.dofs <= math.ceil(size / 2)) & (gains > white / channels)
    threshold = correlation = 0.0
    for index in np.flatnonzero(hopeful).tolist():
        if gains[index] * SKIP_FACTOR > threshold:
            trial = Trial(family, path.segmentation(index))
            levels = long_run_levels(family, trial)
            threshold = max(pooled(levels, evidence) * white[index], floor)
            correlation = trial.channels[np.argmax(levels)].lag_one
            if gains[index] > threshold:
                break
    return path.dofs[index], correlation
