"""How clearly a found jump beats the curves that have none.

docs/intervals.md has the formulas.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import block_diag

from .._common import Floats, Ints, Samples
from .curve import Curve

# The rival polynomial has up to so many more dofs than the two pieces together ...
FURTHER_DOFS = 2
# ... and the rival ramps are these shares of the two pieces' span wide.
RAMPS = np.array([1 / 8, 1 / 4, 1 / 2, 1])
# A ramp spans at least so many samples, or it would be the jump itself.
SHORTEST_RAMP = 24
# The pieces may also meet, so far from the jump as a share of the piece on that side.
KNOTS = 0, -0.05, 0.05, -0.12, 0.12, -0.25, 0.25, -0.5, 0.5
# Each dof costs this deviance, as in Akaike's criterion.
PER_DOF = 2.0


def scores_against_curves(curve: Curve, samples: Samples, noises: Floats) -> Floats:
    """By break and channel, the jump's z-score against its likeliest continuous rival.

    `noises` are the long-run variances at weight 1, by segment and channel. A kink or a
    known break gets an infinite score.
    """
    scores = np.full((len(curve.breaks), curve.n_channels), np.inf)
    bounds = np.r_[0, np.cumsum(curve.lengths)]
    for index in np.flatnonzero(curve.is_found & curve.is_jump):
        part, both = slice(bounds[index], bounds[index + 2]), slice(index, index + 2)
        t, lengths = samples.t[part], curve.lengths[both]
        x = (t - t[0]) / (t[-1] - t[0])
        dofs = curve.degrees[both] + 1
        apart = block_diag(*map(_piece, np.split(x, lengths[:1]), dofs))
        rivals = list(_rivals(x, lengths[0], dofs - 1))
        for channel, y in enumerate(samples.y[part].T):
            precisions = samples.weights[part] / noises[both, channel].repeat(lengths)
            if np.isfinite(precisions).all():
                own, *others = (
                    _deviance(one, y, precisions) for one in (apart, *rivals)
                )
                scores[index, channel] = np.sqrt(max(min(others) - own, 0))
    return scores


def _piece(x: Floats, dofs: int) -> Floats:
    """The columns of a polynomial on one piece's samples."""
    scaled = 2 * (x - x[0]) / (x[-1] - x[0] or 1) - 1
    return legendre.legvander(scaled, dofs - 1).astype(float)


def _rivals(x: Floats, start: int, degrees: Ints) -> Iterator[Floats]:
    """The designs of continuous curves, where the pieces part before sample `start`."""
    dofs, centre = int(degrees.sum()) + 2, (x[start - 1] + x[start]) / 2
    most = max(min(dofs + FURTHER_DOFS, len(x) // 2), 1)
    powers: Floats = legendre.legvander(2 * x - 1, most - 1).astype(float)
    for count in range(max(min(dofs, most) - 1, 1), most + 1):
        yield powers[:, :count]
    for width in RAMPS:
        if np.count_nonzero(np.abs(x - centre) < width / 2) >= SHORTEST_RAMP:
            ramp = np.tanh(2 * (x - centre) / float(width))
            yield from (np.c_[powers[:, :count], ramp] for count in {1, dofs - 1})
    for further in (0, 1) if dofs + 1 <= most else ():
        for shift in KNOTS:
            knot = centre + shift * (centre if shift < 0 else 1 - centre)
            sides = np.minimum(x - knot, 0) / knot, np.maximum(x - knot, 0) / (1 - knot)
            left, right = (
                np.vander(side, degree + further + 1)[:, :-1]
                for side, degree in zip(sides, degrees, strict=True)
            )
            yield np.c_[powers[:, 0], left, right]


def _deviance(design: Floats, y: Floats, precisions: Floats) -> float:
    """The weighted squares that least squares leaves, with the price of the dofs."""
    roots, y = np.sqrt(precisions), y - y[0]
    found = np.linalg.lstsq(design * roots[:, np.newaxis], y * roots, rcond=None)[0]
    return float(precisions @ (y - design @ found) ** 2) + PER_DOF * design.shape[1]
