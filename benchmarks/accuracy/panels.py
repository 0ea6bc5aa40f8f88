"""Panels in one pipeline, beside lags and rolling means; a table, beside a ridge."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from dofppr import ByGroup, DofPPRChangepointDetector, DofPPRRegressor

from ..data import engines, from_r
from ..run import Run
from ..tables import Table, each, table

MOST_CYCLES, SPLITS = 125, 10
FEATURES = ["trend", "slope", "time_since_change", "segment", "degree", "departure"]
HEADER = ["Features", "Boosting", "Standardised ridge"]


def own(by: str, time: str, signal: str, **options: Any) -> tuple[Any, list[str]]:
    """An entry of a `ColumnTransformer`."""
    options = {
        "features": FEATURES,
        "model_averaging": True,
        "seasonality": [],
    } | options
    detector = DofPPRChangepointDetector(
        causal=True, time_column=time, signal_column=signal, **options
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


@table
def on_engines(run: Run) -> Table:
    X = engines(run.shared)
    X = X[X["engine"].isin(run.some(X["engine"].unique(), 2))]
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
        "The best model's": ours(model_averaging=False),
        "`model_averaging=True`": ours(),
        'The same without `"degree"`': ours(
            features=[one for one in FEATURES if one != "degree"]
        ),
    }
    folds = {"cv": GroupKFold(2 if run.quick else 4), "groups": X["engine"]}
    return Table(
        "The root-mean-square error of the cycles left, capped at 125, for 90 "
        "engines of NASA's C-MAPSS simulation (Saxena and Goebel), under "
        "`GroupKFold(4)`. Every model has the cycle and four sensors, and features "
        "of each sensor's earlier rows. Ours are all but the jump. The rolling ones "
        "are means of 10 and 30, the latter's change over 20, and the former less the "
        "mean so far.",
        "These engines were scored while the features were designed.",
        HEADER,
        [
            [name, *each(".1f", errors(X.join(rolling), left, *case, **folds))]
            for name, case in cases.items()
        ],
    )


@table
def on_housing(run: Run) -> Table:
    X = from_r("ggplot2", "txhousing").query("sales > 0")
    X = X[X["city"].isin(run.some(X["city"].unique()))]
    X = X.assign(sales=np.log(X["sales"]), months=12 * X["year"] + X["month"])
    past = X.groupby("city")["sales"]
    lags = {f"lag {lag}": past.shift(lag) for lag in (1, 2, 12, 13)}
    earlier = lags["lag 1"].groupby(X["city"])
    lags |= {f"mean {one}": earlier.rolling(one).mean().droplevel(0) for one in (3, 12)}
    months = pd.get_dummies(X["month"], prefix="month", dtype=float)
    X = (
        X.assign(**lags)
        .join(months)
        .dropna(subset=list(lags))
        .sort_values("months", kind="stable")
    )
    ours = [own("city", "months", "sales", features=["trend", "slope"], seasonality=12)]
    cases = {
        "Lags and rolling means": ([*months, *lags], []),
        "Ours": (list(months), ours),
        "Both": ([*months, *lags], ours),
    }
    folds = {"cv": TimeSeriesSplit(2 if run.quick else 3)}
    return Table(
        "The root-mean-square error of next month's log sales in the cities of "
        "ggplot2's `txhousing`, under `TimeSeriesSplit(3)`. Every model knows the "
        "month. The lags are 1, 2, 12 and 13, and the means of 3 and 12. Ours are "
        "the averaged trend and slope, with `seasonality=12`.",
        "These data guided nothing in the features.",
        HEADER,
        [
            [name, *errors(X, X["sales"], *case, **folds)]
            for name, case in cases.items()
        ],
    )


@table
def on_houses(run: Run) -> Table:
    X = from_r("modeldata", "ames").drop(columns="rownames")[: run.size(3000)]
    price, words = X.pop("Sale_Price"), make_column_selector(dtype_exclude="number")
    X = X[["Gr_Liv_Area", "Neighborhood"]] if run.quick else X
    one_hot = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    columns = make_column_transformer((one_hot, words), remainder=StandardScaler())
    models = (
        DofPPRRegressor(covariates="remainder", time_column="Gr_Liv_Area"),
        make_pipeline(columns, Ridge()),
    )

    def trial(seed: int, y: pd.Series) -> list[float]:
        folds = KFold(5, shuffle=True, random_state=seed)
        return [
            root_mean_squared_error(y, cross_val_predict(one, X, y, cv=folds))
            for one in models
        ]

    rows = []
    for name, y, spec in (
        ("Its logarithm", np.log(price), ".3f"),
        ("Dollars", price, ",.0f"),
    ):
        found = run.draws(lambda seed, y: trial(SPLITS + seed, y), SPLITS, y)
        ratios = found[:, 0] / found[:, 1]
        ends = each(".2f", [ratios.min(), ratios.max()])
        rows.append([name, *each(spec, found.mean(axis=0)), *ends])
    return Table(
        "The root-mean-square error of the price of De Cock's 2,930 houses in Ames, "
        f"as a mean over {SPLITS} shuffles of five folds. Ours has the living area as "
        'the time, and the 72 other columns as `covariates="remainder"`. The ratio '
        "swings with the folds of three huge houses that sold cheaply.",
        "Other shuffles of these rows guided the design.",
        ["Price", "Ours", "Ridge on one-hot columns", "Least ratio", "Greatest ratio"],
        rows,
    )
