"""Long series with no arguments, and the default beside the whole path."""

from functools import partial
from typing import Any

import numpy as np

from dofppr import DofPPRChangepointDetector, DofPPRRegressor

from ..run import Run
from ..series import LONG_SERIES, Floats, four_steps, paper_signal
from ..tables import (
    TIMED,
    Table,
    as_memory,
    as_ratio,
    as_time,
    guard,
    table,
)
from ..timing import in_new_process, in_turns, once, resident

SIZE = 100_000
ESTIMATORS = {"Regressor": DofPPRRegressor, "Detector": DofPPRChangepointDetector}


def random_walk(n: int, seed: int = 0) -> tuple[Floats, Floats]:
    return np.arange(float(n)), np.random.default_rng(seed).normal(size=n).cumsum()


SERIES = LONG_SERIES | {
    "Four steps in AR(0.7) noise": partial(four_steps, rho=0.7),
    "The paper's signal": paper_signal,
    "A random walk": random_walk,
}


def times_and_peak(run: Run, series: str, estimator: str) -> list[str]:
    make, fit = SERIES[series], ESTIMATORS[estimator]().fit
    fits = (partial(fit, *make(run.size(n))) for n in (SIZE, 10 * SIZE))
    short, long = in_turns(run, *fits, rounds=1)
    return [as_time(long), as_ratio(long / short), as_memory(resident("VmHWM"))]


@table
def million(run: Run) -> Table:
    return Table(
        "A million samples with no arguments, in a new process.",
        TIMED,
        ["Fit", "Time", f"Over n = {SIZE:,}", "Peak of the process"],
        [
            [
                f"{series}, {one.lower()}",
                *in_new_process(times_and_peak, run, series, one),
            ]
            for series in run.some([*LONG_SERIES, "The paper's signal"], 1)
            for one in run.some(list(ESTIMATORS), 1)
        ],
    )


@guard
def beside_the_path(run: Run) -> Table:
    # Most lie just beyond a length at which the search changes.
    sizes = run.some([100, 460, 700, 1100, 1550, 2100, 3600, 5000], 1)

    def ratio(estimator: Any, t: Floats, y: Floats) -> float:
        fits = [
            partial(estimator(compute_path=one).fit, t, y) for one in ("auto", True)
        ]
        rounds = run.repeats(5 if len(t) < 2000 else 2 if len(t) < 3000 else 1)
        own, with_path = np.min([list(map(once, fits)) for _ in range(rounds)], axis=0)
        return float(own / with_path)

    def row(name: str) -> list[str]:
        ratios = [
            ratio(estimator, *SERIES[name](n, seed))
            for n in sizes
            for seed, estimator in enumerate(
                [*ESTIMATORS.values()] * run.repeats(2 if n < 2000 else 1)
            )
        ]
        return [name, as_ratio(float(np.median(ratios))), as_ratio(max(ratios))]

    return Table(
        "Default fits of 100 to 5,000 samples, over the time with `compute_path=True`.",
        TIMED,
        ["Series", "The median draw", "The worst draw"],
        [row(name) for name in SERIES],
    )
