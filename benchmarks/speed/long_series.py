"""Long series without the path: one penalty, the default rule, and the hard cases."""

import numpy as np

from dofppr.datasets import make_heavisine

from ..run import Run
from ..series import LONG_SERIES, one_step
from ..tables import TUNED, Table, as_memory, as_ratio, as_time, by_size, table
from ..timing import around, fitting, in_new_process, once, one_solve, resident

SIZE = 100_000
HARD_CASES = {
    "A step at the threshold of detection": lambda n: one_step(
        n, np.sqrt(10 * np.log(n) / n)
    ),
    "Heavisine": lambda n: make_heavisine(n, noise=1, random_state=0)[:2],
}


@table
def rule(run: Run) -> Table:
    def row(name: str) -> list[str]:
        t, y = LONG_SERIES[name](run.size(SIZE))
        slow, single = around(run, fitting(t, y, compute_path=False), one_solve(t, y))
        return [name, as_time(single), as_time(slow), as_ratio(slow / single)]

    return Table(
        f"Fits with `compute_path=False`, at n = {SIZE:,} and degree ≤ 10.",
        TUNED,
        ["Series", "One solve", "The default rule", "Rule / solve"],
        [row(name) for name in LONG_SERIES],
    )


def time_and_peak(n: int) -> tuple[float, int]:
    return once(one_solve(*one_step(n))), resident("VmHWM")


@table
def million(run: Run) -> Table:
    elapsed, peak = in_new_process(time_and_peak, run.size(1_000_000))
    return Table(
        "One step at one penalty and degree ≤ 10, in a new process.",
        TUNED,
        ["Samples", "One solve", "Peak memory of the process"],
        [["1,000,000", as_time(elapsed), as_memory(peak)]],
    )


@table
def growth(run: Run) -> Table:
    sizes = 10_000, 40_000, 160_000
    return Table(
        "One solve, where many starts nearly tie.",
        TUNED,
        ["Series", *by_size(sizes)],
        [
            [name, *(as_time(once(one_solve(*make(run.size(n))))) for n in sizes)]
            for name, make in HARD_CASES.items()
        ],
    )
