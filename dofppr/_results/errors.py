"""From what a fit leaves of one channel to the noise that its errors assume."""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats, Ints
from .._noise import Dispersion, Noise, estimate_noise, long_run_of

# A short series hides even a strong correlation. So intervals allow for one from a
# score of DOUBT sqrt(ln(samples / SHORT)), and in full once that is ONSET higher.
DOUBT, SHORT, ONSET = 1.3, 20, 0.25
# They raise it by so many of its standard errors, up to this.
CAUTION, MOST_CORRELATION = 1.3, 0.9


class Leftover(NamedTuple):
    """What a fit leaves of one channel, times the roots of the rows' weights."""

    residuals: Floats  # of the samples
    starts: Ints
    dofs: Ints
    rows: Ints
    scatter: Floats  # by segment, the squares of the rows around their samples
    other_dofs: int  # beyond the segments'


class Errors(NamedTuple):
    """The noise that standard errors assume, by segment, for the median weight."""

    noise: Noise
    variances: Floats
    within: Floats  # among the rows at one time
    dofs: Floats  # of Student's t for an interval


def errors_of(
    left: Leftover, dispersion: Dispersion, is_cautious: bool = False
) -> Errors:
    """The noise that a fit's residuals show, or a slower one if it is cautious."""
    residuals, starts, dofs, rows, scatter, other_dofs = left
    lengths = np.diff(starts, append=len(residuals))
    squares = np.add.reduceat(residuals**2, starts) + scatter
    spare = rows - dofs - other_dofs * rows / rows.sum()
    by_segment = dispersion.variances
    residuals = dispersion.standardized(residuals, lengths, squares, spare)
    noise = estimate_noise(residuals, starts, dofs)
    if is_cautious:
        noise = _with_caution(noise, dispersion.caution)
    taken = dofs * (_variance_of_means(noise.long_run, lengths / dofs) - 1)
    variances = by_segment(squares, np.maximum(spare - taken, spare / 4))[0]
    within = variances
    if noise.partials and len(residuals) < rows.sum():
        within = by_segment(scatter, (rows - lengths).astype(float))[0]
    # The long-run variance is that much less certain than a variance.
    counts, beyond = by_segment(squares, spare)[1], max(noise.long_run - 1, 0)
    certain = np.maximum(counts / (1 + 2 * beyond), np.minimum(counts, 2))
    return Errors(noise, variances, within, np.where(certain > 0, certain, np.nan))


def _with_caution(noise: Noise, caution: float) -> Noise:
    """The noise, with its first correlation raised by what a short series may hide."""
    least = DOUBT * math.sqrt(max(math.log(noise.size / SHORT), 0))
    beyond = noise.score - min(least, math.sqrt(math.log(noise.size)))
    share = caution * min(beyond / ONSET, 1)
    if share <= 0:  # a correlation that would narrow them is not relied on
        return noise if noise.long_run > 1 else noise._replace(partials=[])
    raised = noise.first + CAUTION * (1 - noise.first**2) * noise.first / noise.score
    first = max(share * min(raised, MOST_CORRELATION), noise.correlation)
    return noise._replace(partials=[first, *noise.partials[1:]])


def _variance_of_means(long_run: float, lengths: Floats) -> Floats:
    """The variance of a mean of so many samples of AR(1) noise, over that in white
    noise. A dof takes about that much out of the residuals."""
    rho = max(long_run - 1, 0) / (long_run + 1)
    lengths = np.maximum(lengths, 1)
    lost_at_the_ends = 2 * rho * (1 - rho**lengths) / (1 - rho) ** 2
    return long_run_of(rho) - lost_at_the_ends / lengths
