"""`ByGroup` on many short series, beside loops; and `fit_sensitivity` on a few."""

import numpy as np
import pandas as pd

from dofppr import (
    ByGroup,
    DofPPRChangepointDetector,
    detect_changepoints,
    fit_sensitivity,
)

from ..data import with_version
from ..detectors import ruptures_pelt
from ..run import Run
from ..series import steps
from ..tables import TUNED, Table, as_memory, as_ratio, table
from ..timing import Work, in_new_process, in_turns, once, resident

GROUPS, SIZE, GAMMA = 10_000, 100, 12.0


def frame_of(count: int) -> pd.DataFrame:
    rng, t = np.random.default_rng(0), np.arange(SIZE)
    y = rng.normal(4.0 * (t >= rng.integers(20, 80, (count, 1))))
    return pd.DataFrame(
        {"id": np.arange(count).repeat(SIZE), "t": np.tile(t, count), "y": y.ravel()}
    )


def by_group(frame: pd.DataFrame, gamma: float | str, n_jobs: int = 1) -> Work:
    panel = ByGroup(DofPPRChangepointDetector(gamma), "id", n_jobs=n_jobs)
    return lambda: panel.fit(frame[["id", "t"]], frame["y"])


@table
def beside_loops(run: Run) -> Table:
    frame = frame_of(4 if run.quick else GROUPS)
    arrays, t = frame["y"].to_numpy().reshape(-1, SIZE), np.arange(SIZE)
    peer, detector = with_version("ruptures"), DofPPRChangepointDetector
    groups, jobs = frame.groupby("id"), 1 if run.quick else 2
    by_group(frame[: 4 * SIZE], GAMMA, jobs)()  # starts the workers
    at_gamma = {
        "`ByGroup`": by_group(frame, GAMMA),
        "`ByGroup(n_jobs=2)`": by_group(frame, GAMMA, jobs),
        f"{peer} on each array": lambda: [ruptures_pelt(y, GAMMA) for y in arrays],
        f"{peer} on each of `groupby`'s frames": lambda: [
            ruptures_pelt(one["y"].to_numpy(), GAMMA) for _, one in groups
        ],
    }
    by_the_rule = {
        "`ByGroup`": by_group(frame, "ose"),
        "`ByGroup(n_jobs=2)`": by_group(frame, "ose", jobs),
        "The detector on each array": lambda: [detector().fit(t, y) for y in arrays],
        "The detector on each of `groupby`'s frames": lambda: [
            detector().fit(one[["t"]], one["y"]) for _, one in groups
        ],
    }
    rows = []
    for gamma, works in (f"{GAMMA:g}", at_gamma), ("The default", by_the_rule):
        times = in_turns(run, *works.values(), rounds=2)
        rows += [
            [gamma, name, f"{1e3 * one / len(arrays):.2f} ms", as_ratio(one / times[0])]
            for name, one in zip(works, times, strict=True)
        ]
    return Table(
        f"{GROUPS:,} series of {SIZE} rows with a step, in one long frame. ruptures' "
        "`KernelCPD` seeks constants, and returns their breaks alone.",
        TUNED,
        ["`gamma`", "Work", "Time per series", "Over `ByGroup`'s"],
        rows,
    )


def time_and_memory(count: int) -> tuple[float, int]:
    by_group(frame_of(4), "ose")()
    work, before = by_group(frame_of(count), "ose"), resident("VmRSS")
    return once(work), max(resident("VmHWM") - before, 1)


@table
def growth(run: Run) -> Table:
    counts = (2, 20) if run.quick else (GROUPS // 5, 2 * GROUPS)
    found = [in_new_process(time_and_memory, count) for count in counts]
    return Table(
        "The default rule on more such series.",
        TUNED,
        ["Series", "Time over the first row's", "Memory"],
        [
            [f"{count:,}", f"{time / found[0][0]:.1f}×", as_memory(memory)]
            for count, (time, memory) in zip(counts, found, strict=True)
        ],
    )


@table
def by_example(run: Run) -> Table:
    def row(n: int) -> list[str]:
        rng = np.random.default_rng(0)
        signal, labels = steps(rng, run.size(n), 4, 2, 5)
        series, detector = (
            rng.normal(signal, size=(5, len(signal))),
            DofPPRChangepointDetector(),
        )
        tuning, fits = in_turns(
            run,
            lambda: fit_sensitivity(detector, series, [labels] * 5),
            lambda: list(map(detect_changepoints, series)),
            rounds=2,
        )
        return [f"{n:,}", as_ratio(tuning / fits)]

    return Table(
        "`fit_sensitivity` on five series with four steps.",
        TUNED,
        ["Rows", "Time over that of their default fits"],
        list(map(row, run.some((100, 300, 1000, 3000, 30_000), 1))),
    )
