"""Between the samples of one channel: three accounts of it, each with its share.

They are the pieces in white noise, the pieces plus a process, and a process alone. The
last serves where the pieces have only cut up a smooth curve.
"""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats
from .._results import Curve
from .candidates import chances, filter_all
from .processes import Process, processes_over
from .smoother import Smoother
from .track import Track

# The search gains about so much deviance on a smooth curve by each jump, and by each
# degree of a piece ...
PER_JUMP = 7
PER_DEGREE = 14
# ... and more where they crowd: the sum is divided by 1 - CROWDING * dofs / rows.
CROWDING = 1.5
# A process costs so many times ln(rows): beside the pieces, and alone.
BESIDE, ALONE = 2, 1
# White noise keeps all until a process gains its price, and nothing once it gains so
# much more.
HANDOVER = 6
MEMORIES = 4


class Account(NamedTuple):
    share: float
    process: Process
    ratio: float
    noise: float  # the variance of a row of the median weight

    def at(self, track: Track, values: Floats, t: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of a new row, given these values of the samples."""
        if not self.share:
            return np.zeros(len(t)), np.zeros(len(t))
        smoother = Smoother(self.process, self.ratio, track.t, values, track.noises)
        means, variances = smoother.at(t)
        return means, self.noise * (1 + variances)


class Blend(NamedTuple):
    beside: Account  # a process beside the pieces
    alone: Account

    @property
    def white(self) -> float:
        """The share of the pieces in white noise."""
        return max(1 - self.beside.share - self.alone.share, 0.0)

    def at(
        self, track: Track, curve: Curve, t: Floats, pieces: Floats
    ) -> tuple[Floats, Floats]:
        """What to add to the `pieces`, their values at t, and the variance of a new
        row. That leaves out the share of the white noise."""
        _, centre, scale = track.units
        fitted, steps = track.y - track.residuals, np.interp(t, track.times, track.t)
        pieces = (pieces - centre) / (scale or 1)

        # A jump may lie anywhere in its gap. Its mean over those places is the chord.
        before = track.times[1:-1].searchsorted(t, "right")
        gaps = np.cumsum(curve.lengths)[:-1][curve.is_jump] - 1
        has_jump = np.isin(before, gaps)
        passed = np.interp(t, track.times, np.arange(len(track))) - before
        jumps = np.diff(fitted)[before] * has_jump
        to_chord = (fitted[before] + passed * jumps - pieces) * has_jump

        beside, beside_variance = self.beside.at(track, track.residuals, steps)
        alone, alone_variance = self.alone.at(track, track.y, steps)
        shares = np.array([[self.white], [self.beside.share], [self.alone.share]])
        changes = np.array([np.zeros(len(t)), to_chord + beside, alone - pieces])
        change = (shares * changes).sum(axis=0)
        of_place = jumps**2 * passed * (1 - passed)
        variances = [of_place + to_chord**2, of_place + beside_variance, alone_variance]
        variance = (shares * (variances + (changes - change) ** 2)).sum(axis=0)
        return scale * change, scale**2 * variance


def fit_blend(track: Track, curve: Curve) -> Blend:
    span, rows = float(track.t[-1]), track.n_rows
    processes = processes_over(span, False, MEMORIES)
    processes += processes_over(span, True, MEMORIES)
    columns = np.column_stack([np.ones(len(track)), track.residuals, track.y])
    found = filter_all(track, processes, columns)
    squares = track.with_scatter(np.einsum("prcc->cpr", found.centred)[1:])
    deviances = (rows - 1) * np.log(squares) + found.logs
    deviances += np.log(found.grams[..., 0, 0])
    deviances[0, MEMORIES:] = np.inf  # what the pieces leave is not smooth

    weights, dofs = 1 / track.noises, curve.segmentation.total_dofs
    white = (rows - 1) * math.log(track.with_scatter(weights @ track.residuals**2))
    white += math.log(weights.sum())
    search = PER_JUMP * curve.is_jump.sum() + PER_DEGREE * curve.degrees.sum()
    search /= max(1 - CROWDING * dofs / rows, 1 / rows)
    prices = np.array([BESIDE, ALONE]) * math.log(rows) - [0, search]
    best = deviances.min(axis=(1, 2)) + prices
    shares = chances(best) * np.clip((white - best.min()) / HANDOVER, 0, 1)

    def account(index: int, free: int) -> Account:
        place = np.unravel_index(deviances[index].argmin(), found.ratios.shape)
        noise = squares[index][place] / max(free - 2, free / 2, 1)  # as in Student's t
        ratio = float(found.ratios[place])
        return Account(float(shares[index]), processes[place[0]], ratio, float(noise))

    return Blend(account(0, rows - dofs), account(1, rows - 1))
