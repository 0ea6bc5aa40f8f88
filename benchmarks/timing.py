"""Measuring time and memory."""

import multiprocessing
from collections.abc import Callable
from itertools import product
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

import numpy as np

from dofppr import DofPPRRegressor

from .data import Absent
from .run import Run, quietly
from .tables import as_ratio, as_time

T = TypeVar("T")
Work = Callable[[], object]
TURN_SECONDS = 0.25
STATUS = Path("/proc/self/status")
RACE = "Work", "dofppr", "Peer", "Peer's time", "Peer / dofppr"


def fitting(X: Any, y: Any, **options: Any) -> Work:
    return lambda: DofPPRRegressor(**options).fit(X, y)


def once(work: Work) -> float:
    began = perf_counter()
    work()
    return perf_counter() - began


def in_turns(run: Run, *works: Work, rounds: int = 8) -> list[float]:
    """The mean wall time of each work. A shared machine's speed leaps within seconds,
    and short turns give all the same share of that."""
    totals, counts = np.zeros((2, len(works)))
    for _, (index, work) in product(range(run.repeats(rounds)), enumerate(works)):
        end = totals[index] + TURN_SECONDS
        while True:
            totals[index] += once(work)
            counts[index] += 1
            if run.quick or totals[index] >= end:
                break
    return (totals / counts).tolist()


def around(run: Run, slow: Work, *works: Work) -> list[float]:
    """The time of one run of `slow`, then the others' means before and after it."""
    before, single = in_turns(run, *works), once(slow)
    return [single, *np.mean([before, in_turns(run, *works)], axis=0)]


def race(work: str, ours: float, peer: str, theirs: float) -> list[str]:
    """A row under the header `RACE`."""
    return [work, as_time(ours), peer, as_time(theirs), as_ratio(theirs / ours)]


def resident(field: str) -> int:
    """This process's memory in bytes: "VmRSS" now, and "VmHWM" at its peak."""
    lines = STATUS.read_text().splitlines()
    return 1024 * next(int(one.split()[1]) for one in lines if one.startswith(field))


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    """Call a function that reads `resident`: the peak of a process never falls."""
    if not STATUS.is_file():
        raise Absent("only Linux tells the peak memory of a process")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(quietly, (function, *arguments))
