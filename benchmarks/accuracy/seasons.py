"""Cycles that "auto" finds where there is none."""

from collections.abc import Callable

import numpy as np

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats, ar1
from ..tables import TUNED, Table, by_size, each, guard

ACYCLIC_DRAWS = 250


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


@guard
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
