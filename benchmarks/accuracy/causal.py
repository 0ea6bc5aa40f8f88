"""Causal features in a ridge regression, beside a rolling mean."""

from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dofppr import DofPPRChangepointDetector

from ..data import from_statsmodels
from ..run import Run
from ..series import Floats
from ..tables import TUNED, Table, each, table

DRAWS, SIZE = 20, 1000
COLUMNS = {"time_column": "t", "signal_column": "sensor"}
SCORING = {"cv": TimeSeriesSplit(3), "scoring": "neg_mean_squared_error"}
TREND = ["trend"]
Signal = Callable[[np.random.Generator], Floats]
# Each column adds features to the one before it.
FEATURES = {
    '`"trend"`, `"slope"`': ["trend", "slope"],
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


@table
def features(run: Run) -> Table:
    made = {
        "A sensor that drifts and is reset": drifting,
        "Random steps and slopes": steps_and_slopes,
    }
    real = {
        "Mauna Loa's weekly CO₂": from_statsmodels("co2")["co2"].dropna().to_numpy(),
        "The Nile's yearly flow, 100 rows": from_statsmodels("nile")[
            "volume"
        ].to_numpy(),
    }
    means = {name: run.draws(simulated, DRAWS, made[name]).mean(0) for name in made}
    for name, y in real.items():
        y = y[: run.size(len(y))]
        means[name] = np.array(errors(y, y))
    return Table(
        "A ridge regression's mean squared error under `TimeSeriesSplit(3)`, over that "
        "with a rolling mean of ten. The simulations predict a target from a noisy "
        f"sensor, in {DRAWS} draws of {SIZE:,} rows. The real series predict "
        "themselves.",
        "The first two features were picked on other draws; these were held out.",
        ["Series", *FEATURES, "The first two, not causal"],
        [[name, *each(".2f", row[1:] / row[0])] for name, row in means.items()],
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


@table
def slopes(run: Run) -> Table:
    signals = {"Steps": random_steps, "Ramps": random_ramps, "Mixed": steps_or_ramps}
    rows = []
    for gamma in run.some([8, "ose", "robust"], 1):
        trials = [run.draws(slope_trial, DRAWS, one, gamma) for one in signals.values()]
        means, label = np.mean(trials, axis=1).T, f"`{gamma!r}`".replace("'", '"')
        rows.append([label, "As they are", *each(".2f", means[1] / means[0])])
        rows.append([label, "Standardised", *each(".2f", means[3] / means[2])])
    return Table(
        'The ridge regression\'s error with `"trend"` and `"slope"`, over that with '
        f'`"trend"` alone, in {DRAWS} draws.',
        TUNED,
        ["`gamma`", "Features", *signals],
        rows,
    )
