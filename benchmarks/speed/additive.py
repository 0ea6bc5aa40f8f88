"""The additive regressor on a large table, beside pyGAM."""

import numpy as np

from dofppr import DofPPRAdditiveRegressor

from ..data import require, with_version
from ..run import Run
from ..series import Floats
from ..tables import (
    TIMED,
    Table,
    as_memory,
    as_ratio,
    as_time,
    table,
)
from ..timing import in_new_process, once, resident

ROWS, COLUMNS = 100_000, 20


def simulate(rows: int, columns: int) -> tuple[Floats, Floats]:
    """In turn, the columns have a step, a hinge, a curve and no effect."""
    rng = np.random.default_rng(0)
    X = rng.random((rows, columns))
    terms = X[:, ::4] > 0.4, 3 * (X[:, 1::4] - 0.6).clip(0), np.sin(5 * X[:, 2::4])
    return X, rng.normal(sum(one.sum(axis=1) for one in terms))


def time_and_peak(rows: int, columns: int) -> tuple[float, int]:
    X, y = simulate(rows, columns)
    return once(lambda: DofPPRAdditiveRegressor().fit(X, y)), resident("VmHWM")


@table
def large_table(run: Run) -> Table:
    pygam, size = require("pygam"), run.size(ROWS)
    columns = 4 if run.quick else COLUMNS
    X, y = simulate(size, columns)
    theirs = once(lambda: pygam.LinearGAM().fit(X, y))
    ours, peak = in_new_process(time_and_peak, size, columns)
    fewer, wider = (
        time_and_peak(size // 10, one)[0] for one in (columns, 10 * columns)
    )
    return Table(
        f"A fit of {ROWS:,} rows by {COLUMNS} columns, beside `LinearGAM` of "
        f"{with_version('pygam')} at its default penalty. The columns grow at "
        f"{ROWS // 10:,} rows.",
        TIMED,
        [
            "Time",
            "Over pyGAM's",
            "Peak of the process",
            "Ten times the rows",
            "Ten times the columns",
        ],
        [
            [
                as_time(ours),
                as_ratio(ours / theirs),
                as_memory(peak),
                as_ratio(ours / fewer),
                as_ratio(wider / fewer),
            ]
        ],
    )
