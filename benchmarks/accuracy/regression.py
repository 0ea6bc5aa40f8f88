"""The error between samples on real data, beside simple smoothers."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import make_smoothing_spline
from scipy.stats import gmean
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.model_selection import KFold

from dofppr import DofPPRRegressor

from ..data import from_r
from ..detectors import PAPER
from ..run import Run
from ..series import Floats
from ..tables import HELD_OUT, Table, each, table

# name: (R package, time, signal)
SETS = {
    "mcycle": ("MASS", "times", "accel"),
    "GAGurine": ("MASS", "Age", "GAG"),
    "faithful": ("datasets", "waiting", "eruptions"),
    "cars": ("datasets", "speed", "dist"),
    "Nile": ("datasets", "time", "value"),
    "sunspot.year": ("datasets", "time", "value"),
    "LakeHuron": ("datasets", "time", "value"),
    "nottem": ("datasets", "time", "value"),
    "WWWusage": ("datasets", "time", "value"),
    "Prestige": ("carData", "income", "prestige"),
    "ethanol": ("lattice", "E", "NOx"),
    "temp_carbon": ("dslabs", "year", "temp_anomaly"),
    "economics": ("ggplot2", "rownames", "unemploy"),
}
TUNED_ON = np.random.default_rng(0).permutation(sorted(SETS))[:6].tolist()
UNTOUCHED = [name for name in SETS if name not in TUNED_ON]
RULES: dict[str, dict[str, Any]] = {
    '`residuals="follow"`': {"residuals": "follow"},
    "`model_averaging=True`": {"model_averaging": True},
    "The regressor": {},
    '`"robust"`': {"gamma": "robust"},
    "The paper's rule": PAPER,
}


def read_set(name: str) -> tuple[Floats, Floats]:
    package, *columns = SETS[name]
    t, y = from_r(package, name)[columns].dropna().to_numpy(float).T
    return t, y


def interpolation(t: Floats, y: Floats, new: Floats) -> Floats:
    means = pd.Series(y).groupby(t).mean()
    return np.interp(new, means.index, means)


def spline(t: Floats, y: Floats, new: Floats) -> Floats:
    ties = pd.Series(y).groupby(t).agg(["mean", "size"])
    # SciPy's search for the smoothing expects steps of about 1.
    step = np.ptp(t) / len(ties)
    return make_smoothing_spline(ties.index / step, *ties.T.to_numpy())(new / step)


def boosting(t: Floats, y: Floats, new: Floats) -> Floats:
    return GradientBoostingRegressor().fit(np.c_[t], y).predict(np.c_[new])


def gaussian_process(t: Floats, y: Floats, new: Floats) -> Floats:
    """The likelier of a fit from a short length scale and one from a long."""
    fits = [
        GaussianProcessRegressor(
            ConstantKernel() * RBF(scale) + WhiteKernel(0.1), normalize_y=True
        ).fit(np.c_[t / np.ptp(t)], y)
        for scale in (2 / len(t), 0.2)
    ]
    best = max(fits, key=lambda fit: fit.log_marginal_likelihood_value_)
    return best.predict(np.c_[new / np.ptp(t)])


def folds(t: Floats) -> Iterator[tuple[Any, Any]]:
    """Five shuffled folds, whose test rows lie between training rows."""
    for train, test in KFold(5, shuffle=True, random_state=0).split(t):
        yield train, test[(t[train].min() <= t[test]) & (t[test] <= t[train].max())]


def smoother_errors(run: Run, name: str) -> list[float]:
    (t, y), result = read_set(name), []
    for smooth in interpolation, spline, boosting, gaussian_process:
        errors = [y[b] - smooth(t[a], y[a], t[b]) for a, b in folds(t)]
        result.append(np.sqrt(np.mean(np.concatenate(errors) ** 2)))
    return result


def rule_scores(rule: str, t: Floats, y: Floats) -> tuple[float, float]:
    """The root-mean-square error on the test rows, and their share in the 95% band."""
    parts = []
    for a, b in folds(t):
        fitted = DofPPRRegressor(**RULES[rule]).fit(t[a], y[a])
        values, deviations = fitted.predict(t[b], return_std=True)
        parts.append([y[b] - values, deviations])
    errors, deviations = np.hstack(parts)
    return np.sqrt(np.mean(errors**2)), np.mean(np.abs(errors) <= 1.96 * deviations)


@cache
def scores(run: Run, name: str) -> tuple[Floats, Floats]:
    """By rule: the error over the best smoother's, and the coverage."""
    errors, covered = run.map(rule_scores, RULES, *read_set(name)).T
    return errors / run.peers(smoother_errors, name).min(), covered


@table
def means(run: Run) -> Table:
    held_out, tuned_on = (
        np.array([scores(run, name) for name in run.some(names, 1)])
        for names in (UNTOUCHED, TUNED_ON)
    )
    both = np.concatenate([held_out, tuned_on])
    errors = np.array([gmean(part[:, 0]) for part in (held_out, tuned_on, both)])
    return Table(
        f"The root-mean-square error on interior test rows of {len(SETS)} data sets "
        "from R, in five shuffled folds, over that of the best of linear "
        "interpolation, a GCV spline, boosting and a Gaussian process. Errors are "
        "geometric means over the sets.",
        HELD_OUT,
        ["Rule", "Held out", "Tuned on", "All", "Rows in the 95% band"],
        [
            [rule, *each(".2f", errors[:, i]), f"{both[:, 1, i].mean():.1%}"]
            for i, rule in enumerate(RULES)
        ],
    )
