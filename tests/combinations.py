"""Seeded random combinations of parameters and data. A new option gets a line here."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr._fit.features import FEATURES
from dofppr.segment_models import BasisLeastSquares, LeastAbsoluteDeviation

# By parameter: how often it is set, and to what.
SHARED = {
    "gamma": (0.5, ["cv", "robust", "robust", 3.0, 12.0]),
    "sensitivity": (0.08, [0.4, 3.0]),
    "degree_cost": (0.12, [1.0, 0.5, 0.4]),
    "nu_total": (0.08, [3, 8]),
    "n_segments": (0.12, [2, 3]),
    "continuity": (0.18, ["joined", "auto"]),
    "degrees": (0.14, [0, 1, 1, 2, [1, 0], [0, 1, 0]]),
    "monotonic": (0.14, ["increasing", "decreasing"]),
    "distribution": (0.2, ["poisson", "binomial"]),
    "variance": (0.2, ["per_segment"]),
    "seasonality": (0.25, [7, "auto", []]),
    "channel_scale": (0.15, ["noise"]),
    "max_degree": (0.5, [0, 1, 2]),
    "min_segment_length": (0.2, [2, 5]),
    "segment_penalty": (0.1, [2.0]),
    "segment_model": (
        0.06,
        [LeastAbsoluteDeviation(), BasisLeastSquares([np.ones_like, np.sin])],
    ),
    "cv_loss": (0.15, ["squared_error", "absolute_error"]),
    "se_factor": (0.1, [0.5, 2.0]),
    "breakpoint_rule": (0.2, ["midpoint"]),
    "extrapolation": (0.4, ["continue", "linear", "constant"]),
    "outlier_policy": (0.25, ["keep", "omit"]),
    "model_averaging": (0.3, [True]),
    "compute_path": (0.4, [True, False]),
}
OWN = {
    DofPPRRegressor: {
        "extrapolation": (0.25, ["forecast"]),
        "residuals": (0.25, ["follow"]),
    },
    DofPPRChangepointDetector: {
        "causal": (0.4, [True, True, True, False]),
        "horizon": (0.15, [1.5, 7]),
        "min_change": (0.15, [0.5, 3.0]),
        "features": (0.7, [list(FEATURES)]),
    },
}


class Case(NamedTuple):
    estimator: Any
    X: pd.DataFrame
    y: np.ndarray
    weights: np.ndarray | None
    new: pd.DataFrame  # before, among and after the rows


def random_case(seed, kinds=tuple(OWN)):
    rng = np.random.default_rng(seed)

    def sometimes(share):
        return rng.random() < share

    def pick(options):
        return options[rng.integers(len(options))]

    kind = pick(kinds)
    parameters = {"time_column": "t"}
    for name, (share, values) in [*SHARED.items(), *OWN[kind].items()]:
        if sometimes(share):
            parameters[name] = pick(values)

    n = pick([9, 25, 40] if "segment_model" in parameters else [9, 25, 60, 110, 170])
    t = pick([np.arange(n), np.cumsum(rng.exponential(size=n)), np.arange(n) // 2])
    share = t / t[-1]
    shapes = 0 * t, 5 * (share > 0.4), 9 * np.abs(share - 0.6), 4 * np.sin(6 * share)
    channels = 2 if sometimes(0.2) else 1
    noise = lfilter([1], [1, -pick([0, 0, 0.6])], rng.normal(size=(channels, n)))
    noise *= pick([0.3, 1, 1, 0.3 + 2 * (share > 0.7), 0])
    y = (pick(shapes) + pick(shapes) + noise + pick([0, 50])).T
    if parameters.get("seasonality"):
        y += 3 * np.sin(2 * np.pi * t / 7)[:, np.newaxis]
    if sometimes(0.3):
        y[rng.choice(n, 2)] += 15
    if sometimes(0.15):
        y = y.round()

    X = pd.DataFrame({"t": t.astype(float), "x": rng.integers(0, 3, n).astype(float)})
    new = pd.DataFrame({"t": np.linspace(-0.2, 1.2, 23) * t[-1], "x": 1.0})
    if sometimes(0.2):
        y += 2 * X[["x"]].to_numpy()
        parameters["covariates"] = ["x"]
    known = t[n // 2] - pick([0, 0.01]) if sometimes(0.15) else None
    if sometimes(0.25):
        origin = pd.Timestamp("2021-03-01")
        for frame in X, new:
            frame["t"] = origin + pd.to_timedelta(frame["t"], "D")
        known = known and origin + pd.to_timedelta(known, "D")
    parameters["known_breakpoints"] = known
    if sometimes(0.1):
        y[rng.integers(n)], parameters["nan_policy"] = np.nan, "omit"
    if parameters.get("distribution") == "poisson":
        y = np.rint((y - np.nanmedian(y)).clip(0))
    elif parameters.get("distribution") == "binomial":
        y = np.rint((y - np.nanmedian(y)).clip(-2, 2) + 2) / 4
    order = rng.permutation(n) if sometimes(0.3) else np.arange(n)
    weights = rng.uniform(0.5, 2, n) if sometimes(0.25) else None
    y = y[order] if channels > 1 else y[order, 0]
    return Case(kind(**parameters), X.iloc[order], y, weights, new)


def random_causal_case(seed):
    """A detector that causal features can honour, a frame with its signal, and weights.

    The periods that `seasonality="auto"` finds do depend on all rows, so it has none.
    """
    detector, X, y, weights, _ = random_case(seed, [DofPPRChangepointDetector])
    rng, y = np.random.default_rng([seed, 1]), y.reshape(len(y), -1)
    signal = {f"y{channel}": one for channel, one in enumerate(y.T)}
    plain = DofPPRChangepointDetector().get_params()
    refused = "nu_total", "n_segments", "min_change", "segment_model", "monotonic"
    unset = [*refused, "distribution", "causal", "model_averaging", "sensitivity"]
    unset += ["degrees"] * (detector.degrees not in (0, 1))
    unset += ["continuity"] * (y.shape[1] > 1 or detector.variance != "constant")
    unset += ["continuity"] * (0 in (detector.max_degree, detector.degrees))
    detector.set_params(**{name: plain[name] for name in unset})
    detector.set_params(
        signal_column=list(signal),
        features=list(FEATURES),
        seasonality=7 if detector.seasonality else detector.seasonality,
        horizon=[None, None, 1.5, 7][rng.integers(4)],
        sensitivity=rng.choice([1, 1, 0.5, 2])
        if isinstance(detector.gamma, str)
        else 1,
    )
    return detector, X.assign(**signal).reset_index(drop=True), weights
