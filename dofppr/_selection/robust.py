"""gamma="robust": the largest model whose dofs all gain more than its noise would."""

import math

import numpy as np

from .._common import public, warn_caller
from .._solvers import Family, ModelPath, Segmentation, solve_one
from .cross_validation import interior
from .noise import EVIDENCE, NoiseGauge, Verdict

# Thresholds change slowly along the path, so models that fall short of the last one
# by more than this factor are not judged.
SKIP_FACTOR = 2.0
# How far a penalty keeps clear of a threshold or of the end of an interval.
HEADROOM = 1.05
# Without the path the search only ever raises the penalty, so it starts this far below
# the local noise, or on noiseless data at a working unit's rounding.
LOW_START, NEGLIGIBLE = 0.7, 1e-30
# A smaller model is easily checked by eye, and too small to be sure about.
FEWEST_DOFS_TO_WARN = 12


@public
class CorrelatedNoiseWarning(UserWarning):
    """Cross-validation chose a model that seems to follow autocorrelated noise."""


def robust_gamma(path: ModelPath, family: Family) -> float:
    index, verdict = _largest_supported(path, family)
    index = _with_fewer_breaks(path, index, verdict.threshold)
    low, high = np.r_[path.gammas, np.inf][index : index + 2]
    if low * HEADROOM < verdict.threshold < high / HEADROOM:
        return verdict.threshold
    return float(interior(low, high))


def robust_without_path(family: Family) -> tuple[float, Segmentation]:
    """Raise the penalty from the local noise level until its model bears it out."""
    gauge = NoiseGauge(family)
    gamma = (
        max(gauge.evidence * _local_noise(family), gauge.floor)
        or NEGLIGIBLE * family.unit
    )
    while True:
        segmentation = solve_one(family, gamma)
        if segmentation.total_dofs > gauge.most_dofs:
            gamma *= 2
            continue
        threshold = gauge.judge(segmentation).threshold
        if threshold <= gamma or segmentation.total_dofs == 1:
            return gamma, segmentation
        gamma = HEADROOM * threshold


def warn_if_following_noise(path: ModelPath, family: Family, dofs: int) -> None:
    """Warn if most of a large model is far from significant, and the rest leaves
    correlated residuals."""
    size, rule = len(family.samples), family.settings.gamma
    if dofs < FEWEST_DOFS_TO_WARN:
        return
    index, verdict = _largest_supported(path, family, leniency=2)
    if dofs > 3 * path.dofs[index] and verdict.correlation > 3 / math.sqrt(size):
        warn_caller(
            f"gamma={rule!r} spends {dofs} degrees of freedom on {size} samples and "
            "seems to follow autocorrelated noise. To find changepoints, use "
            "gamma='robust', or bound the model with nu_total.",
            CorrelatedNoiseWarning,
        )


def _largest_supported(
    path: ModelPath, family: Family, leniency: float = 1
) -> tuple[int, Verdict]:
    gauge = NoiseGauge(family)
    # The upper end of a model's interval is what its weakest dofs gain.
    gains = leniency * np.r_[path.gammas[1:], np.inf]
    least = gauge.white_threshold(path.rss, path.dofs) / family.samples.y.shape[1]
    hopeful = (path.dofs <= gauge.most_dofs) & (gains > least)
    verdict = Verdict(0.0, 0.0)
    for index in np.flatnonzero(hopeful).tolist():
        if gains[index] * SKIP_FACTOR > verdict.threshold:
            verdict = gauge.judge(path.segmentation(index))
            if gains[index] > verdict.threshold:
                break
    return index, verdict


def _with_fewer_breaks(path: ModelPath, index: int, threshold: float) -> int:
    """Move to a larger model if it trades breaks for degrees at a gain.

    The path charges every dof alike, so it may cut one curve into two simpler ones.
    Only a break is searched for, though: a coefficient needs Schwarz's ln n alone, and
    the rest of the evidence is the break's.
    """
    sizes = path.dofs + (EVIDENCE - 1) * path.n_segments
    scores = path.rss + threshold / EVIDENCE * sizes
    rivals = (path.n_segments < path.n_segments[index]) & (path.dofs > path.dofs[index])
    best = int(np.argmin(np.where(rivals, scores, np.inf)))
    return best if rivals[best] and scores[best] < scores[index] else index


def _local_noise(family: Family) -> float:
    """The typical cost per sample and channel within runs of six, which few changes
    and no slow noise can reach."""
    size, channels = family.samples.y.shape
    starts = np.arange(0, max(size - 5, 1), 6)
    dofs = max(1, min(3, family.max_dofs, size // 2))
    _, costs = family.fit(Segmentation(starts, np.full_like(starts, dofs)))
    return LOW_START * float(np.median(costs)) / (6 - dofs) / channels
