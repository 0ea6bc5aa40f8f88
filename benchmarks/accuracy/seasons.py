"""Steps under a cycle, and cycles that "auto" finds where there is none."""

from collections.abc import Callable

import numpy as np

from dofppr import DofPPRRegressor
from dofppr.metrics import f1_score

from ..run import Run
from ..series import SEASONAL, Floats, ar1, seasonal
from ..tables import TUNED, Table, by_size, each, table

STEP_DRAWS, ACYCLIC_DRAWS = 50, 250
RULES = {"The regressor": "ose", '`"robust"`': "robust"}


def step_trial(seed: int, case: str, rule: str, step: float) -> list[float]:
    """Given the periods, and with "auto": F1, or without a step, a false alarm."""
    X, y, change, given = seasonal(case, seed, step)
    results = []
    for options in given, given | {"seasonality": "auto"}:
        found = DofPPRRegressor(rule, **options).fit(X, y).changepoints_
        results.append(f1_score([change], found) if step else len(found) > 0)
    return results


@table
def steps(run: Run) -> Table:
    def row(case: str, rule: str) -> list[object]:
        f1, alarms = (
            run.draws(step_trial, STEP_DRAWS, case, RULES[rule], step).mean(axis=0)
            for step in (2, 0)
        )
        return [SEASONAL[case], rule, *f1, *each(".0%", alarms)]

    periods = "periods given", '`"auto"`'
    columns = (f"{what}, {how}" for what in ("F1", "False alarms") for how in periods)
    return Table(
        "Mean F1 for one step of 2 σ under a cycle, and the share of draws with a "
        f"change where there is no step, in {STEP_DRAWS} draws.",
        TUNED,
        ["Series", "Rule", *columns],
        [row(case, rule) for case in SEASONAL for rule in run.some(list(RULES), 1)],
    )


def uneven_steps(rng: np.random.Generator, n: int) -> Floats:
    count = rng.integers(2, 13)
    jumps = rng.uniform(1, 6, count) * rng.choice([-1, 1], count)
    return rng.normal(np.bincount(rng.integers(n, size=count), jumps, n).cumsum())


ACYCLIC: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "White noise": lambda rng, n: rng.normal(size=n),
    "AR(1), ρ = 0.7": lambda rng, n: ar1(rng, n, 0.7),
    "AR(1), ρ = 0.95": lambda rng, n: ar1(rng, n, 0.95),
    "Random walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "2 to 12 uneven steps": uneven_steps,
}


def acyclic_trial(seed: int, name: str, n: int) -> bool:
    y = ACYCLIC[name](np.random.default_rng(seed), n)
    regressor = DofPPRRegressor("robust", seasonality="auto")
    return len(regressor.fit(np.arange(n), y).periods_) > 0


@table
def false_cycles(run: Run) -> Table:
    def row(name: str) -> list[str]:
        found = (run.draws(acyclic_trial, ACYCLIC_DRAWS, name, n) for n in sizes)
        return [name, *each(".1%", map(np.mean, found))]

    sizes = 30, 100, 300, 1000
    return Table(
        f'The share of {ACYCLIC_DRAWS} draws without a cycle in which `"auto"` finds '
        "one.",
        TUNED,
        ["Series", *by_size(sizes)],
        [row(name) for name in ACYCLIC],
    )
