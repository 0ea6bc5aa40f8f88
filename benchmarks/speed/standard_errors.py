"""The memory and the time of `summary()`, and the memory of `return_std`."""

import tracemalloc
from functools import partial
from typing import Any

import numpy as np

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import ar1
from ..tables import TUNED, Table, as_memory, as_ratio, as_time, table
from ..timing import Work, fitting, in_turns

LINES = {"continuity": "joined", "max_degree": 1}
FITS: dict[str, dict[str, Any]] = {
    "The default": {},
    "One penalty": {"gamma": 20},
    "A known break": {"known_breakpoints": 50},
    "Five joined lines": {"n_segments": 5, **LINES},
    "Joined lines at one penalty": {"gamma": 10, **LINES},
}


def peak(work: Work) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@table
def memory(run: Run) -> Table:
    def row(n: int) -> list[str]:
        t = np.arange(run.size(n))
        k, x = t // 500, t % 500 / 500
        y = 30 * (k % 2) + 10 * x * (k % 3) + 30 * x**2 * (k % 5 == 0)
        y += ar1(np.random.default_rng(0), len(t), 0.6)
        fitted = DofPPRRegressor(200).fit(t, y)
        peaks = map(peak, [fitted.summary, partial(fitted.predict, t, return_std=True)])
        return [f"{n:,}", f"{fitted.n_segments_:,}", *map(as_memory, peaks)]

    return Table(
        "The peak of the arrays, for pieces of degree ≤ 2 in correlated noise.",
        TUNED,
        ["Samples", "Segments", "`summary()`", "`return_std` at all samples"],
        [row(100_000), row(1_000_000)],
    )


@table
def time(run: Run) -> Table:
    t = np.arange(run.size(2000))
    rng = np.random.default_rng(0)
    kink = np.abs(t / len(t) - 0.6) * 20

    def row(name: str, rho: float) -> list[str]:
        y, options = kink + ar1(rng, len(t), rho), FITS[name]
        fitted = DofPPRRegressor(**options).fit(t, y)
        fit, summary = in_turns(run, fitting(t, y, **options), fitted.summary, rounds=2)
        return [name, str(rho), as_time(fit), as_time(summary), as_ratio(summary / fit)]

    return Table(
        "The time of `summary()` on one kink in 2,000 samples of AR(1) noise.",
        TUNED,
        ["Fit", "ρ", "`fit`", "`summary()`", "Their ratio"],
        [row(name, rho) for name in run.some(list(FITS)) for rho in (0, 0.8)],
    )
