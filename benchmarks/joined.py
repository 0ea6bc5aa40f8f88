"""Joined pieces: the literature's kinked signals, and pwlf. Run "speed" alone.

The published figures are the best in the tables of the R package not.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pwlf

from common import Floats, over_seeds, print_table, run_parts, seconds
from dofppr import DofPPRRegressor
from speed import Row, our_fit, print_ratios, row

LINES = {"continuity": "joined", "max_degree": 1}
RULES = "robust", "ose"
# name: (samples, changes, first slope, changes of slope, jumps, published)
SIGNALS = {
    "wave1": (
        1408,
        [256, 512, 768, 1024, 1152, 1280, 1344],
        1 / 256,
        np.array([-1, 2, -3, 4, -5, 6, -7]) / 64,
        [0] * 7,
        "99, 0.015",
    ),
    "wave2": (
        1500,
        range(150, 1500, 150),
        1 / 64,
        np.resize([-1, 1], 9) / 32,
        [0] * 9,
        "100, 0.016",
    ),
    "jumps and kinks": (
        2048,
        range(256, 2048, 256),
        0,
        np.array([1, -1, -1, 1, 0, 1, -2]) / 64,
        [0, -1, 0, 0, 2, -1, 0],
        "99, 0.020",
    ),
}


def draw(
    name: str, seed: int, size: int | None = None
) -> tuple[Floats, Floats, Floats]:
    """Times, noisy values and the signal; with a `size`, sampled more densely."""
    n, changes, slope, bends, jumps, _ = SIGNALS[name]
    t = np.linspace(0, n, size or n, endpoint=False)
    since = t[:, np.newaxis] - np.array(changes)
    signal = slope * t + since.clip(0) @ bends + (since >= 0) @ np.array(jumps)
    return t, np.random.default_rng(seed).normal(signal), signal


def signal_trial(seed: int, name: str, rule: str) -> tuple[bool, float]:
    t, y, signal = draw(name, seed)
    continuity = "auto" if any(SIGNALS[name][4]) else "joined"
    fitted = DofPPRRegressor(rule, continuity=continuity, max_degree=1).fit(t, y)
    error = np.mean((fitted.predict(t) - signal) ** 2)
    return len(fitted.changepoints_) == len(SIGNALS[name][1]), error


def print_signals() -> None:
    def cell(name: str, rule: str) -> str:
        right, error = over_seeds(signal_trial, 100, name, rule).mean(axis=0)
        return f"{100 * right:.0f}, {error:.4f}"

    print_table(
        ["Signal", '`"robust"`', "The regressor", "Best published"],
        (
            [name, *(cell(name, r) for r in RULES), SIGNALS[name][-1]]
            for name in SIGNALS
        ),
    )


def line_trial(seed: int, n: int, continuity: str) -> list[bool]:
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, n)
    y = rng.normal(10 * t)
    fits = (DofPPRRegressor(r, continuity=continuity, max_degree=1) for r in RULES)
    return [one.fit(t, y).n_segments_ > 1 for one in fits]


def print_false_alarms() -> None:
    def cell(n: int, continuity: str) -> str:
        robust, default = 100 * over_seeds(line_trial, 400, n, continuity).mean(axis=0)
        return f"{default:.1f} / {robust:.1f}"

    sizes = 10, 30, 100, 300
    print_table(
        ["A line rising by 10 σ", *(f"n = {n}" for n in sizes)],
        ([kind, *(cell(n, kind) for n in sizes)] for kind in ("joined", "auto")),
    )


def pwlf_trial(seed: int) -> float:
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(size=80))
    knots = [0, *np.sort(rng.uniform(0.1, 0.9, 2)), 1]
    y = rng.normal(np.interp(t, knots, rng.normal(size=4)), 0.1)
    theirs = pwlf.PiecewiseLinFit(t, y, seed=seed)
    theirs.fit(3)
    ours = DofPPRRegressor(0, n_segments=3, **LINES).fit(t, y)
    return np.sum((y - ours.predict(t)) ** 2) / theirs.ssr


def print_residuals() -> None:
    ratios = over_seeds(pwlf_trial, 100)
    counts = ratios < 0.99, np.abs(ratios - 1) <= 0.01, ratios > 1.01
    print_table(
        ["Residual lower than pwlf's", "Within 1%", "Higher"],
        [list(map(np.sum, counts))],
    )


def speed_rows() -> Iterator[Row]:
    t, y, _ = draw("wave1", 0)
    peer = seconds(lambda: pwlf.PiecewiseLinFit(t, y, seed=0).fit(8), 1)
    for work, options in {
        '`"robust"`': {"gamma": "robust"},
        "`n_segments=8`": {"n_segments": 8},
        "The default rule": {},
        '`"robust"`, `min_segment_length=10`': {
            "gamma": "robust",
            "min_segment_length": 10,
        },
        '`"robust"`, `max_degree=10`': {"gamma": "robust", "max_degree": 10},
    }.items():
        yield row(work, our_fit(t, y, 3, **LINES | options), "pwlf `fit(8)`", peer)


def print_growth() -> None:
    sizes = 1250, 2500, 5000, 10_000
    cases = {
        '`"robust"`': {"gamma": "robust"},
        "`n_segments=8`, `gamma=0`": {"gamma": 0, "n_segments": 8},
    }
    print_table(
        ["Seconds", *(f"n = {n:,}" for n in sizes)],
        (
            [
                name,
                *(our_fit(*draw("wave1", 0, n)[:2], 1, **LINES | case) for n in sizes),
            ]
            for name, case in cases.items()
        ),
    )


PARTS = {
    "signals": print_signals,
    "lines": print_false_alarms,
    "residuals": print_residuals,
    "speed": partial(print_ratios, speed_rows),
    "growth": print_growth,
}

if __name__ == "__main__":
    run_parts(PARTS, __doc__)
