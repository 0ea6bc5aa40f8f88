"""The forecast beyond one end of one channel: a mixture of four accounts of it.

They are a line plus a process; the same less the largest jump; the same for the
logarithm; and the pieces in white noise. docs/forecast_model.md has the formulas, in
the order and with the letters of this module.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._common import Floats, as_indices
from .._noise import estimate_noise
from .._results import Curve
from .drift import Drift, fit_drift
from .growth import Growth, Logarithm
from .leverage import PieceErrors
from .reach import followed
from .track import Track, Units, gaps_with, in_steps

# Prices are deviances. Leaving the largest jump out costs so many times ln n.
PER_JUMP = 5.0
# The logarithm's log-odds are the deviance that it gains, over this.
LOG_TEMPER = 20.0
# The pieces pay for each break, beyond 2 ln n, and for each degree but the outer slope.
PER_BREAK, PER_DEGREE = 10.0, 7.0
# They have a head start, which a last piece of m samples lacks by 2 / sqrt(m) of it.
HEAD_START = 10.0
# A share under this is none, so that a clear line is exactly itself.
NEGLIGIBLE = 0.03
# With this correlation of the residuals, the forecast moves to the recent level in
# full.
CORRELATED = 0.3
# The move takes so many steps; and in white residuals also this share of the span.
LEAST_HANDOVER, HANDOVER = 0.25, 0.03


class Shares(NamedTuple):
    pieces: float
    logarithm: float  # of the rest
    without_jump: float  # of what is then left


class Forecaster(NamedTuple):
    """For one end. Horizons count from the outermost sample, in the solver's time, and
    all values are the trend's, in the caller's units."""

    units: Units
    drift: Drift
    without_jump: Drift | None
    growth: Growth | None
    shares: Shares
    start: float  # the fitted value at the outermost sample
    of_cycle: float  # its part that is the seasons' growth, which they then take over
    correlated: float  # from 0 for white residuals to 1
    handover: float  # in steps

    def values(
        self, horizons: Floats, piece: Callable[[Floats], Floats], reach: float
    ) -> Floats:
        """The forecast F. `piece` gives the outer piece's values by the horizon."""
        steps, share = in_steps(horizons, self.units.step), self.shares.pieces
        if share == 1 and (horizons <= reach).all():
            return piece(horizons)
        means = self.means(steps)
        offset = self.start - self.of_cycle - self.means(np.zeros(1))[0]
        target = means + (1 - self.correlated) * offset
        held = self.start - self.of_cycle * _eased(steps / LEAST_HANDOVER)
        of_processes = held + _eased(steps / self.handover) * (target - held)
        if not share:
            return of_processes
        # Beyond its reach, the piece goes on as the processes do.
        own = followed(horizons, reach)
        further = means - self.means(in_steps(own, self.units.step))
        return (1 - share) * of_processes + share * (piece(own) + further)

    def means(self, steps: Floats) -> Floats:
        """The processes' mean M, so many steps ahead."""
        means, shares = self.drift.mean_after(steps), self.shares
        if self.without_jump:
            means += shares.without_jump * (self.without_jump.mean_after(steps) - means)
        means = self.units.centre + self.units.scale * means
        if self.growth:
            means += shares.logarithm * (self.growth.median_after(steps) - means)
        return means

    def share_of_growth(self, horizons: Floats) -> Floats:
        """How far the seasons are a factor on the level. At the end they are none
        yet."""
        steps = in_steps(horizons, self.units.step)
        share = self.shares.logarithm * (1 - self.shares.pieces)
        return share * _eased(steps / LEAST_HANDOVER)

    def errors_around(self, values: Floats, horizons: Floats) -> Floats:
        """The mean squared error of these values for new rows, by the processes. The
        largest jump stays in their variance, since another may come."""
        step, centre, scale = self.units
        steps = in_steps(horizons, step)
        variances = scale**2 * self.drift.variance_after(steps)
        if self.growth:
            share, (grown, of_grown) = self.shares.logarithm, self.growth.after(steps)
            apart = grown - centre - scale * self.drift.mean_after(steps)
            variances += share * (of_grown - variances + (1 - share) * apart**2)
        return variances + (values - self.means(steps)) ** 2


