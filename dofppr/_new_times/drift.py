"""Where a track goes after its last sample, from the track alone.

Each candidate is a line plus a process plus white noise. The result is their average,
by their restricted likelihood. At a horizon h, a candidate's forecast is a sum over
five factors: 1, the a and b of its step over h, h itself, and h as the drift fades.
"""

import math
from typing import NamedTuple

import numpy as np

from .._common import Floats
from .candidates import Candidates, chances, filter_all
from .processes import Process, processes_over
from .track import Track

# The prior odds against the random walk: of each level that reverts, and of each slope.
REVERTING_ODDS, SMOOTH_ODDS = 0.1, 0.5
# A recent slope often ends at a turning point, so only this share of it is carried on.
RECENT_SLOPE = 0.4
# A drift of z standard errors is shrunk by z**2 / (z**2 + 1 + SHRINKAGE * w**2), where
# w is the process's share in its variance. Of what is left, the same factor lasts, and
# the rest fades over the span of the track.
SHRINKAGE = 10


class Drift(NamedTuple):
    """The averaged forecast. Its arrays have a row per process, in which that one's
    ratios are summed by their probabilities."""

    processes: list[Process]
    fading: float
    level: float  # what the means are measured from
    means: Floats  # by factor
    moments: Floats  # the second ones, by two factors
    strengths: Floats  # of what the steps add to the variance

    def mean_after(self, horizons: Floats) -> Floats:
        """Return the mean of a new row at each horizon."""
        memories = np.array([[one.memory] for one in self.processes])
        is_smooth = np.array([one.is_smooth for one in self.processes])
        lost = -np.expm1(-horizons / memories)
        one, a, b, lasting, fading = self.means.T
        of_lost = np.where(is_smooth, b * np.nan_to_num(memories[:, 0], posinf=0), -a)
        faded = -self.fading * np.expm1(-horizons / self.fading)
        drift = lasting.sum() * horizons + fading.sum() * faded
        return (
            self.level + (one + a).sum() + np.einsum("p,ph->h", of_lost, lost) + drift
        )

    def variance_after(self, horizons: Floats) -> Floats:
        """Return the variance of a new row at each horizon."""
        mean, square = np.zeros((2, len(horizons)))
        faded = -self.fading * np.expm1(-horizons / self.fading)
        for index, process in enumerate(self.processes):
            a, b, _, added = process.steps(horizons).T[:4]
            factors = np.column_stack([np.ones(len(a)), a, b, horizons, faded])
            mean += (factors * self.means[index]).sum(axis=1)
            square += np.einsum("ij,jk,ik->i", factors, self.moments[index], factors)
            square += self.strengths[index] * added
        return np.maximum(square - mean**2, 0)


class Lines(NamedTuple):
    """Each candidate's regression of the signal on a constant and the time."""

    weight: Floats
    mean_time: Floats
    mean_signal: Floats
    spread: Floats  # the time's squares around its mean
    slope: Floats
    squares: Floats  # those left over


def fit_drift(track: Track) -> tuple[Drift, float]:
    """Return the averaged forecast, and the deviance of its likeliest candidate."""
    span, level = float(track.t[-1]), float(track.y[-1])
    others = processes_over(span, False, 4) + processes_over(span, True, 3)
    processes = [Process(False, math.inf), *others]
    odds = [1, *(SMOOTH_ODDS if one.is_smooth else REVERTING_ODDS for one in others)]
    columns = np.column_stack([np.ones(len(track)), track.t - span, track.y - level])
    found = filter_all(track, processes, columns)
    lines, free = _lines(track, found), track.n_rows - 2

    deviances = free * np.log(lines.squares) + found.logs
    deviances += np.log(lines.weight * lines.spread)
    chance = chances(deviances, np.c_[odds])
    scores = lines.slope**2 * lines.spread * free / lines.squares
    of_process = 1 - lines.spread / lines.spread.max()
    sure = scores / (scores + 1 + SHRINKAGE * of_process**2)
    drift = lines.slope * sure
    noise = lines.squares / max(free - 2, free / 2)  # as in Student's t

    of_ones, of_time, of_signal = _not_foreseen(found)
    of_slope = of_time - lines.mean_time[..., np.newaxis] * of_ones
    means = lines.mean_signal[..., np.newaxis] * of_ones - of_signal
    means += drift[..., np.newaxis] * of_slope
    means[..., 2] *= RECENT_SLOPE
    means[..., 3], means[..., 4] = sure * drift, (1 - sure) * drift

    moments = (
        _outer_sum(chance, means)
        + _outer_sum(chance * noise / lines.weight, of_ones)
        + _outer_sum(chance * noise / lines.spread, of_slope)
        + _outer_sum(chance * (lines.slope - drift) ** 2, of_slope)
    )
    covariances = found.last_covariances
    moments[:, 1:3, 1:3] += np.einsum("pr,prij->pij", chance * noise, covariances)
    moments[:, 0, 0] += (chance * noise).sum(axis=1)
    strengths = (chance * noise * found.ratios).sum(axis=1)
    means = np.einsum("pr,pri->pi", chance, means)
    forecast = Drift(processes, span, level, means, moments, strengths)
    return forecast, float(deviances.min())


def _lines(track: Track, found: Candidates) -> Lines:
    weight, of_time, of_signal = np.moveaxis(found.grams[..., 0, :], -1, 0)
    centred = found.centred
    spread = np.maximum(centred[..., 1, 1], np.spacing(found.grams[..., 1, 1]))
    slope = centred[..., 1, 2] / spread
    squares = track.with_scatter(centred[..., 2, 2] - slope**2 * spread)
    return Lines(weight, of_time / weight, of_signal / weight, spread, slope, squares)


def _not_foreseen(found: Candidates) -> Floats:
    """Return a column's later value less the filter's forecast of it, by column,
    candidate and factor. The signal's later value is unknown, and counts as 0."""
    levels, slopes = found.last_means
    result = np.zeros((3, *found.ratios.shape, 5))
    result[..., 1], result[..., 2] = -levels, -slopes
    result[0, ..., 0] = result[1, ..., 3] = 1
    return result


def _outer_sum(weights: Floats, vectors: Floats) -> Floats:
    return np.einsum("pr,pri,prj->pij", weights, vectors, vectors)
