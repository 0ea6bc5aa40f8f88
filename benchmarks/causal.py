"""Causal features beside a rolling mean, their speed, and monitoring beside FOCuS."""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.datasets import co2, nile

from common import Floats, in_turns, over_seeds, print_table, seconds, steps
from dofppr import DofPPRChangepointDetector, DofPPRRegressor

SIZE = 1000
COLUMNS = {"time_column": "t", "signal_column": "sensor"}
SCORING = {"cv": TimeSeriesSplit(3), "scoring": "neg_mean_squared_error"}
TREND = ["trend"]
Signal = Callable[[np.random.Generator], Floats]
# Each column adds features to the one before it.
FEATURES = {
    'Causal `"trend"`, `"slope"`': ["trend", "slope"],
    'And `"time_since_change"`': ["trend", "slope", "time_since_change"],
    'And `"segment"`': ["trend", "slope", "time_since_change", "segment"],
}


def drifting(rng: np.random.Generator) -> Floats:
    """Wear that grows by 4 σ and is reset, every 100 to 250 samples."""
    return np.concatenate([np.linspace(0, 4, n) for n in rng.integers(100, 250, 10)])[
        :SIZE
    ]


def steps_and_slopes(rng: np.random.Generator) -> Floats:
    lengths = rng.integers(40, 200, 25)
    pieces = (rng.normal(0, 3) + rng.normal(0, 0.03) * np.arange(n) for n in lengths)
    return np.concatenate(list(pieces))[:SIZE]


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


def errors(sensor: Floats, target: Floats) -> list[float]:
    """A ridge regression's squared error in time order, by kind of feature."""
    X = pd.DataFrame({"t": np.arange(len(sensor)), "sensor": sensor})
    rolling = X[["sensor"]].rolling(10, min_periods=1).mean().shift().bfill()
    cases = [
        (rolling, []),
        *(
            (X, [DofPPRChangepointDetector(causal=True, features=names, **COLUMNS)])
            for names in FEATURES.values()
        ),
        (X, [DofPPRChangepointDetector(features=["trend", "slope"], **COLUMNS)]),
    ]
    return [
        -cross_val_score(
            make_pipeline(*first, StandardScaler(), Ridge()), data, target, **SCORING
        ).mean()
        for data, first in cases
    ]


def simulated(seed: int, make: Signal) -> list[float]:
    rng = np.random.default_rng(seed)
    state = make(rng)
    return errors(rng.normal(state), rng.normal(state, 0.4))


def print_features(draws: int) -> None:
    real = {
        "Mauna Loa's weekly CO₂": co2.load_pandas().data["co2"].dropna().to_numpy(),
        "The Nile's yearly flow": nile.load_pandas().data["volume"].to_numpy(),
    }
    means = {
        "A sensor that drifts and is reset": over_seeds(
            simulated, draws, drifting
        ).mean(axis=0),
        "Random steps and slopes": over_seeds(simulated, draws, steps_and_slopes).mean(
            axis=0
        ),
        **{name: np.array(errors(y, y)) for name, y in real.items()},
    }
    print_table(
        ["Error over a rolling mean's", *FEATURES, "Not causal"],
        (
            [name, *(f"{ratio:.3g}" for ratio in row[1:] / row[0])]
            for name, row in means.items()
        ),
    )


def slope_trial(seed: int, make: Signal, gamma: float | str) -> list[float]:
    """The errors without the slope and with it, as they are and standardised."""
    rng = np.random.default_rng(seed)
    state = make(rng)
    X = pd.DataFrame({"t": np.arange(SIZE), "sensor": rng.normal(state)})
    target, result = rng.normal(state, 0.4), []
    for scaler, names in product([None, StandardScaler()], [TREND, [*TREND, "slope"]]):
        detector = DofPPRChangepointDetector(
            gamma, causal=True, features=names, **COLUMNS
        )
        pipeline = make_pipeline(detector, scaler, Ridge())
        result.append(-cross_val_score(pipeline, X, target, **SCORING).mean())
    return result


