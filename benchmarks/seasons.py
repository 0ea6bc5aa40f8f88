"""Seasons and covariates: detection, "auto" and speed. Run "speed" alone."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.datasets import co2

from common import Floats, ar1, in_turns, over_seeds, print_table, run_parts
from dofppr import DofPPRRegressor
from dofppr.metrics import f1_score
from speed import fitting

RULES = "ose", "robust"
WEEK = np.array([0, 0.5, 0.5, 1, 2, -6, -8])
CASES = {
    "sine": "A sine of 5 σ, period 50.3, n = 600",
    "slow": "The same, period 200",
    "sales": "Two years of days: a sharp weekend and a covariate",
    "months": "Eight years of months with a peak in December",
    "hours": "Eight weeks of hours, with a daily and a weekly cycle",
}


def draw(case: str, seed: int, step: float) -> tuple[Any, Floats, int, dict[str, Any]]:
    """X, y, the place of the step, and the parameters of one who knows the periods."""
    rng = np.random.default_rng(seed)
    n = {"sales": 730, "months": 96, "hours": 1344}.get(case, 600)
    t, change = np.arange(n), int(rng.integers(n // 4, 3 * n // 4))
    y = rng.normal(step * (t >= change))

    def wave(period: float) -> Floats:
        return np.sin(2 * np.pi * (t / period + rng.random()))

    if case == "sales":
        ads = ar1(rng, n, 0.5) + (t % 7 == 4)
        X = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=n), "ads": ads})
        y += WEEK[t % 7] + 1.5 * ads
        return X, y, change, {"seasonality": "week", "covariates": "ads"}
    if case == "months":
        X = pd.date_range("2015-01-01", periods=n, freq="MS")
        return X, y + 3 * wave(12) + 8 * (t % 12 == 11), change, {"seasonality": "year"}
    if case == "hours":
        X = pd.date_range("2024-01-01", periods=n, freq="h")
        y += 5 * wave(24) + 2 * wave(168)
        return X, y, change, {"seasonality": ["day", "week"]}
    period = 50.3 if case == "sine" else 200
    return t, y + 5 * wave(period), change, {"seasonality": period}


def step_trial(seed: int, case: str, step: float) -> list[float]:
    X, y, change, given = draw(case, seed, step)
    results = []
    for options in given, given | {"seasonality": "auto"}:
        for rule in RULES:
            found = DofPPRRegressor(rule, **options).fit(X, y).changepoints_
            results.append(f1_score([change], found) if step else len(found) > 0)
    return results


def coefficient_trial(seed: int) -> float:
    X, y, _, options = draw("sales", seed, 2)
    return DofPPRRegressor(**options).fit(X, y).coef_[0]


def print_steps() -> None:
    def cells(case: str) -> list[str]:
        f1, alarms = (over_seeds(step_trial, 200, case, h).mean(axis=0) for h in (2, 0))
        shown = [f"{v:.3f}" for v in f1] + [f"{100 * v:.1f}%" for v in alarms]
        return [f"{a} / {b}" for a, b in zip(shown[::2], shown[1::2], strict=True)]

    print_table(
        ["Series", "F1, given", 'F1, `"auto"`', "No step, given", 'No step, `"auto"`'],
        ([name, *cells(case)] for case, name in CASES.items()),
    )
    found = over_seeds(coefficient_trial, 200)
    print(f"\nCoefficient of 1.5: {found.mean():.4f} ± {found.std() / 200**0.5:.4f}")


def uneven_steps(rng: np.random.Generator, n: int) -> Floats:
    count = rng.integers(2, 13)
    jumps = rng.uniform(1, 6, count) * rng.choice([-1, 1], count)
    return rng.normal(np.bincount(rng.integers(n, size=count), jumps, n).cumsum())


ACYCLIC = {
    "White noise": lambda rng, n: rng.normal(size=n),
    "AR(1), ρ = 0.7": lambda rng, n: ar1(rng, n, 0.7),
    "AR(1), ρ = 0.95": lambda rng, n: ar1(rng, n, 0.95),
    "Random walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "2 to 12 uneven steps": uneven_steps,
}


def acyclic_trial(seed: int, name: str, n: int) -> bool:
    y = ACYCLIC[name](np.random.default_rng(seed), n)
    regressor = DofPPRRegressor("robust", seasonality="auto", compute_path=False)
    return len(regressor.fit(np.arange(n), y).periods_) > 0


def print_false_periods() -> None:
    def cell(name: str, n: int) -> str:
        return f"{100 * over_seeds(acyclic_trial, 500, name, n).mean():.1f}"

    sizes = 30, 100, 300, 1000
    print_table(
        ["Series", *(f"n = {n:,}" for n in sizes)],
        ([name, *(cell(name, n) for n in sizes)] for name in ACYCLIC),
    )


def speed_row(name: str, X: Any, y: Any, given: dict[str, Any]) -> list[str]:
    """The plain fit gets the series without its cycle, which would slow it down."""
    fitted = DofPPRRegressor(**given).fit(X, y)
    t = X["day"] if "covariates" in given else X
    left = y - fitted.predict(X) + fitted.model_(t)
    plain, *times = in_turns(
        fitting(t, left, **given | {"seasonality": None, "covariates": None}),
        fitting(X, y, **given),
        fitting(X, y, **given | {"seasonality": "auto"}),
        rounds=3 if len(y) > 10_000 else 10,
    )
    return [name, f"{plain:.3g} s", *(f"{one / plain:.1f}×" for one in times)]


def print_speed() -> None:
    weekly, t = co2.load_pandas().data["co2"].dropna(), np.arange(100_000)
    y = np.random.default_rng(0).normal(2 * (t > 40_000)) + 5 * np.sin(t * np.pi / 12)
    draws = {name: draw(case, 0, 2) for case, name in CASES.items()}
    cases = [(name, X, y, given) for name, (X, y, _, given) in draws.items()]
    cases += [
        ("Mauna Loa, n = 2,225", weekly.index, weekly, {"seasonality": "year"}),
        ("n = 100,000, no path", t, y, {"seasonality": 24, "compute_path": False}),
    ]
    print_table(
        ["Series", "Plain fit", "With the periods", 'With `"auto"`'],
        (speed_row(*case) for case in cases),
    )


PARTS = {
    "steps": print_steps,
    "auto": print_false_periods,
    "speed": print_speed,
}

if __name__ == "__main__":
    run_parts(PARTS, __doc__)
