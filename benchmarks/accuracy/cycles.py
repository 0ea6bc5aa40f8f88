"""A sweep over cycles of many shapes, sizes and sampling steps."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats
from ..tables import TUNED, Table, each, guard

# Seed 0 guided the design.
SEED = 1
# name: (pandas' frequency, period, samples a turn)
SAMPLINGS = {
    "Days in a week": ("D", "week", 7),
    "Months in a year": ("MS", "year", 12),
    "Hours in a day": ("h", "day", 24),
    "Hours in a week": ("h", "week", 168),
    "5 minutes in a day": ("5min", "day", 288),
    "30 minutes in a week": ("30min", "week", 336),
}
SHAPES = "sine", "square", "spike", "weekdays"
TURNS, AMPLITUDES, STEPS = (3, 8, 50), (2, 10, 100), (0, 4)
LABELS = {
    "sampling": "{}",
    "shape": "Shape: {}",
    "turns": "{} turns",
    "amplitude": "An amplitude of {} σ",
    "step": "A step of {} σ",
}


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
    shapes = {"sine": wave, "square": wave > 0.3, "spike": wave == wave.max()}
    return shapes[shape].astype(float)


def trial(case: Case) -> list[float]:
    """Whether the segments are right, given the period and with "auto"; and the
    squared errors over the next turn: ours, and that of the means by phase, which
    are told of the step."""
    frequency, period, size = SAMPLINGS[case.sampling]
    rng, n = np.random.default_rng([SEED, size, *case[2:]]), case.turns * size
    times = pd.date_range("2001-01-01", periods=n + size, freq=frequency)
    step = case.step * (np.arange(n + size) >= rng.integers(n // 4, 3 * n // 4))
    cycle = case.amplitude * np.tile(cycle_of(case.shape, size, rng), case.turns + 1)
    y = rng.normal(cycle + step)
    fits = [
        DofPPRRegressor(seasonality=one).fit(times[:n], y[:n])
        for one in (period, "auto")
    ]
    means = (y - step)[:n].reshape(-1, size).mean(axis=0) + case.step
    errors = y[n:] - [fits[0].predict(times[n:]), means]
    is_right = [one.n_segments_ == 1 + bool(case.step) for one in fits]
    return [*is_right, *np.mean(errors**2, axis=1)]


def summarize(part: pd.DataFrame) -> tuple[float, float, float]:
    ratio = np.sqrt(part["ours"].sum() / part["means"].sum())
    return part["given"].mean(), part["auto"].mean(), ratio


@guard
def sweep(run: Run) -> Table:
    def row(name: str, given: float, auto: float, ratio: float) -> list[str]:
        return [name, *each(".1%", [given, auto]), f"{ratio:.2f}"]

    grid = product(SAMPLINGS, SHAPES, TURNS, AMPLITUDES, STEPS)
    cases = run.some([Case(*one) for one in grid], 8)
    frame = pd.DataFrame(cases)
    frame[["given", "auto", "ours", "means"]] = run.map(trial, cases)
    pairs = np.array(
        [
            summarize(part)
            for pair in combinations(LABELS, 2)
            for _, part in frame.groupby(list(pair))
        ]
    )
    return Table(
        f"The regressor on {len(cases)} cycles, one for each combination of these "
        "factors: the share with the right number of segments, and the error over the "
        "next turn, over that of the means by phase.",
        TUNED,
        ["Cases", "Right, period given", 'Right, `"auto"`', "Error over the means'"],
        [
            row("All", *summarize(frame)),
            *(
                row(label.format(value), *summarize(part))
                for factor, label in LABELS.items()
                for value, part in frame.groupby(factor, sort=False)
            ),
            row("The worst pair of factors", *pairs[:, :2].min(0), pairs[:, 2].max()),
        ],
    )
