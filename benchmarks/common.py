"""Simulated noise, timing and tables for the benchmarks."""

import argparse
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter
from sklearn.utils.parallel import Parallel, delayed

from dofppr import CorrelatedNoiseWarning

Floats = NDArray[np.float64]
TURN_SECONDS = 0.25

warnings.simplefilter("ignore", CorrelatedNoiseWarning)
warnings.filterwarnings("ignore", "The series has a strong cycle")
warnings.filterwarnings("ignore", "The noise of channel")
warnings.filterwarnings("ignore", ".* distinct times can take minutes")


def ar1(rng: np.random.Generator, n: int, rho: float) -> Floats:
    """Stationary AR(1) noise with innovations of unit variance."""
    return lfilter([1], [1, -rho], rng.normal(size=n + 500))[500:]


def steps(
    rng: np.random.Generator, n: int, count: int, low: float, high: float
) -> tuple[Floats, NDArray[np.intp]]:
    """Evenly spaced steps of random sign and size, and their positions."""
    changepoints = np.arange(1, count + 1) * n // (count + 1)
    jumps = np.zeros(n)
    jumps[changepoints] = rng.uniform(low, high, count) * rng.choice([-1, 1], count)
    return np.cumsum(jumps), changepoints


def over_seeds(function: Callable[..., Any], draws: int, *arguments: Any) -> Floats:
    """Rows of `function(seed, *arguments)`, on all cores."""
    jobs = (delayed(function)(seed, *arguments) for seed in range(draws))
    return np.array(Parallel(n_jobs=-1)(jobs), dtype=float)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        began = perf_counter()
        work()
        times.append(perf_counter() - began)
    return float(np.median(times))


def in_turns(*works: Callable[[], object], rounds: int = 10) -> list[float]:
    """The mean wall time of each. A shared machine's speed leaps within seconds, and
    short turns give all the same share of that."""
    totals, counts = np.zeros((2, len(works)))
    for _, (index, work) in product(range(rounds), enumerate(works)):
        began = perf_counter()
        while (spent := perf_counter() - began) < TURN_SECONDS:
            work()
            counts[index] += 1
        totals[index] += spent
    return (totals / counts).tolist()


def around(slow: Callable[[], object], *works: Callable[[], object]) -> list[float]:
    """One run of the slow one, then the means of the others before and after it."""
    before, once = in_turns(*works, rounds=20), seconds(slow, 1)
    return [once, *np.mean([before, in_turns(*works, rounds=20)], axis=0)]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is known."""
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        cells = (
            f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row
        )
        print("| " + " | ".join(cells) + " |", flush=True)


def run_parts(parts: Mapping[str, Callable[[], object]], about: str | None) -> None:
    """Those that the command line names with --parts, or else all."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    for part in parser.parse_args().parts:
        parts[part]()
