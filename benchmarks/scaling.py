"""Plot time against n, and set the inner loops against the arithmetic limit."""

import argparse
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from threadpoolctl import threadpool_limits

from common import print_table, seconds
from dofppr._kernels.machine import instruction_sets, use_instruction_set
from dofppr._kernels.residuals import PolynomialStream
from dofppr._kernels.single_penalty import SinglePenalty
from dofppr._kernels.table import BellmanTable
from speed import our_fit, paper_signal, stepped

CURVES = {
    "path": (paper_signal, 10_000, {}),
    "path, nu_total=200": (paper_signal, 10_000, {"nu_total": 200}),
    "path, nu_total=6": (paper_signal, 30_000, {"nu_total": 6}),
    "one penalty": (stepped, 1_000_000, {"gamma": 25, "compute_path": False}),
    "one penalty, max_degree=0": (
        stepped,
        1_000_000,
        {"gamma": 25, "compute_path": False, "max_degree": 0},
    ),
}
DOFS = 11
# Vector operations in loops.h, for one table candidate and for one rotation.
CANDIDATE_OPERATIONS, ROTATION_OPERATIONS = 4, 28


def draw_curves(file: str) -> None:
    _, ax = plt.subplots(figsize=(9, 4), layout="constrained")
    for label, (make, largest, options) in CURVES.items():
        sizes = np.geomspace(400, largest, 6).astype(int)
        times = [
            our_fit(*make(n), repeats=3 if n < 5000 else 1, **options) for n in sizes
        ]
        ax.loglog(sizes, times, "o-", label=label)
    ax.set(xlabel="samples", ylabel="seconds for fit")
    ax.grid(alpha=0.3)
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    plt.savefig(file, dpi=110)


def stream(n: int) -> PolynomialStream:
    t, y = paper_signal(n)
    return PolynomialStream(t, y[:, np.newaxis], np.ones(n), DOFS)


def rates(name: str, peak: float, n: int = 1500, cap: int = 199) -> list[str]:
    """Without pruning the work is known exactly."""
    use_instruction_set(name)
    fastest = lambda work: min(seconds(work, 1) for _ in range(5))  # noqa: E731
    rotating = fastest(
        lambda: SinglePenalty(stream(n), 1, 1, 0, False, 1).advance(np.inf, 1)
    )
    both = fastest(
        lambda: BellmanTable(stream(n), cap, 1, 0, False, 1).advance(np.inf, 1)
    )
    starts = np.arange(n)
    rotations = DOFS * np.sum(n - starts) / rotating
    candidates = DOFS * (n - starts) @ np.minimum(starts, cap) / (both - rotating)
    return [
        name,
        f"{rotations / 1e9:.2f} ({rotations * ROTATION_OPERATIONS / peak:.0%})",
        f"{candidates / 1e9:.2f} ({candidates * CANDIDATE_OPERATIONS / peak:.0%})",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", default="scaling.png")
    draw_curves(parser.parse_args().output)
    with threadpool_limits(1):
        matrix = np.random.default_rng(0).normal(size=(1500, 1500))
        multiply = partial(np.matmul, matrix, matrix.copy())
        limit = 1500**3 / min(seconds(multiply, 1) for _ in range(9))
    print(f"One core does {limit / 1e9:.1f} billion multiply-adds a second in BLAS.")
    print_table(
        ["Instructions", "Billion rotations a second", "Billion candidates a second"],
        (rates(name, limit) for name in instruction_sets()),
    )
