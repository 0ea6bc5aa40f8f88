"""A panel of engines in one pipeline, beside rolling means."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import (
    GroupKFold,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dofppr import ByGroup, DofPPRChangepointDetector

from ..data import engines
from ..run import Run
from ..tables import TUNED, Table, each, table

MOST_CYCLES, SPLITS = 125, 10
FEATURES = ["trend", "slope", "time_since_change", "segment", "degree", "departure"]
MODELS = ["Boosting", "Standardised ridge"]


def own(by: str, time: str, signal: str, **options: Any) -> tuple[Any, list[str]]:
    """An entry of a `ColumnTransformer`."""
    detector = DofPPRChangepointDetector(
        time_column=time, signal_column=signal, **options
    )
    return ByGroup(detector, by), [by, time, signal]


def errors(
    X: pd.DataFrame, y: pd.Series, plain: list[str], more: list[Any], **folds: Any
) -> list[float]:
    """The root-mean-square error of each model, on the `plain` columns and `more`."""
    columns = make_column_transformer(("passthrough", plain), *more)
    models = (
        [HistGradientBoostingRegressor(max_iter=60, random_state=0)],
        [StandardScaler(), Ridge()],
    )
    scoring = {"scoring": "neg_mean_squared_error", "error_score": "raise"}
    return [
        np.sqrt(
            -cross_val_score(
                make_pipeline(columns, *one), X, y, **folds, **scoring
            ).mean()
        )
        for one in models
    ]


def rolling_features(sensor: pd.Series) -> pd.DataFrame:
    past = sensor.shift().bfill()
    short, long = (past.rolling(one, min_periods=1).mean() for one in (10, 30))
    columns = short, long, long.diff(20).fillna(0), short - past.expanding().mean()
    return pd.concat(columns, axis=1, keys=[f"{sensor.name} {i}" for i in range(4)])


def engine_errors(run: Run, X: pd.DataFrame) -> dict[str, list[float]]:
    groups, (_, *raw) = X.groupby("engine"), X.columns
    left = (groups["cycle"].transform("max") - X["cycle"]).clip(upper=MOST_CYCLES)
    sensors = run.some(raw[1:], 1)
    rolling = pd.concat(
        pd.concat([rolling_features(one[name]) for name in sensors], axis=1)
        for _, one in groups
    )

    def ours(**options: Any) -> tuple[list[str], list[Any]]:
        return raw, [own("engine", "cycle", name, **options) for name in sensors]

    cases = {
        "None": (raw, []),
        "Rolling": ([*raw, *rolling], []),
        "The default four": ours(),
        'With `"degree"` and `"departure"`': ours(features=FEATURES),
    }
    folds = {"cv": GroupKFold(2 if run.quick else 4), "groups": X["engine"]}
    X = X.join(rolling)
    return {name: errors(X, left, *case, **folds) for name, case in cases.items()}


@table
def on_engines(run: Run) -> Table:
    X = engines(run.shared)
    X = X[X["engine"].isin(run.some(X["engine"].unique(), 2))]
    sensors = X[X.columns[2:]]
    rounded = X.assign(**(sensors / sensors.std()).round())
    fine, coarse = engine_errors(run, X), engine_errors(run, rounded)
    return Table(
        "The root-mean-square error of the cycles left, capped at 125, for 90 "
        "engines of NASA's C-MAPSS simulation (Saxena and Goebel), under "
        "`GroupKFold(4)`. Every model has the cycle and four sensors, and features "
        "of each sensor's earlier rows. The rolling ones are means of 10 and 30, the "
        "latter's change over 20, and the former less the mean so far. In the last two "
        "columns, each sensor is rounded to its deviation.",
        TUNED,
        ["Features", *MODELS, "Rounded, boosting", "Rounded, ridge"],
        [[name, *each(".1f", [*fine[name], *coarse[name]])] for name in fine],
    )
