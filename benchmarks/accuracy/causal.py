"""Causal features beside rolling means and exponential smoothing."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from dofppr import DofPPRChangepointDetector

from ..run import Run
from ..series import Floats
from ..tables import HELD_OUT, Table, each, table
from .averaging import FIRST_SEED

DRAWS, SIZE = 40, 600
GAINS = 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1
COLUMNS = {"time_column": "t", "signal_column": "y"}
Signal = Callable[[np.random.Generator], Floats]


def drifting(rng: np.random.Generator) -> Floats:
    """Wear that grows by 4 σ and is reset, every 100 to 250 samples."""
    return np.concatenate([np.linspace(0, 4, n) for n in rng.integers(100, 250, 10)])[
        :SIZE
    ]


def random_steps(rng: np.random.Generator) -> Floats:
    return np.repeat(rng.normal(0, 3, 50), rng.integers(20, 120, 50))[:SIZE]


def random_ramps(rng: np.random.Generator) -> Floats:
    slopes = np.repeat(rng.normal(0, 0.05, 50), rng.integers(20, 120, 50))
    return np.cumsum(slopes[:SIZE])


def steps_or_ramps(rng: np.random.Generator) -> Floats:
    """Each level is reached by a step or by a ramp."""
    levels, lengths = rng.normal(0, 3, 51), rng.integers(20, 120, 50)
    starts = np.where(rng.random(50) < 0.5, levels[:-1], levels[1:])
    return np.concatenate(list(map(np.linspace, starts, levels[1:], lengths)))[:SIZE]


def noisy(signal: Signal) -> Signal:
    return lambda rng: rng.normal(signal(rng))


PIECES = {
    "Steps": noisy(random_steps),
    "Ramps": noisy(random_ramps),
    "Steps and ramps": noisy(steps_or_ramps),
}
SERIES: dict[str, Signal] = PIECES | {
    "A drift that is reset": noisy(drifting),
    "Steps in t₃ noise": lambda rng: random_steps(rng) + rng.standard_t(3, SIZE),
    "Rounded noise": lambda rng: rng.normal(391, 1, SIZE).round(),
    "Lognormal noise": lambda rng: rng.lognormal(size=SIZE),
    "A random walk": lambda rng: rng.normal(size=SIZE).cumsum(),
    "AR(0.8) noise": lambda rng: lfilter([1], [1, -0.8], rng.normal(size=SIZE)),
}


def frame_of(seed: int, name: str) -> pd.DataFrame:
    y = SERIES[name](np.random.default_rng(FIRST_SEED + seed))
    return pd.DataFrame({"t": np.arange(SIZE), "y": y})


def forecast_errors(seed: int, name: str, horizon: int) -> list[float]:
    """Ours, the least of exponential smoothing, and that of a rolling mean of ten."""
    X = frame_of(seed, name)
    y = X["y"]
    detector = DofPPRChangepointDetector(horizon=horizon, features=["trend"], **COLUMNS)
    others = [*(y.ewm(alpha=one).mean() for one in GAINS), y.rolling(10, 1).mean()]
    forecasts = [detector.fit_transform(X)[:, 0], *(o.shift(horizon) for o in others)]
    ours, *smoothed, rolling = (np.mean((y - one)[horizon:] ** 2) for one in forecasts)
    return [ours, min(smoothed), rolling]


@table
def forecasts(run: Run) -> Table:
    def ratios(name: str, horizon: int) -> list[str]:
        ours, *others = run.draws(forecast_errors, DRAWS, name, horizon).mean(axis=0)
        return each(".2f", ours / np.array(others))

    return Table(
        'The mean squared error of the causal `"trend"` as a forecast of the signal, '
        f"in {DRAWS} draws of {SIZE} rows. It is divided by that of exponential "
        "smoothing, whose gain is chosen with hindsight for each draw, and by that of "
        "a rolling mean of ten.",
        HELD_OUT,
        [
            "Series",
            "Over smoothing",
            "Over rolling",
            "5 ahead, over smoothing",
            "Over rolling",
        ],
        [[one, *ratios(one, 1), *ratios(one, 5)] for one in run.some(list(SERIES), 1)],
    )
