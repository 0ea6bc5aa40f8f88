"""Sweeps over cycles of many shapes, and over covariates. Run "speed" alone."""

import multiprocessing
import resource
import warnings
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.parallel import Parallel, delayed

from common import Floats, ar1, in_turns, over_seeds, print_table, run_parts
from dofppr import DofPPRRegressor

# name: (pandas' frequency, period, samples a turn)
SAMPLINGS = {
    "5 minutes, a day": ("5min", "day", 288),
    "30 minutes, a week": ("30min", "week", 336),
    "Hours, a day": ("h", "day", 24),
    "Hours, a week": ("h", "week", 168),
    "Days, a week": ("D", "week", 7),
    "Months, a year": ("MS", "year", 12),
}
SHAPES = "sine", "square", "spike", "weekdays"
TURNS, AMPLITUDES, STEPS = (3, 8, 50), (2, 10, 100), (0, 4)
# Longer series go without the path, which only takes time.
LONGEST_PATH = 1500


class Case(NamedTuple):
    sampling: str
    shape: str
    turns: int
    amplitude: float
    step: float


def cycle_of(shape: str, size: int, rng: np.random.Generator) -> Floats:
    phases = (np.arange(size) + 0.5) / size
    if shape == "weekdays":  # five humps, and two rests
        return (phases < 5 / 7) * np.sin(7 * np.pi * phases) ** 2
    wave = np.sin(2 * np.pi * (phases + rng.random()))
    return {"sine": wave, "square": wave > 0.3, "spike": wave == wave.max()}[
        shape
    ] * 1.0


