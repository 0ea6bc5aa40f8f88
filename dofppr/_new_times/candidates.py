"""Kalman's filter on a track, for several processes at several strengths."""

from typing import NamedTuple

import numpy as np

from .._common import Floats
from .._kernels import N_RATIOS, filter_ratios
from .processes import COVARIANCE, LEVELS, SLOPES, Process
from .track import Track

# At this ratio of a process's variance to the noise's, every sample is interpolated.
HIGHEST_RATIO = 1e3
# Real series follow none of the processes, so their likelihood says too much. Its
# logarithm is divided by this.
TEMPER = 3


class Candidates(NamedTuple):
    """The filter's results by process and ratio, as `filter_ratios` returns them."""

    ratios: Floats
    grams: Floats
    logs: Floats
    states: Floats

    @property
    def last_means(self) -> tuple[Floats, Floats]:
        """The filtered level and slope at the last sample, with the columns first."""
        states = np.moveaxis(self.states, -1, 0)
        return states[LEVELS], states[SLOPES]

    @property
    def last_covariances(self) -> Floats:
        """The covariance matrix of the level and the slope at the last sample."""
        level, mixed, slope = COVARIANCE
        return self.states[..., [[level, mixed], [mixed, slope]]]

    @property
    def centred(self) -> Floats:
        """The grams with the first column, a constant, regressed out of the others."""
        grams = self.grams
        return grams - grams[..., :1] * grams[..., :1, :] / grams[..., :1, :1]


def filter_all(track: Track, processes: list[Process], columns: Floats) -> Candidates:
    """Filter the columns under each process, at ratios from negligible upwards."""
    ranges = [max(process.variance_over(track.t[-1]), 1) for process in processes]
    faintest = 1 / (len(track) * np.array(ranges))
    ratios = np.geomspace(faintest, HIGHEST_RATIO, N_RATIOS).T.copy()
    results = (
        filter_ratios(process.steps_through(track.t), own, track.noises, columns)
        for process, own in zip(processes, ratios, strict=True)
    )
    return Candidates(ratios, *map(np.array, zip(*results, strict=True)))


def chances(deviances: Floats, priors: Floats | float = 1.0) -> Floats:
    """Return tempered posterior probabilities, from minus twice the log-likelihoods."""
    odds = priors * np.exp((deviances.min() - deviances) / (2 * TEMPER))
    return odds / odds.sum()
