"""Covariates of several kinds: false changes, and the error of `coef_`."""

from functools import cache

import numpy as np

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats, ar1
from ..tables import TUNED, Table, by_size, each, table

DRAWS, SIZES = 120, (40, 100, 300, 1000)
KINDS = "A step", "A pulse", "A holiday", "A slow curve", "Noise"


def covariate_of(kind: str, n: int, rng: np.random.Generator) -> Floats:
    i, start = np.arange(n), rng.integers(n // 4, 3 * n // 5)
    kinds = {
        "A step": i >= start,
        "A pulse": (start <= i) & (i < start + n // 5),
        "A holiday": rng.permutation(n) < max(n // 50, 2),
        "A slow curve": np.sin(2 * np.pi * (1.3 * i / n + rng.random())),
        "Noise": ar1(rng, n, 0.5),
    }
    return kinds[kind].astype(float)


def trial(seed: int, kind: str, n: int) -> list[float]:
    """Whether there is a false change, and the squared errors of the coefficient: ours,
    and that of least squares on the true design."""
    rng = np.random.default_rng([seed, n])
    x, t, effect = covariate_of(kind, n, rng), np.arange(n), (2, 5, 100)[seed % 3]
    slope = 10 / n * (seed % 2)
    y = rng.normal(effect * x + slope * t)
    fitted = DofPPRRegressor(covariates=1, seasonality=[]).fit(np.c_[t, x], y)
    design = np.c_[x, np.ones(n), t][:, : 3 if slope else 2]
    coefficients = np.r_[fitted.coef_, np.linalg.lstsq(design, y, rcond=None)[0][0]]
    return [fitted.n_segments_ > 1, *(coefficients - effect) ** 2]


@cache
def scores(run: Run, kind: str) -> tuple[Floats, Floats]:
    means = [run.draws(trial, DRAWS, kind, n).mean(axis=0) for n in SIZES]
    alarms, ours, best = np.transpose(means)
    return alarms, np.sqrt(ours / best)


@table
def false_alarms(run: Run) -> Table:
    return Table(
        f"The share of {DRAWS} draws with a covariate in which the regressor finds a "
        "change that is not there.",
        TUNED,
        ["Covariate", *by_size(SIZES)],
        [[kind, *each(".1%", scores(run, kind)[0])] for kind in KINDS],
    )


@table
def errors(run: Run) -> Table:
    return Table(
        "The error of `coef_`, over that of least squares on the true design.",
        TUNED,
        ["Covariate", *by_size(SIZES)],
        [[kind, *each(".2f", scores(run, kind)[1])] for kind in KINDS],
    )
