"""Store samples of the current format version. Released ones are never rewritten."""

import json
import pickle
from pathlib import Path

import numpy as np

from dofppr import (
    ByGroup,
    DofPPRAdditiveRegressor,
    DofPPRChangepointDetector,
    DofPPRRegressor,
    changepoint_posterior,
)
from dofppr._storage.migrations import FORMAT_VERSION
from dofppr.segment_models import BasisLeastSquares, LeastAbsoluteDeviation

STEP = np.arange(40)
Y = np.where(STEP < 15, 2, 0.02 * (STEP - 10) ** 2 + 6) + 0.1 * np.sin(STEP**2)
DAYS = np.datetime64("2021-03-15") + STEP.astype("m8[D]")
APART = STEP + 60 * (STEP >= 20)
TIMES = {
    "numbers": STEP / 8,
    "epochs": 1_700_000_000_000_000_000 + STEP,
    "dates": DAYS,
    "zoned": [f"{day}T06:00+05:30" for day in DAYS],
    "durations": STEP.astype("m8[h]"),
}
# The group, the time and a category.
PANEL = [["ab"[i % 2], i, "xyz"[i % 3]] for i in range(len(STEP))]


def fit_all():
    """name -> (fitted estimator, its times)"""
    basis = BasisLeastSquares([np.ones_like, np.square, np.sin])
    cases = {name: (DofPPRRegressor(), name, Y) for name in TIMES}
    cases |= {
        "detector": (DofPPRChangepointDetector("robust", nu_total=9), "dates", Y),
        "channels": (
            DofPPRRegressor(1, extrapolation="linear"),
            "numbers",
            np.c_[Y, -Y],
        ),
        "scaled": (
            DofPPRChangepointDetector(channel_scale="noise", sensitivity=2),
            "numbers",
            np.c_[Y, -1e3 * Y],
        ),
        "causal": (
            DofPPRChangepointDetector("robust", causal=True),
            "zoned",
            Y + 9 * (STEP == 5),
        ),
        "joined": (DofPPRRegressor(0.1, continuity="auto", max_degree=1), "dates", Y),
        "season": (DofPPRRegressor(seasonality="week"), "zoned", Y + (STEP % 7 > 4)),
        "new times": (
            DofPPRRegressor(extrapolation="forecast", residuals="follow"),
            "numbers",
            np.c_[Y + np.sin(STEP), np.cumsum(np.sin(STEP**2))],
        ),
        "spread": (DofPPRChangepointDetector(variance="per_segment"), "numbers", Y),
        "average": (
            DofPPRRegressor(model_averaging=True),
            "dates",
            Y + np.sin(STEP**2),
        ),
        "degrees": (DofPPRRegressor(degrees=[0, 2], continuity="auto"), "dates", Y),
        "counts": (DofPPRRegressor(distribution="poisson"), "dates", np.rint(Y**2)),
        "shares": (
            DofPPRChangepointDetector(distribution="binomial", degrees=1),
            "numbers",
            Y / 30,
        ),
        "no path": (DofPPRRegressor(1, compute_path=False), "numbers", Y),
        "medians": (
            DofPPRRegressor(9, segment_model=LeastAbsoluteDeviation()),
            "numbers",
            Y,
        ),
        "basis": (DofPPRRegressor(1, segment_model=basis), "numbers", Y),
    }
    fits = {
        name: (estimator.fit(TIMES[kind], y), TIMES[kind])
        for name, (estimator, kind, y) in cases.items()
    }
    long = np.arange(320)
    steps = 5 * (long > 200) + np.sin(long**2.1)
    fits["deferred path"] = DofPPRRegressor().fit(long, steps), long
    hours = np.datetime64("2021-03-15T00") + np.arange(96).astype("m8[h]")
    sharp = (
        9 * (np.arange(96) % 24 == 8) + np.tile(Y, 3)[:96] / 9 + 4 * (hours > hours[50])
    )
    fits["levels"] = DofPPRRegressor(seasonality="day").fit(hours, sharp), hours
    growing = np.exp(APART / 30 + np.sin(APART * np.pi / 2) / 5) * (
        9 + np.sin(APART / 4)
    )
    fits["growth"] = DofPPRRegressor(seasonality=4).fit(APART, growing + Y / 9), APART
    fits["bridges"] = (
        DofPPRChangepointDetector(0.1).fit(APART, np.sin(APART / 3)),
        APART,
    )
    rates = DofPPRRegressor(distribution="poisson", seasonality=4)
    fits["rates"] = rates.fit(APART, np.rint(growing)), APART
    fits["monotone"] = DofPPRRegressor(monotonic="increasing").fit(APART, Y), APART
    X = np.c_[STEP, STEP % 3]
    fits["covariate"] = DofPPRRegressor(covariates=[1]).fit(X, Y + 2 * X[:, 1]), X
    return fits


def fit_panel():
    """The group "c" has too few rows for a fit."""
    regressor = DofPPRRegressor(time_column=1, covariates=2, min_segment_length=2)
    y = np.append(Y + 2 * (STEP % 3 == 0), 7)
    return ByGroup(regressor, 0).fit([*PANEL, ["c", 0, "x"]], y)


def fit_posterior():
    regressor = DofPPRRegressor(known_breakpoints=DAYS[30])
    return changepoint_posterior(regressor.fit(DAYS, Y + np.sin(STEP**2)))


def fit_additive():
    X = [
        [day, step % 7 or None, "xyz"[step % 3]]
        for step, day in enumerate(DAYS.tolist())
    ]
    return DofPPRAdditiveRegressor().fit(X, Y + STEP % 7 + 2 * (STEP % 3 == 0)), X


def answers(estimator, times):
    """What a stored estimator keeps: its segments, coefficients and fitted values."""
    result = {
        "changepoints": estimator.changepoints_.tolist(),
        "breakpoints": list(map(str, estimator.breakpoints_)),
    }
    if getattr(estimator, "causal", False) is not True:  # those features are derived
        result["transform"] = estimator.transform(times).tolist()
    if hasattr(estimator, "path_"):
        result["another model"] = estimator.path_.model(max_dofs=2)(times).tolist()
    return result


if __name__ == "__main__":
    fits, stem = fit_all(), Path(__file__).with_name(f"version_{FORMAT_VERSION}")
    stored = {
        "answers": {name: answers(*fit) for name, fit in fits.items()},
        "models": {
            name: {
                "dict": estimator.model_.to_dict(),
                "values": estimator.model_(times).tolist(),
                "times": next(kind for kind in TIMES if TIMES[kind] is times),
            }
            for name, (estimator, times) in fits.items()
            if name != "basis" and any(times is one for one in TIMES.values())
        },
    }
    with stem.with_suffix(".json").open("x") as file:
        json.dump(stored, file)
    with stem.with_suffix(".pickle").open("xb") as file:
        pickle.dump(fits, file, protocol=5)
    with Path(f"{stem}_panel.pickle").open("xb") as file:
        panel = fit_panel()
        pickle.dump((panel, panel.predict(PANEL).tolist()), file, protocol=5)
    with Path(f"{stem}_posterior.pickle").open("xb") as file:
        posterior = fit_posterior()
        pickle.dump((posterior, posterior.probabilities.tolist()), file, protocol=5)
    with Path(f"{stem}_additive.pickle").open("xb") as file:
        additive, X = fit_additive()
        pickle.dump((additive, additive.transform(X).tolist()), file, protocol=5)
