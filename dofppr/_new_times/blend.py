"""Between the samples of one channel: a mixture of three models of it.

They are the pieces in white noise, the pieces plus a process, and a process alone but
for any clear jumps. The last serves where the pieces have only cut up a smooth curve or
slow noise.
"""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats
from .._noise import noise_of_steps
from .._results import Curve
from .candidates import chances, filter_all
from .processes import Process, processes_over
from .smoother import Smoother
from .track import Track, gaps_with

# The search gains about so much deviance on a smooth curve by each jump, and by each
# degree of a piece ...
PER_JUMP = 7
PER_DEGREE = 11
# ... and more with many dofs: the sum is divided by 1 - SATURATION * dofs / rows.
SATURATION = 1.5
# In units of ln(rows): the prices of a process beside the pieces, of one alone, and of
# each jump that the latter keeps.
BESIDE, ALONE, KEPT_JUMP = 2, 1, 5
# White noise has all the weight until a process gains its price, and none once it gains
# so much more.
RAMP_WIDTH = 6
MEMORIES = 4


class Component(NamedTuple):
    """One process of the mixture, with its weight and its fitted variances."""

    share: float
    process: Process
    ratio: float
    noise: float  # the variance of a row of the median weight

    def at(self, track: Track, values: Floats, t: Floats) -> tuple[Floats, Floats]:
        """Return a new row's mean and variance at t, given the samples' `values`."""
        if not self.share:
            return np.zeros(len(t)), np.zeros(len(t))
        smoother = Smoother(self.process, self.ratio, track.t, values, track.noises)
        means, variances = smoother.at(t)
        return means, self.noise * (1 + variances)


class Blend(NamedTuple):
    """The mixture for one channel: a process beside the pieces, and one alone."""

    beside: Component
    alone: Component
    kept: list[int]  # the gaps whose jumps the process alone keeps

    @property
    def white(self) -> float:
        """The share of the pieces in white noise."""
        return max(1 - self.beside.share - self.alone.share, 0.0)

    def at(
        self, track: Track, curve: Curve, t: Floats, pieces: Floats
    ) -> tuple[Floats, Floats]:
        """Return what to add to `pieces`, the curve's values at t, and the variance of
        a new row. That leaves out the share of the white noise."""
        centre, scale = track.units.centre, track.units.scale
        pieces = (pieces - centre) / (scale or 1)
        steps = np.interp(t, track.times, track.t)

        # A found jump may lie anywhere in its gap. Its mean over those is the chord.
        gaps = track.times[1:-1].searchsorted(t, "right")
        passed = np.interp(t, track.times, np.arange(len(track))) - gaps
        has_jump = np.isin(gaps, gaps_with(curve, curve.is_jump & curve.is_found))
        to_chord = (np.interp(t, track.times, track.fitted) - pieces) * has_jump
        of_place = np.diff(track.fitted)[gaps] ** 2 * passed * (1 - passed) * has_jump

        beside, of_beside = self.beside.at(track, track.residuals, steps)
        stairs = _stairs(track, self.kept)
        alone, of_alone = self.alone.at(track, track.y - stairs, steps)
        is_known = np.isin(gaps, gaps_with(curve, ~curve.is_found))
        is_past = curve.segments_at(t) > curve.segments_at(track.times[gaps])
        passed = np.where(is_known, is_past, passed)
        alone += stairs[gaps] + passed * np.diff(stairs)[gaps]
        of_alone += of_place * np.isin(gaps, self.kept)

        shares = np.array([[self.white], [self.beside.share], [self.alone.share]])
        changes = np.array([np.zeros(len(t)), to_chord + beside, alone - pieces])
        variances = np.array([of_place + to_chord**2, of_place + of_beside, of_alone])
        change = (shares * changes).sum(axis=0)
        variance = (shares * (variances + (changes - change) ** 2)).sum(axis=0)
        return scale * change, scale**2 * variance


class Likeliest(NamedTuple):
    """The process and the ratio with the least deviance, for one column."""

    deviance: float
    process: Process
    ratio: float
    squares: float

    def component(self, share: float, dofs_left: int) -> Component:
        noise = self.squares / max(dofs_left - 2, dofs_left / 2, 1)  # as in Student's t
        return Component(float(share), self.process, self.ratio, noise)


def fit_blend(track: Track, curve: Curve) -> Blend:
    rows, dofs = track.n_rows, curve.segmentation.total_dofs
    search = float(PER_JUMP * curve.is_jump.sum() + PER_DEGREE * curve.degrees.sum())
    search /= max(1 - SATURATION * dofs / rows, 1 / rows)
    if dofs >= rows:  # pieces through every row explain nothing
        search = math.inf
    weights, unit = 1 / track.noises, math.log(rows)
    squares = track.with_scatter(weights @ track.residuals**2)
    white = (rows - 1) * math.log(squares) + math.log(weights.sum()) + search

    gaps = gaps_with(curve, curve.is_jump)
    clear = gaps[noise_of_steps(track.y, weights)[1][gaps]].tolist()
    left = track.y - _stairs(track, clear)
    beside, with_jumps = _likeliest(track, False, track.residuals, left)
    [alone], kept = _likeliest(track, True, track.y), []
    if clear:
        alone = min(alone, *_likeliest(track, False, track.y))
    priced = with_jumps.deviance + KEPT_JUMP * unit * len(clear)
    if priced < alone.deviance:
        alone, kept = with_jumps._replace(deviance=priced), clear

    prices = [BESIDE * unit + search, ALONE * unit]
    deviances = np.add([beside.deviance, alone.deviance], prices)
    shares = chances(deviances) * np.clip((white - deviances.min()) / RAMP_WIDTH, 0, 1)
    return Blend(
        beside.component(shares[0], rows - dofs),
        alone.component(shares[1], rows - 1 - len(kept)),
        kept,
    )


def _likeliest(track: Track, is_smooth: bool, *values: Floats) -> list[Likeliest]:
    """Return the best process for each of one or two columns, with its own constant."""
    processes = processes_over(track.t[-1], is_smooth, MEMORIES)
    columns = np.column_stack([np.ones(len(track)), values[0], values[-1]])
    found, result = filter_all(track, processes, columns), []
    for column in range(1, len(values) + 1):
        squares = track.with_scatter(found.centred[..., column, column])
        deviances = (track.n_rows - 1) * np.log(squares) + found.logs
        deviances += np.log(found.grams[..., 0, 0])
        at = np.unravel_index(deviances.argmin(), deviances.shape)
        deviance, ratio, left = (
            float(one[at]) for one in (deviances, found.ratios, squares)
        )
        result.append(Likeliest(deviance, processes[at[0]], ratio, left))
    return result


def _stairs(track: Track, gaps: list[int]) -> Floats:
    """The pieces' jumps in these gaps, summed up to each sample."""
    jumps = np.zeros(len(track))
    jumps[1:][gaps] = np.diff(track.fitted)[gaps]
    return np.cumsum(jumps)