def fit_forecaster(
    errors: PieceErrors, direction: int, logarithm: Logarithm | None
) -> Forecaster:
    """The forecaster of an end. That of the start is the mirrored series'."""
    curve, track = errors.curve, errors.track.facing(direction)
    drift, deviance = fit_drift(track)
    without_jump, growth, of_jump, of_logarithm = None, None, 0.0, 0.0
    if steady := _less_the_largest_jump(track, curve, direction):
        without_jump, own = fit_drift(steady)
        own += PER_JUMP * math.log(track.n_rows)
        of_jump, deviance = float(expit((deviance - own) / 2)), min(deviance, own)
    if logarithm:
        growth, own = logarithm.growth(direction)
        of_logarithm = float(expit((deviance - own) / LOG_TEMPER))
        deviance = min(deviance, own)
    outer = len(curve.breaks) if direction > 0 else 0
    of_pieces = expit((deviance - _deviance_of_pieces(track, curve, outer)) / 2)
    of_pieces = np.interp(of_pieces, [NEGLIGIBLE, 1 - NEGLIGIBLE], [0, 1])
    of_pieces = 1.0 if errors.is_exact(outer) else float(of_pieces)

    correlated = min(max(_correlation(errors.track, curve) / CORRELATED, 0), 1)
    _, centre, scale = track.units
    last = centre + scale * float(track.y[-1])
    return Forecaster(
        track.units,
        drift,
        without_jump,
        growth,
        Shares(of_pieces, of_logarithm, of_jump),
        start=centre + scale * float(track.fitted[-1]),
        of_cycle=of_logarithm * (last - growth.last) if growth else 0.0,
        correlated=correlated,
        handover=LEAST_HANDOVER + (1 - correlated) * HANDOVER * float(track.t[-1]),
    )


def _eased(x: Floats) -> Floats:
    """From 0 towards 1, without a kink at the start."""
    return -np.expm1(-(np.minimum(x, 10) ** 2))


def _less_the_largest_jump(track: Track, curve: Curve, direction: int) -> Track | None:
    """The track as if that jump had come before it. A process would read it as
    drift."""
    starts = gaps_with(curve, curve.is_jump) + 1
    if not len(starts):
        return None
    starts = starts if direction > 0 else len(track) - starts
    sizes = np.diff(track.fitted)[starts - 1]
    largest = np.abs(sizes).argmax()
    before = np.arange(len(track)) < starts[largest]
    return replace(track, y=track.y + sizes[largest] * before)


def _deviance_of_pieces(track: Track, curve: Curve, outer: int) -> float:
    """The restricted deviance of the pieces in white noise, with their price P."""
    n, weights = track.n_rows, 1 / track.noises
    t = track.t - np.average(track.t, weights=weights)
    squares = track.with_scatter(weights @ track.residuals**2)
    white = (n - 2) * math.log(squares) + math.log(weights.sum() * (weights @ t**2))
    degrees = curve.degrees.sum() - min(curve.degrees[outer], 1)
    search = (PER_BREAK + 2 * math.log(n)) * len(curve.breaks) + PER_DEGREE * degrees
    search /= max(1 - curve.segmentation.total_dofs / n, 1 / n)
    return white + search - HEAD_START * (1 - 2 / math.sqrt(curve.lengths[outer]))


def _correlation(track: Track, curve: Curve) -> float:
    """That of neighbouring residuals, as far as it exceeds chance."""
    starts, dofs, _ = curve.segmentation
    residuals = track.residuals / np.sqrt(track.noises)
    return estimate_noise(residuals, as_indices(starts), as_indices(dofs)).correlation
