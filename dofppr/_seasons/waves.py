"""Square waves and saw teeth: pieces that repeat, which their owners want as pieces."""

import math

import numpy as np

from .._common import Cycle, Floats, Samples, as_indices, harmonics
from .._noise import estimate_noise
from .._solvers import Settings, family_for, objective_of, solve_one
from .detrending import Residuals
from .pilot import Pilot

# A turn is judged by so many bins of its phases, and harmonics, at most.
MOST_BINS, MOST_HARMONICS = 400, 40
# A flat or straight stretch is long with so many samples. A wave has few in a turn.
LONG, MOST_STRETCHES = 5, 8
# A long turn may also spend so many samples in twenty on its edges.
EDGES = 2
STRAIGHT = Settings(0.0, max_degree=1)


def is_exactly_pieces(samples: Samples) -> bool:
    """Whether nearly all runs of five evenly spaced samples lie on a cubic, to
    rounding."""
    left = np.abs(np.diff(samples.y, 4, axis=0)).max(axis=1)
    return bool(np.mean(left <= 1e-12 * np.abs(samples.y).max()) > 0.75)


def repeats_pieces(pilot: Pilot, cycle: Cycle) -> bool:
    """Whether a few long lines describe one turn better than harmonics do."""
    rows = pilot.design.observations
    per_turn = cycle.length * (len(rows.first) - 1) / (rows.t[-1] - rows.t[0])
    if (count := min(round(per_turn), MOST_BINS)) < 2 * LONG:
        return False
    turn, noise = _mean_turn(pilot, cycle, count)
    family, gamma = family_for(turn, STRAIGHT), 2 * math.log(len(rows)) * noise
    found = solve_one(family, gamma)
    lengths = np.diff(found.starts, append=len(turn)) * per_turn / len(turn)
    short = lengths[lengths < LONG - 0.5]
    if (
        len(lengths) - len(short) > MOST_STRETCHES
        or short.sum() > per_turn // 20 * EDGES
    ):
        return False
    return objective_of(family, found, gamma) < _objective_of_harmonics(turn, gamma / 2)


def _mean_turn(pilot: Pilot, cycle: Cycle, count: int) -> tuple[Samples, float]:
    """The detrended signal's means in bins of the phase, from their largest step on;
    and the long-run variance of a row around those."""
    design, is_kept = pilot.design, pilot.is_kept
    rows = design.observations
    detrend = Residuals(rows, is_kept, pilot.segmentation, Settings(0.0))
    # A wave's harmonics may have been found as cycles of their own.
    cycles = sum(design.cycle_of(one)[0] for one in {c.length for c in design.cycles})
    y = (detrend.of_rows(design.left) + cycles)[is_kept]
    phases, weights = design.phases(cycle)[is_kept], rows.weights[is_kept]
    seen, bins = np.unique(
        np.rint((phases - phases[0]) * count) % count, return_inverse=True
    )
    totals = np.bincount(bins, weights).astype(float)
    means = np.column_stack([np.bincount(bins, weights * one) / totals for one in y.T])
    left = (y - means[bins]) * np.sqrt(weights)[:, np.newaxis]
    whole = as_indices([0]), as_indices([1])
    noises = [estimate_noise(one, *whole) for one in left.T]
    squares = sum(one.squares * one.peak_long_run for one in noises)
    least = 1e-9 * float(totals @ (means**2).sum(axis=1))
    noise = max(squares, least) / max(len(y) - len(seen), 1)
    start = np.abs(means - np.roll(means, 1, axis=0)).sum(axis=1).argmax()
    order = np.roll(np.arange(len(seen)), -start)
    places = (seen[order] - seen[start]) % count / count
    return Samples(places, means[order], totals[order]), noise


def _objective_of_harmonics(turn: Samples, price: float) -> float:
    """The least cost plus this price for each coefficient."""
    roots = np.sqrt(turn.weights)[:, np.newaxis]
    waves = harmonics(turn.t, min(MOST_HARMONICS, (len(turn) - 1) // 2))
    basis = np.linalg.qr(np.c_[np.ones(len(turn)), waves] * roots)[0]
    gains: Floats = np.sum((basis.T @ (turn.y * roots)) ** 2, axis=1)
    return float(np.sum((turn.y * roots) ** 2) - np.cumsum(gains - price)[::2].max())
