"""Forecasts of a line in noise, beside least squares."""

from functools import cache

import numpy as np

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats, ar1
from ..tables import TUNED, Table, by_size, each, guard

DRAWS, SIZES = 200, (12, 30, 100, 400)
# name: (rise, autocorrelation)
CASES = {
    "None": (0, 0),
    "2 σ": (2, 0),
    "4 σ": (4, 0),
    "10 σ": (10, 0),
    "None, in AR(1) with ρ = 0.7": (0, 0.7),
    "10 innovation σ, in AR(1) with ρ = 0.7": (10, 0.7),
}


def trial(seed: int, n: int, rise: float, rho: float) -> list[float]:
    """Over the next quarter: our squared error, that of least squares, and coverage."""
    t = np.arange(n + n // 4)
    y = rise * t / n + ar1(np.random.default_rng(seed), len(t), rho)
    fitted = DofPPRRegressor(extrapolation="forecast").fit(t[:n], y[:n])
    values, deviations = fitted.predict(t[n:], return_std=True)
    line = np.polynomial.Polynomial.fit(t[:n], y[:n], 1)(t[n:])
    errors = y[n:] - [values, line]
    return [*np.mean(errors**2, axis=1), np.mean(abs(errors[0]) <= 1.96 * deviations)]


@cache
def scores(run: Run, case: str) -> tuple[Floats, Floats]:
    means = [run.draws(trial, DRAWS, n, *CASES[case]).mean(axis=0) for n in SIZES]
    ours, line, covered = np.transpose(means)
    return np.sqrt(ours / line), covered


@guard
def errors(run: Run) -> Table:
    return Table(
        'A line in noise: the root-mean-square error of `"forecast"` over the next '
        f"quarter of its length, over that of least squares, in {DRAWS} draws.",
        TUNED,
        ["Rise over the series", *by_size(SIZES)],
        [[case, *each(".2f", scores(run, case)[0])] for case in CASES],
    )
