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
SEASONAL = ["trend", "slope", "season", "prediction"]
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
        "These engines were scored while the features were designed.",
        ["Features", *MODELS, "Rounded, boosting", "Rounded, ridge"],
        [[name, *each(".1f", [*fine[name], *coarse[name]])] for name in fine],
    )


def housing_errors(run: Run, horizon: int) -> list[list[float]]:
    """By model: with lags and rolling means, with ours, and with both."""
    X = from_r("ggplot2", "txhousing").query("sales > 0")
    X = X[X["city"].isin(run.some(X["city"].unique()[1::2]))]
    X = X.assign(sales=np.log(X["sales"]), months=12 * X["year"] + X["month"])
    sales = X.set_index(["city", "months"])["sales"]

    def lagged(lag: int) -> Any:
        return sales.reindex(
            pd.MultiIndex.from_arrays([X["city"], X["months"] - lag])
        ).to_numpy()

    lags = {f"lag {lag}": lagged(lag) for lag in (horizon, horizon + 1, 12, 13)}
    for window in 3, 12:
        lags[f"mean {window}"] = sum(map(lagged, horizon + np.arange(window))) / window
    # No feature sees a later row, so they need not be made anew for each fold.
    panel, columns = own(
        "city", "months", "sales", features=SEASONAL, seasonality=12, horizon=horizon
    )
    ours = panel.set_output(transform="pandas").fit_transform(X[columns])
    months = pd.get_dummies(X["month"], prefix="month", dtype=float)
    X = X.assign(**lags).join([months, ours]).dropna(subset=list(lags))
    X, folds = X.sort_values("months", kind="stable"), TimeSeriesSplit(3)
    cases = [*lags], SEASONAL, [*lags, *SEASONAL]
    found = [errors(X, X["sales"], [*months, *one], [], cv=folds) for one in cases]
    return np.transpose(found).tolist()


@table
def on_housing(run: Run) -> Table:
    return Table(
        "The root-mean-square error of the log sales some months ahead, in half the "
        "cities of ggplot2's `txhousing`, under `TimeSeriesSplit(3)`. Every model "
        "knows the month. The lags are the latest two that the horizon allows, 12 and "
        "13, and the means of the latest 3 and 12. Ours are the trend, the slope, the "
        "season and the prediction, with `seasonality=12`.",
        "The other cities guided the choice of features, and these were held out.",
        ["`horizon`", "Model", "Lags and rolling means", "Ours", "Both"],
        [
            [horizon, model, *each(".3f", row)]
            for horizon in run.some([1, 3, 12], 1)
            for model, row in zip(MODELS, housing_errors(run, horizon), strict=True)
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
