"""The jump at a known break, where the pieces beside it may mislead.

docs/intervals.md has the formulas.
"""

import numpy as np

from .._common import Floats, Ints, Mask, warn_caller
from .curve import Curve
from .uncertainty import Measured, Uncertainty

# The correction for one more degree counts by at least this share between straight
# lines, and by the second on a curve. It counts by half of the rest where its squared
# z-score is HALFWAY. These trade the test's size on curves against its power on lines.
OF_STRAIGHT, OF_CURVED, HALFWAY = 0.1, 0.5, 2.5
# Two lines come to count as a curve as the z-score of their change in slope goes from
# the first of these to the second.
BENT = 2.0, 3.5
# A piece of fewer samples between a found and a known break says little of the latter.
FEWEST_SAMPLES = 6


def with_further_degrees(
    curve: Curve, is_tested: Mask, count: int, max_degree: int
) -> Ints:
    """The dofs, with `count` more beside each tested break as far as that can be."""
    dofs, touches = curve.degrees + 1, np.r_[False, is_tested] | np.r_[is_tested, False]
    most = np.maximum(np.minimum(curve.lengths, max_degree + 1), dofs)
    return np.minimum(dofs + count * touches, most)


def curvedness(curve: Curve, scores: Floats) -> Floats:
    """By segment and channel, from 0 to 1: how clearly the series is no straight line
    around the segment's start. `scores` are the z-scores of the changes in slope."""
    has_found_end = np.r_[False, curve.is_found] | np.r_[curve.is_found, False]
    is_curved = (curve.degrees > 1) | has_found_end
    bent = np.interp(np.nan_to_num(np.abs(scores)), BENT, [0, 1])
    return np.maximum(bent, (is_curved | np.roll(is_curved, 1))[:, np.newaxis])


def bias_aware(estimates: list[Measured], curvedness: Floats) -> Measured:
    """One estimate of the jumps, from the estimates with no, one and two further
    degrees.

    Between straight lines, the first further degree counts as far as the data call for
    it. On a curve it counts in full, and the second as far as they call for that.
    """
    own, one_more, two_more = estimates
    straight = np.array(_corrected(own, one_more, OF_STRAIGHT))
    curved = np.array(_corrected(one_more, two_more, OF_CURVED))
    shifts, errors = straight + curvedness * (curved - straight)
    # A further degree may leave no residual to tell its error by.
    shifts, errors = np.where(np.isnan(errors), own[:2], [shifts, errors])
    return Measured(shifts, errors, own.dofs)


def _corrected(own: Measured, larger: Measured, least: float) -> tuple[Floats, Floats]:
    """The shifts, moved towards those of the larger model, and their wider errors."""
    moves = larger.shifts - own.shifts
    variances = np.maximum(larger.errors**2 - own.errors**2, 0)
    evidence = moves**2 / (moves**2 + HALFWAY * variances + np.finfo(float).tiny)
    shares = least + (1 - least) * evidence
    return own.shifts + shares * moves, np.sqrt(own.errors**2 + shares**2 * variances)


def beside_found_changes(fit: Uncertainty, is_tested: Mask) -> tuple[Floats, Floats]:
    """By break and channel: the additions to a known jump and to its variance, where a
    found change lies right beside the break. Each such break gets a warning.

    The brief piece between them may hold that change's edge. So its sample nearest to
    the known break takes its place, and the range of its samples counts as error.
    """
    curve, rows, starts = fit.curve, fit.rows, fit.curve.segmentation.starts
    shifts, variances = np.zeros((2, len(is_tested), curve.n_channels))
    is_brief = (curve.lengths > 0) & (curve.lengths < FEWEST_SAMPLES)
    is_found = np.r_[False, curve.is_found, False]
    is_tested = is_tested & curve.is_jump
    before = is_tested & (is_brief & is_found[:-1])[:-1]
    after = is_tested & (is_brief & is_found[1:])[1:]
    if not (before | after).any():
        return shifts, variances
    means = rows.split(rows.y)[0]
    for side, has_brief in enumerate((before, after)):
        for index in np.flatnonzero(has_brief):
            segment = np.array([index + side])
            own = means[starts[index + side] :][: curve.lengths[index + side]]
            at_break = curve.pieces.values(segment, curve.breaks[[index]])[0]
            shifts[index] += own[0] - at_break if side else at_break - own[-1]
            variances[index] += np.ptp(own, axis=0) ** 2
    dates = ", ".join(curve.axis.format(curve.breaks[before | after][:3]))
    warn_caller(
        f"A further change lies beside the known break at {dates}, within "
        f"{FEWEST_SAMPLES - 1} samples, and its effect can hardly be told from that "
        "one. Check the date, or leave out the rows between them."
    )
    return shifts, variances