def cycle_trial(case: Case, seed: int) -> list[float]:
    """Whether the segments are right, given the period and with "auto"; and the
    squared errors over the next turn: ours, and that of the means by phase, which
    are told of the step."""
    frequency, period, size = SAMPLINGS[case.sampling]
    rng, n = np.random.default_rng([seed, size, *case[2:]]), case.turns * size
    times = pd.date_range("2001-01-01", periods=n + size, freq=frequency)
    step = case.step * (np.arange(n + size) >= rng.integers(n // 4, 3 * n // 4))
    cycle = case.amplitude * np.tile(cycle_of(case.shape, size, rng), case.turns + 1)
    y = rng.normal(cycle + step)
    with warnings.catch_warnings(action="ignore"):
        fits = [
            DofPPRRegressor(seasonality=one, compute_path=n <= LONGEST_PATH).fit(
                times[:n], y[:n]
            )
            for one in (period, "auto")
        ]
    means = (y - step)[:n].reshape(-1, size).mean(axis=0) + case.step
    errors = y[n:] - [fits[0].predict(times[n:]), means]
    is_right = [one.n_segments_ == 1 + bool(case.step) for one in fits]
    return [*is_right, *np.mean(errors**2, axis=1)]


def print_cycles(seeds: range) -> None:
    grid = product(SAMPLINGS, SHAPES, TURNS, AMPLITUDES, STEPS, seeds)
    frame = pd.DataFrame(grid, columns=[*Case._fields, "seed"])
    rows = frame.itertuples(index=False, name=None)
    jobs = (delayed(cycle_trial)(Case(*row[:-1]), row[-1]) for row in rows)
    frame[["given", "auto", "ours", "means"]] = np.array(Parallel(n_jobs=-1)(jobs))

    def summary(name: object, part: pd.DataFrame) -> list[object]:
        ratio = np.sqrt(part["ours"].sum() / part["means"].sum())
        return [
            name,
            f"{part['given'].mean():.1%}",
            f"{part['auto'].mean():.1%}",
            f"{ratio:.2f}",
        ]

    groups = [
        summary(f"{key}: {value}", part)
        for key in Case._fields
        for value, part in frame.groupby(key)
    ]
    # A cell is what two of the five choices leave.
    cells = [
        (part["given"].mean(), names, part)
        for pair in product(Case._fields, repeat=2)
        if pair[0] < pair[1]
        for names, part in frame.groupby(list(pair))
    ]
    worst = [
        summary(names, part) for _, names, part in sorted(cells, key=lambda c: c[0])[:4]
    ]
    header = ["Cases", "Right, given", 'Right, `"auto"`', "Error over the means'"]
    print_table(header, [summary("All", frame), *groups, *worst])


def covariate_of(kind: str, n: int, rng: np.random.Generator) -> Floats:
    i, start = np.arange(n), rng.integers(n // 4, 3 * n // 5)
    return (
        1.0
        * {
            "A step": i >= start,
            "A pulse": (start <= i) & (i < start + n // 5),
            "A holiday": rng.permutation(n) < max(n // 50, 2),
            "A slow curve": np.sin(2 * np.pi * (1.3 * i / n + rng.random())),
            "Noise": ar1(rng, n, 0.5),
        }[kind]
    )


def covariate_trial(seed: int, kind: str, n: int) -> list[float]:
    """Whether there is a false change, and the squared errors of the coefficient: ours,
    and that of least squares on the true design."""
    rng = np.random.default_rng([seed, n])
    x, t, effect = covariate_of(kind, n, rng), np.arange(n), (2, 5, 100)[seed % 3]
    slope = 10 / n * (seed % 2)
    y = rng.normal(effect * x + slope * t)
    fitted = DofPPRRegressor(covariates=1, seasonality=[]).fit(np.c_[t, x], y)
    design = np.c_[x, np.ones(n), t][:, : 3 if slope else 2]
    coefficients = np.r_[fitted.coef_, np.linalg.lstsq(design, y, rcond=None)[0][0]]
    return [fitted.n_segments_ > 1, *(coefficients - effect) ** 2]


def print_covariates() -> None:
    def cell(kind: str, n: int) -> str:
        alarms, ours, best = over_seeds(covariate_trial, 240, kind, n).mean(axis=0)
        return f"{alarms:.1%}, {np.sqrt(ours / best):.2f}"

    sizes, kinds = (
        (40, 100, 300, 1000),
        ["A step", "A pulse", "A holiday", "A slow curve", "Noise"],
    )
    print_table(
        ["False changes, error over least squares'", *(f"n = {n:,}" for n in sizes)],
        ([kind, *(cell(kind, n) for n in sizes)] for kind in kinds),
    )


def eight_weeks(shape: str) -> tuple[Any, Floats, Floats]:
    """The times, the noise and the cycle."""
    times = pd.date_range("2024-01-01", periods=8 * 2016, freq="5min")
    rng, is_open = np.random.default_rng(0), np.isin(times.hour, range(9, 17))
    cycle = {
        "Office hours": 30.0 * is_open * (times.day_of_week < 5),
        "Sines": 5
        * np.sin(np.arange(len(times)) * np.pi / [[144], [1008]]).sum(axis=0),
        "2,016 random levels": np.tile(rng.normal(0, 10, 2016), 8),
    }[shape]
    return times, rng.normal(size=len(times)), cycle


def peak_kilobytes(shape: str) -> int:
    times, noise, cycle = eight_weeks(shape)
    DofPPRRegressor(seasonality=["day", "week"]).fit(times, noise + cycle)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def print_speed() -> None:
    def ratio(shape: str, compute_path: bool) -> str:
        times, noise, cycle = eight_weeks(shape)
        regressor = partial(DofPPRRegressor, compute_path=compute_path)
        plain, seasonal = in_turns(
            lambda: regressor().fit(times, noise),
            lambda: regressor(seasonality=["day", "week"]).fit(times, noise + cycle),
            rounds=1 if compute_path else 4,
        )
        return f"{seasonal / plain:.1f}× {plain:.2g} s"

    shapes = "Office hours", "Sines", "2,016 random levels"
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        peaks = pool.map(peak_kilobytes, shapes, 1)
    print_table(
        ["Eight weeks of 5 minutes", "With the path", "Without", "Peak memory"],
        (
            [shape, ratio(shape, True), ratio(shape, False), f"{peak / 1e3:.0f} MB"]
            for shape, peak in zip(shapes, peaks, strict=True)
        ),
    )


PARTS = {
    "tuned": partial(print_cycles, range(1)),
    "held-out": partial(print_cycles, range(1, 3)),
    "covariates": print_covariates,
    "speed": print_speed,
}

if __name__ == "__main__":
    run_parts(PARTS, __doc__)
