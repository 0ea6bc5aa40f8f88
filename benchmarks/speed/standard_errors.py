"""The memory of `summary()` and `return_std` on long series."""

import tracemalloc
from functools import partial

import numpy as np

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import ar1
from ..tables import TUNED, Table, as_memory, table
from ..timing import Work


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
        fitted = DofPPRRegressor(200, compute_path=False).fit(t, y)
        peaks = map(peak, [fitted.summary, partial(fitted.predict, t, return_std=True)])
        return [f"{n:,}", f"{fitted.n_segments_:,}", *map(as_memory, peaks)]

    return Table(
        "The peak of the arrays, for pieces of degree ≤ 2 in correlated noise.",
        TUNED,
        ["Samples", "Segments", "`summary()`", "`return_std` at all samples"],
        [row(100_000), row(1_000_000)],
    )
