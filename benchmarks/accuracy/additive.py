"""The additive regressor on real tables beside its peers, and on simulated ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.datasets import load_diabetes
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer, StandardScaler

from dofppr import DofPPRAdditiveRegressor

from ..data import from_r, require
from ..run import Run
from ..series import Floats, is_wild
from ..tables import HELD_OUT, TUNED, Table, each, guard, table

# Each table's package and target.
TABLES = {
    "Boston": ("MASS", "medv"),
    "CASchools": ("AER", "math"),
    "Credit": ("ISLR", "Balance"),
    "Hitters": ("ISLR", "Salary"),
    "Sacramento": ("modeldata", "price"),
    "ames": ("modeldata", "Sale_Price"),
    "cpus": ("MASS", "perf"),
    "Auto": ("ISLR", "mpg"),
    "Carseats": ("ISLR", "Sales"),
    "College": ("ISLR", "Outstate"),
    "Wage": ("ISLR", "wage"),
    "airquality": ("datasets", "Ozone"),
    "concrete": ("modeldata", "compressive_strength"),
    "diabetes": ("scikit-learn", "target"),
}
# These name the rows, or give the target away.
LEFT_OUT = "rownames name ID district school estperf logwage read"
DRAWS = 100

Predict = Callable[[pd.DataFrame], Floats]


def load(name: str) -> tuple[pd.DataFrame, Floats]:
    package, target = TABLES[name]
    is_own = package == "scikit-learn"
    frame = load_diabetes(as_frame=True).frame if is_own else from_r(package, name)
    frame = frame.drop(columns=LEFT_OUT.split(), errors="ignore").dropna(subset=target)
    return frame.drop(columns=target), frame[target].to_numpy(float)


def encoder(of_numbers: Any) -> Any:
    numbers = make_pipeline(SimpleImputer(strategy="median"), of_numbers)
    levels = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    return make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        (levels, make_column_selector(dtype_exclude="number")),
    )


def ridge_on(of_numbers: Any) -> Any:
    return make_pipeline(encoder(of_numbers), RidgeCV(np.logspace(-3, 3, 13)))


def fit_gam(X: pd.DataFrame, y: Floats) -> Predict:
    pygam, encode = require("pygam"), encoder(StandardScaler())
    columns, count = encode.fit_transform(X), X.select_dtypes("number").shape[1]
    kinds = [pygam.s] * count + [pygam.l] * (columns.shape[1] - count)
    terms = pygam.terms.TermList(*(kind(j) for j, kind in enumerate(kinds)))
    gam = pygam.LinearGAM(terms)
    gam.gridsearch(columns, y, lam=np.logspace(0, 3, 4), progress=False)
    return lambda new: gam.predict(encode.transform(new))


def error_of(fit: Callable[[pd.DataFrame, Floats], Predict], name: str) -> float:
    """The mean squared error in four shuffled folds."""
    (X, y), squares = load(name), 0.0
    for train, test in KFold(4, shuffle=True, random_state=0).split(X):
        squares += np.sum((fit(X.iloc[train], y[train])(X.iloc[test]) - y[test]) ** 2)
    return squares / len(y)


def errors_of_peers(run: Run, name: str) -> list[float]:
    boosting = HistGradientBoostingRegressor(
        interaction_cst="no_interactions", random_state=0
    )
    peers = (
        ridge_on(SplineTransformer()),
        ridge_on(StandardScaler()),
        make_pipeline(encoder(StandardScaler()), boosting),
    )
    fits = [lambda X, y, peer=peer: peer.fit(X, y).predict for peer in peers]
    return [error_of(one, name) for one in [*fits, fit_gam]]


def own_error(name: str) -> float:
    return error_of(lambda X, y: DofPPRAdditiveRegressor().fit(X, y).predict, name)


@table
def real_tables(run: Run) -> Table:
    names = run.some(list(TABLES), 1)
    peers = np.array([run.peers(errors_of_peers, name) for name in names])
    errors = np.c_[run.map(own_error, names), peers[:, 1:]]
    ratios = errors / peers[:, :1]
    return Table(
        f"The mean squared error on {len(names)} real tables, in shuffled folds. "
        "Splines are `SplineTransformer` with `RidgeCV`, and boosting is "
        "scikit-learn's, without interactions.",
        TUNED,
        ["Error", "dofppr", "A plain ridge", "Boosting", "pyGAM"],
        [
            ["Over that of splines, as a geometric mean", *each(".3f", gmean(ratios))],
            ["The same for the worst table", *each(".2f", ratios.max(axis=0))],
            [
                "Over that of the plain ridge, at worst",
                *each(".2f", (errors / peers[:, 1:2]).max(axis=0)),
            ],
        ],
    )


def recovery(seed: int, noise: float) -> list[bool]:
    rng = np.random.default_rng([2, seed])
    X, places = rng.random((1000, 10)), rng.uniform(0.3, 0.7, 2)
    y = (
        2 * (X[:, 0] > places[0])
        + 4 * (X[:, 1] - places[1]).clip(0)
        + np.sin(5 * X[:, 2])
    )
    fitted = DofPPRAdditiveRegressor().fit(X, y := rng.normal(y, noise))
    terms: list[Any] = list(fitted.terms_.values())
    are_placed = [
        len(term.breakpoints) == 1 and abs(term.breakpoints[0] - place) <= 0.03
        for term, place in zip(terms, places, strict=False)
    ]
    are_flat = np.sum(~fitted.transform(X)[:, 3:].any(axis=0)) >= 6
    wild = is_wild(fitted.predict(rng.uniform(-1, 2, (1000, 10))), y)
    return [*are_placed, are_flat, all([*are_placed, are_flat]), wild]


@guard
def simulated(run: Run) -> Table:
    return Table(
        f"In {DRAWS} tables of 1,000 rows with a step of 2, a hinge of slope 4, a sine "
        "and seven idle columns: how often a break is alone and within 3% of its "
        "column's range, and how often at least six idle terms are flat.",
        HELD_OUT,
        [
            "Noise",
            "The step",
            "The hinge",
            "Idle terms",
            "All three",
            "A wild prediction",
        ],
        [
            [f"{noise:g}", *each(".0%", run.draws(recovery, DRAWS, noise).mean(axis=0))]
            for noise in run.some([0.25, 0.5, 1], 1)
        ],
    )
