"""Short fits beside ruptures, and the memory of long paths."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from dofppr import DofPPRRegressor
from dofppr.datasets import make_paper_signal, make_random_piecewise_polynomial

from ..detectors import ruptures_pelt
from ..run import Run
from ..series import Floats, paper_signal
from ..tables import (
    TIMED,
    Table,
    as_memory,
    as_ratio,
    as_time,
    guard,
    table,
)
from ..timing import fitting, in_new_process, in_turns, once, resident

SEEDS = 10


@table
def short_series(run: Run) -> Table:
    def row(n: int) -> list[str]:
        makers = make_paper_signal, make_random_piecewise_polynomial
        seeds = range(run.repeats(SEEDS))
        draws = [make(n, random_state=seed)[:2] for make in makers for seed in seeds]
        ours, theirs = in_turns(
            run,
            lambda: [fitting(*one)() for one in draws],
            lambda: [ruptures_pelt(y[:, np.newaxis]) for _, y in draws],
        )
        return [f"{n:,}", as_time(ours / len(draws)), as_ratio(ours / theirs)]

    return Table(
        f"A default fit, as a mean over {2 * SEEDS} draws of the paper's signal and of "
        "random pieces.",
        TIMED,
        ["Samples", "Time", "Over one solve of ruptures"],
        [row(100), row(300)],
    )


def parabola(n: int) -> tuple[Floats, Floats]:
    t = np.arange(float(n))
    return t, t**2


FOOTPRINTS: dict[str, tuple[Callable[[int], Any], int, dict[str, Any]]] = {
    "The paper's signal, n = 10,000": (paper_signal, 10_000, {}),
    "The same, n = 50,000, `nu_total=200`": (paper_signal, 50_000, {"nu_total": 200}),
    "The same, n = 16,000, `max_degree=0`": (paper_signal, 16_000, {"max_degree": 0}),
    "`t**2`, n = 16,000, `max_degree=0`": (parabola, 16_000, {"max_degree": 0}),
}


def footprint(run: Run, case: str) -> list[str]:
    make, n, parameters = FOOTPRINTS[case]
    t, y = make(run.size(n))
    regressor = DofPPRRegressor(compute_path=True, **parameters)
    before = resident("VmRSS")
    elapsed = once(lambda: regressor.fit(t, y))
    sizes = resident("VmHWM") - before, len(pickle.dumps(regressor))
    return [case, as_time(elapsed), *map(as_memory, sizes)]


@guard
def memory(run: Run) -> Table:
    return Table(
        "Long paths with cross-validation, each in a new process.",
        TIMED,
        ["Series", "Time", "Peak memory above the imports'", "Pickle"],
        [in_new_process(footprint, run, one) for one in run.some(list(FOOTPRINTS), 1)],
    )
