"""Single penalties on long series, and the fixed cost of a short fit. Run it alone."""

import argparse
import multiprocessing
import os
import resource
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from common import Floats, around, in_turns, over_seeds, print_table, seconds, steps
from dofppr import DofPPRRegressor
from dofppr._common import Samples
from dofppr._solvers import Settings, family_for
from dofppr._solvers.solve import finish, new_solver
from dofppr.datasets import make_heavisine, make_paper_signal
from speed import Row, fitting, print_ratios, row, stepped

SIZE = 100_000
SHORT_FIT = """
import timeit, numpy, dofppr
t, y, _, _ = dofppr.datasets.make_paper_signal(100, random_state=0)
times = timeit.repeat(lambda: dofppr.DofPPRRegressor().fit(t, y), number=1, repeat=200)
print(numpy.median(times))
"""


def one_step(n: int, size: float = 3) -> tuple[Floats, Floats]:
    t = np.arange(float(n))
    return t, np.random.default_rng(0).normal(size * (t >= n // 2))


def one_solve(t: Floats, y: Floats, **options: int) -> Callable[[], object]:
    return fitting(t, y, gamma=2.5 * np.log(len(t)), compute_path=False, **options)


def kilobytes_for_a_million() -> int:
    one_solve(*one_step(10 * SIZE))()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def solver_alone(t: Floats, y: Floats, gamma: float, may_sleep: bool) -> None:
    family = family_for(Samples(t, y[:, np.newaxis], np.ones(len(t))), Settings())
    finish(new_solver(family, gamma, may_sleep), family)


def sleeping_rows() -> Iterator[Row]:
    import fastcpd
    import ruptures

    # First, while this process is small: a child's peak starts from its parent's.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        kilobytes = pool.apply(kilobytes_for_a_million)
    t, y = one_step(SIZE)
    search = ruptures.KernelCPD("linear", min_size=1).fit(y)
    peer, ours = around(lambda: search.predict(pen=2.5 * np.log(SIZE)), one_solve(t, y))
    yield row("One step", ours, "ruptures `KernelCPD`, on the mean", peer)
    ours, long = in_turns(one_solve(t, y), one_solve(*one_step(10 * SIZE)))
    yield row(
        "The same", ours, f"ourselves at a million, in {kilobytes / 1e3:.0f} MB", long
    )
    for name, data in ("The same", (t, y)), ("A step every 200", stepped(SIZE)):
        ours, rule = in_turns(one_solve(*data), fitting(*data, compute_path=False))
        yield row(name, ours, "ourselves, with the default rule", rule)

    t, y = stepped(SIZE)
    for setting in "BIC", "MBIC":
        detect = partial(fastcpd.detect_mean, y, cp_only=True, cost_adjustment=setting)
        ours, peer = in_turns(one_solve(t, y, max_degree=0), detect, rounds=20)
        name = (
            'fastcpd, `cost_adjustment="BIC"`'
            if setting == "BIC"
            else "fastcpd's default"
        )
        yield row("A step every 200, `max_degree=0`", ours, name, peer)

    t, y, _, _ = make_heavisine(SIZE, noise=1, random_state=0)
    solve = partial(solver_alone, t, y, 2.5 * np.log(SIZE))
    awake, asleep = seconds(partial(solve, False), 1), seconds(partial(solve, True), 3)
    yield row("Heavisine", asleep, "ourselves, without sleeping", awake)


def print_growth() -> None:
    """The hard cases: many starts nearly tie."""
    cases = {
        "A step at the threshold of detection": lambda n: one_step(
            n, np.sqrt(10 * np.log(n) / n)
        ),
        "Heavisine": lambda n: make_heavisine(n, noise=1, random_state=0)[:2],
    }
    sizes = 10_000, 40_000, 160_000
    print_table(
        ["Seconds for one solve", *(f"n = {n:,}" for n in sizes)],
        (
            [name, *(seconds(one_solve(*make(n)), 1) for n in sizes)]
            for name, make in cases.items()
        ),
    )


def grid_trial(seed: int, case: str, cv_loss: str) -> list[float]:
    if case == "The paper's signal":
        t, y, signal, _ = make_paper_signal(500, random_state=seed)
    else:
        rng, t = np.random.default_rng(seed), np.arange(600)
        y = rng.normal(signal := steps(rng, 600, 19, 2.5, 5)[0])
    fits = [
        DofPPRRegressor(cv_loss=cv_loss, compute_path=flag).fit(t, y)
        for flag in (True, False)
    ]
    same = np.array_equal(*(one.changepoints_ for one in fits))
    return [same, *(np.sqrt(np.mean((one.predict(t) - signal) ** 2)) for one in fits)]


def print_grid() -> None:
    def summarize(case: str, cv_loss: str) -> list[str]:
        same, exact, grid = over_seeds(grid_trial, 100, case, cv_loss).mean(axis=0)
        return [case, f'`"{cv_loss}"`', f"{same:.0%}", f"{grid / exact:.3f}"]

    print_table(
        ["Series", "`cv_loss`", "Same changepoints", "Error over the exact rule's"],
        (
            summarize(case, loss)
            for case in ("The paper's signal", "19 steps")
            for loss in ("auto", "squared_error")
        ),
    )


def short_fit_rows(baseline: str) -> Iterator[Row]:
    def median_time(**variables: str) -> float:
        command = [sys.executable, "-P", "-c", SHORT_FIT]
        return float(subprocess.check_output(command, env=os.environ | variables))

    ours, theirs = np.median(
        [(median_time(), median_time(PYTHONPATH=baseline)) for _ in range(5)], axis=0
    )
    yield row("The default, n = 100", ours, "the baseline", theirs)


PARTS = {
    "sleeping": partial(print_ratios, sleeping_rows),
    "growth": print_growth,
    "grid": print_grid,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--baseline", help="another checkout, compiled in place")
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part]()
    if arguments.baseline:
        print_ratios(partial(short_fit_rows, arguments.baseline))
