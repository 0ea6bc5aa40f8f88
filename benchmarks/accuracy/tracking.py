"""Causal features that average over all histories, beside rolling ones."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dofppr import DofPPRChangepointDetector

from ..data import engines
from ..run import Run
from ..tables import OTHER_DRAWS, Table, each, table
from .averaging import FIRST_SEED
from .causal import (
    COLUMNS,
    DRAWS,
    SCORING,
    SIZE,
    drifting,
    random_ramps,
    random_steps,
    steps_or_ramps,
)

SIGNALS = {
    "Steps": random_steps,
    "Ramps": random_ramps,
    "Mixed": steps_or_ramps,
    "A drift that is reset": drifting,
}
WINDOWS, MOST_CYCLES = (5, 10, 20), 125
FEATURES = ["trend", "slope", "time_since_change", "segment", "degree", "departure"]


def ridge() -> Any:
    return make_pipeline(StandardScaler(), Ridge())


def errors(seed: int, name: str) -> list[float]:
    """With the average's features, the best model's, and each rolling mean."""
    rng = np.random.default_rng(FIRST_SEED + seed)
    state = SIGNALS[name](rng)
    X = pd.DataFrame({"t": np.arange(SIZE), "sensor": rng.normal(state)})
    target, options = rng.normal(state, 0.4), {"features": FEATURES[:2], **COLUMNS}
    cases = [
        (X, DofPPRChangepointDetector(causal=True, model_averaging=flag, **options))
        for flag in (True, False)
    ]
    for window in WINDOWS:
        means = X[["sensor"]].rolling(window, min_periods=1).mean()
        cases.append((means.shift().bfill(), None))
    return [
        -cross_val_score(make_pipeline(first, ridge()), data, target, **SCORING).mean()
        for data, first in cases
    ]


@table
def simulated(run: Run) -> Table:
    def row(name: str) -> list[str]:
        average, best, *rolling = run.draws(errors, DRAWS, name).mean(axis=0)
        return [name, *each(".2f", np.array([average, best]) / min(rolling))]

    return Table(
        'A ridge regression\'s mean squared error with standardised `"trend"` and '
        f'`"slope"`, over that with the best rolling mean of {WINDOWS} rows, under '
        f"`TimeSeriesSplit(3)` in {DRAWS} draws of {SIZE:,} rows.",
        OTHER_DRAWS,
        ["Signal", "`model_averaging=True`", "The best model"],
        list(map(row, run.some(list(SIGNALS), 1))),
    )


def rolling_features(sensor: pd.Series) -> Any:
    past = sensor.shift().bfill()
    short, long = (past.rolling(one, min_periods=1).mean() for one in (10, 30))
    return np.c_[short, long, long.diff(20).fillna(0), short - past.expanding().mean()]


def own_features(sensor: pd.Series, averages: bool, names: list[str] = FEATURES) -> Any:
    detector = DofPPRChangepointDetector(
        causal=True, model_averaging=averages, features=names, seasonality=[]
    )
    return detector.fit_transform(np.arange(len(sensor)), sensor.to_numpy())


@table
def on_engines(run: Run) -> Table:
    frame = engines(run.shared)
    frame = frame[frame["engine"].isin(run.some(frame["engine"].unique(), 4))]
    groups, sensors = frame.groupby("engine", sort=False), frame.columns[2:]
    left = (groups["cycle"].transform("max") - frame["cycle"]).clip(upper=MOST_CYCLES)
    makers = {
        "None": lambda sensor: np.empty((len(sensor), 0)),
        "Rolling": rolling_features,
        "The best model's": lambda sensor: own_features(sensor, False),
        "`model_averaging=True`": lambda sensor: own_features(sensor, True),
        'The same without `"degree"`': lambda sensor: own_features(
            sensor, True, [one for one in FEATURES if one != "degree"]
        ),
    }

    def row(name: str) -> list[str]:
        made = [np.hstack([makers[name](one[s]) for s in sensors]) for _, one in groups]
        X = np.c_[frame.iloc[:, 1:], np.vstack(made)]
        folds = {"cv": GroupKFold(4), "groups": frame["engine"]}
        boosting = HistGradientBoostingRegressor(max_iter=60, random_state=0)
        scores = (
            cross_val_score(one, X, left, scoring="neg_mean_squared_error", **folds)
            for one in (boosting, ridge())
        )
        return [name, *(f"{np.sqrt(-one.mean()):.1f}" for one in scores)]

    return Table(
        "The root-mean-square error of the cycles left, capped at 125, for 90 "
        "engines of NASA's C-MAPSS simulation (Saxena and Goebel), under "
        "`GroupKFold(4)`. Every model has the cycle and four sensors, and features "
        "of each sensor's earlier rows. Ours are all but the jump. The rolling ones "
        "are means of 10 and 30, the "
        "latter's change over 20, and the former less the mean so far.",
        "These engines were scored while the features were designed.",
        ["Features", "Boosting", "Standardised ridge"],
        list(map(row, makers)),
    )