def print_slopes(draws: int) -> None:
    def cell(make: Signal, gamma: float | str) -> str:
        means = over_seeds(slope_trial, 2 * draws, make, gamma).mean(axis=0)
        return f"{means[1] / means[0]:.2f} / {means[3] / means[2]:.2f}"

    signals = {"Steps": random_steps, "Ramps": random_ramps, "Mixed": steps_or_ramps}
    print_table(
        ["Error with the slope over that without; raw / standardised", *signals],
        (
            [f"`gamma={gamma!r}`", *(cell(make, gamma) for make in signals.values())]
            for gamma in ("ose", "robust", 8)
        ),
    )


def append_next(fitted: DofPPRRegressor, batches: list[Floats], y: Floats) -> None:
    rows = batches.pop()
    fitted.partial_fit(rows, y[rows])


def print_speed(_: int) -> None:
    rng, n, rows = np.random.default_rng(0), 100_000, []
    t = np.arange(n + 900)
    for name, count in ("One step", 1), ("A step every 200", 499):
        y = rng.normal(steps(rng, len(t), count, 2.5, 5)[0])
        options = {"gamma": 2.5 * np.log(n), "compute_path": False}
        fitted = DofPPRRegressor(**options).partial_fit(t[:n], y[:n])
        detector = DofPPRChangepointDetector(causal=True, **options)
        solve, causal = in_turns(
            partial(DofPPRRegressor(**options).fit, t, y),
            partial(detector.fit_transform, t, y),
        )
        batches = list(t[n:].reshape(9, 100)[::-1])
        append = seconds(partial(append_next, fitted, batches, y), 9)
        rows.append(
            [
                name,
                f"{solve:.3g} s",
                f"{causal / solve:.2f}×",
                f"1/{solve / append:.0f}",
            ]
        )
    print_table(
        ["n = 100,000", "One solve", "Causal `fit_transform`", "Appending 100 rows"],
        rows,
    )


def our_alarms(y: Floats, gamma: float) -> Floats:
    """The numbers of samples seen whenever the count of changes rises."""
    detector = DofPPRChangepointDetector(
        gamma, max_degree=0, compute_path=False, causal=True, features=["segment"]
    )
    counts = detector.fit(np.arange(len(y)), y).transform(np.arange(len(y) + 1))[:, 0]
    return np.flatnonzero(np.diff(counts, prepend=0) > 0)


def focus_alarm(y: Floats, gamma: float) -> int:
    """The first; its statistic is half the gain of the best single change."""
    from changepoint_online import Focus, Gaussian

    detector = Focus(Gaussian())
    for seen, value in enumerate(y, start=1):
        detector.update(value)
        if 2 * detector.statistic() > gamma:
            return seen
    return 0


def delays(seed: int, size: float, gamma: float) -> list[float]:
    y = np.random.default_rng(seed).normal(size * (np.arange(1500) >= 1000))
    return [our_alarms(y, gamma)[0] - 1000, focus_alarm(y, gamma) - 1000]


def false_alarms(seed: int, gamma: float) -> list[bool]:
    y = np.random.default_rng(seed).normal(size=10_000)
    return [len(our_alarms(y, gamma)) > 0, focus_alarm(y, gamma) > 0]


def print_monitoring(draws: int) -> None:
    def rows(gamma: float) -> list[list[object]]:
        late = [
            np.median(over_seeds(delays, 5 * draws, size, gamma), axis=0)
            for size in (1, 2, 3)
        ]
        alarms = over_seeds(false_alarms, 100, gamma).sum(axis=0)
        return [
            [name, gamma, *(f"{one[index]:g}" for one in late), int(alarms[index])]
            for index, name in enumerate(["dofppr", "FOCuS"])
        ]

    print_table(
        ["Detector", "`gamma`", "1 σ", "2 σ", "3 σ", "False alarms in a million"],
        (row for gamma in (20, 30) for row in rows(gamma)),
    )


PARTS = {
    "features": print_features,
    "slopes": print_slopes,
    "speed": print_speed,
    "monitoring": print_monitoring,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments.draws)
