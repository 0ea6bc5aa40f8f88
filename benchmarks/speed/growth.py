"""How time and memory grow with the rows on hard inputs, and what a cap costs."""

import tracemalloc
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dofppr import DofPPRChangepointDetector

from ..run import Run
from ..series import Floats, paper_signal, stepped
from ..tables import (
    TIMED,
    Table,
    as_memory,
    as_ratio,
    as_time,
    table,
)
from ..timing import Work, fitting, in_turns

SHORT, LONG = 5000, 50_000
NOISELESS, NOISY = "A smooth curve without noise", "The same in noise"
TOTAL, FREE_TOTAL = "A running total, `monotonic`", "The same without that option"


def hard_fits(n: int) -> dict[str, Work]:
    rng, x = np.random.default_rng(0), np.arange(n) / n
    noise, curve = rng.normal(size=n), np.sin(12 * x) * np.exp(x)
    noisy, step, total = curve + 0.1 * noise, 2 * (x > 0.5), rng.poisson(3, n).cumsum()
    levels = rng.integers(0, 1000, n)
    frame = pd.DataFrame({"x": x, "level": pd.Categorical(levels)})
    detector, rising = (
        DofPPRChangepointDetector,
        partial(fitting, monotonic="increasing"),
    )
    counting = partial(fitting, distribution="poisson")
    return {
        NOISELESS: fitting(x, curve),
        NOISY: fitting(x, noisy),
        "The same for the detector": lambda: detector().fit(x, noisy),
        "The same as causal features": lambda: detector(causal=True).fit_transform(
            x, noisy
        ),
        'Growing noise, `variance="per_segment"`': fitting(
            x, noise * (0.1 + 3 * x) + step, variance="per_segment"
        ),
        "A sigmoid, `monotonic`": rising(x, np.tanh(8 * x - 4) + 0.2 * noise),
        TOTAL: rising(x, total),
        FREE_TOTAL: fitting(x, total),
        "The same as Poisson counts": counting(x, total),
        "Poisson counts with a cycle": counting(
            x, rng.poisson(np.exp(2 + np.sin(np.arange(n) / 100)))
        ),
        "A category of 1,000 levels": fitting(
            frame, rng.normal(size=1000)[levels] + step + noise, covariates="level"
        ),
    }


def peak_of(work: Work) -> int:
    """The most bytes in arrays at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@table
def hard_inputs(run: Run) -> Table:
    short, long = (hard_fits(100 if run.quick else n) for n in (SHORT, LONG))

    def row(name: str) -> list[str]:
        times = in_turns(run, short[name], long[name], rounds=1)
        peaks = peak_of(short[name]), peak_of(long[name])
        return [
            name,
            as_time(times[1]),
            as_ratio(times[1] / times[0]),
            as_memory(peaks[1]),
            as_ratio(peaks[1] / peaks[0]),
        ]

    return Table(
        f"Fits of {LONG:,} rows under the default rule, and their ratios to those of "
        f"{SHORT:,}.",
        TIMED,
        ["Input", "Time", "Its growth", "Peak of the arrays", "Its growth"],
        [row(name) for name in run.some(list(short))],
    )


@table
def caps(run: Run) -> Table:
    def rows(name: str, series: tuple[Floats, Floats], caps: list[int]) -> Any:
        fits = (fitting(*series, nu_total=one) for one in [None, *caps])
        free, *times = in_turns(run, *fits, rounds=2)
        for cap, time in zip(caps, times, strict=True):
            yield [name, cap, as_time(time), as_ratio(time / free)]

    size = run.size(100_000)
    return Table(
        "A `nu_total` that binds, at n = 100,000. The free models have about 21 and "
        "500 dofs.",
        TIMED,
        ["Series", "`nu_total`", "Time", "Over the free fit's"],
        [
            *rows("The paper's signal", paper_signal(size), [4, 8, 16]),
            *rows("A step every 200", stepped(size), [4, 16, 64, 250]),
        ],
    )
