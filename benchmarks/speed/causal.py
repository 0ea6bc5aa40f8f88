"""Causal features, serving one row, and `partial_fit`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dofppr import DofPPRChangepointDetector, DofPPRRegressor

from ..run import Run
from ..series import LONG_SERIES, Floats
from ..tables import TUNED, Table, as_ratio, as_time, table
from ..timing import fitting, in_turns, once

SIZE, BATCHES, BATCH = 100_000, 9, 100


@table
def streams(run: Run) -> Table:
    def row(name: str) -> list[str]:
        n = run.size(SIZE)
        t, y = LONG_SERIES[name](n + BATCHES * BATCH)
        options = {"gamma": 2.5 * np.log(n)}
        (solve,) = in_turns(run, fitting(t, y, **options))
        growing = DofPPRRegressor(**options).partial_fit(t[:n], y[:n])
        appends = [
            once(partial(growing.partial_fit, t[rows], y[rows]))
            for rows in np.split(np.arange(n, len(t)), BATCHES)
        ]
        return [name, f"1/{solve / np.median(appends):.0f}"]

    return Table(
        f"The time over that of one solve, at n = {SIZE:,}.",
        TUNED,
        ["Series", f"`partial_fit` of {BATCH} more rows"],
        [row(name) for name in LONG_SERIES],
    )


SIGNALS = {
    "A step every 200": lambda i: 4.0 * (i // 200 % 2),
    "A smooth curve": lambda i: 10 * np.sin(12 * i / len(i)) * np.exp(i / len(i)),
}


def detector_of(signal: Floats, has_cycle: bool) -> tuple[Any, pd.DataFrame]:
    """A fitted detector, and its frame with one more row."""
    t = np.arange(len(signal))
    y = np.random.default_rng(0).normal(signal + 3 * has_cycle * np.sin(t * np.pi / 12))
    frame = pd.DataFrame({"t": t, "y": y})
    detector = DofPPRChangepointDetector(
        time_column="t", signal_column="y", seasonality=[24] * has_cycle
    )
    return detector.fit(frame[:-1]), frame


@table
def features(run: Run) -> Table:
    def row(name: str, has_cycle: bool) -> list[str]:
        works = []
        for size in run.size(SIZE), run.size(SIZE // 10):
            detector, frame = detector_of(SIGNALS[name](np.arange(size)), has_cycle)
            works += [partial(detector.transform, one) for one in (frame, frame[-1:])]
        long, short = in_turns(run, *works[::2], rounds=2)
        serve = works[1]
        serve()  # the first call tracks all earlier rows
        (served,) = in_turns(run, serve)
        label = name + ", and a cycle" * has_cycle
        return [label, as_time(long), as_ratio(long / short), as_time(served)]

    return Table(
        f"The time of a causal `transform` after a fit of {SIZE:,} rows.",
        TUNED,
        ["Series", "All rows", f"Over {SIZE // 10:,} rows", "One more row"],
        [row(name, has_cycle) for name in SIGNALS for has_cycle in (False, True)],
    )
