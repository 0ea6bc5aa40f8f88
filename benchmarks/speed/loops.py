"""The two innermost loops, against the arithmetic limit of one core."""

from functools import partial

import numpy as np

# No public call runs one loop alone, or without pruning.
from dofppr._kernels.machine import instruction_sets, use_instruction_set
from dofppr._kernels.residuals import PolynomialStream
from dofppr._kernels.single_penalty import SinglePenalty
from dofppr._kernels.table import BellmanTable

from ..data import require
from ..run import Run
from ..series import paper_signal
from ..tables import TUNED, Table, table
from ..timing import Work, once

SIZE, DOFS, CAP = 1500, 11, 199
# Vector operations in loops.h, for one table candidate and for one rotation.
CANDIDATE_OPERATIONS, ROTATION_OPERATIONS = 4, 28


def fastest(run: Run, work: Work) -> float:
    return min(once(work) for _ in range(run.repeats(7)))


def per_second(run: Run, n: int) -> tuple[float, float]:
    """Rotations and candidates. Without pruning their numbers are known exactly."""
    t, y = paper_signal(n)
    stream = partial(PolynomialStream, t, y[:, np.newaxis], np.ones(n), DOFS)
    rotating = fastest(
        run, lambda: SinglePenalty(stream(), 1, 1, 0, False, 1).advance(np.inf, 1)
    )
    both = fastest(
        run, lambda: BellmanTable(stream(), CAP, 1, 0, False, 1).advance(np.inf, 1)
    )
    starts = np.arange(n)
    candidates = DOFS * (n - starts) @ np.minimum(starts, CAP)
    return DOFS * np.sum(n - starts) / rotating, candidates / (both - rotating)


@table
def rates(run: Run) -> Table:
    n, rows, names = run.size(SIZE), [], instruction_sets()
    with require("threadpoolctl").threadpool_limits(1):
        matrix = np.random.default_rng(0).normal(size=(n, n))
        limit = n**3 / fastest(run, partial(np.matmul, matrix, matrix.copy()))
    try:
        for name in names:
            use_instruction_set(name)
            rotations, candidates = per_second(run, n)
            for loop, rate, operations in (
                ("Rotations", rotations, ROTATION_OPERATIONS),
                ("Candidates", candidates, CANDIDATE_OPERATIONS),
            ):
                share = f"{rate * operations / limit:.0%}"
                rows.append([loop, f"`{name}`", f"{rate / 1e9:.2f}", operations, share])
    finally:
        use_instruction_set(names[0])  # for the parts that follow
    return Table(
        f"Both loops without pruning, beside the {limit / 1e9:.1f} billion "
        "multiply-adds a second that BLAS reaches on one core.",
        TUNED,
        [
            "Loop",
            "Instructions",
            "Billions a second",
            "Operations each",
            "Share of BLAS",
        ],
        rows,
    )
