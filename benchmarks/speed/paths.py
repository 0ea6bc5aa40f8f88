"""Short fits, their options, and the memory of long paths."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from dofppr import DofPPRRegressor
from dofppr.datasets import make_paper_signal, make_random_piecewise_polynomial
from dofppr.segment_models import LeastAbsoluteDeviation

from ..detectors import PAPER, ruptures_pelt
from ..run import Run
from ..series import Floats, paper_signal
from ..tables import TUNED, Table, as_memory, as_ratio, as_time, table
from ..timing import fitting, in_new_process, in_turns, once, resident

SEEDS = 10


@table
def short_series(run: Run) -> Table:
    def row(n: int) -> list[str]:
        makers = make_paper_signal, make_random_piecewise_polynomial
        seeds = range(run.repeats(SEEDS))
        draws = [make(n, random_state=seed)[:2] for make in makers for seed in seeds]
        ours, theirs = in_turns(
            run,
            lambda: [fitting(*one)() for one in draws],
            lambda: [ruptures_pelt(y[:, np.newaxis]) for _, y in draws],
        )
        return [f"{n:,}", as_time(ours / len(draws)), as_ratio(ours / theirs)]

    return Table(
        f"A default fit, as a mean over {2 * SEEDS} draws of the paper's signal and of "
        "random pieces.",
        TUNED,
        ["Samples", "Time", "Over one solve of ruptures"],
        [row(100), row(300)],
    )


@table
def options(run: Run) -> Table:
    t, y, signal, _ = make_paper_signal(run.size(1000), random_state=0)
    channels = np.random.default_rng(0).normal(np.tile(signal, (10, 1)).T, 0.05)
    absolute = LeastAbsoluteDeviation()
    fits = {
        "`compute_path=True`": fitting(t, y, compute_path=True),
        "The paper's rule": fitting(t, y, **PAPER),
        '`"robust"`': fitting(t, y, gamma="robust"),
        "Ten channels": fitting(t, channels),
        "`LeastAbsoluteDeviation()`": fitting(t, y, segment_model=absolute),
    }
    plain, *times = in_turns(run, fitting(t, y), *fits.values())
    return Table(
        "Other fits of the paper's signal, at n = 1,000.",
        TUNED,
        ["Fit", "Time over the default's"],
        [[name, as_ratio(one / plain)] for name, one in zip(fits, times, strict=True)],
    )


def parabola(n: int) -> tuple[Floats, Floats]:
    t = np.arange(float(n))
    return t, t**2


FOOTPRINTS: dict[str, tuple[Callable[[int], Any], int, dict[str, Any]]] = {
    "The paper's signal, n = 10,000": (paper_signal, 10_000, {}),
    "The same, n = 50,000, `nu_total=200`": (paper_signal, 50_000, {"nu_total": 200}),
    "The same, n = 16,000, `max_degree=0`": (paper_signal, 16_000, {"max_degree": 0}),
    "`t**2`, n = 16,000, `max_degree=0`": (parabola, 16_000, {"max_degree": 0}),
}


def footprint(run: Run, case: str) -> list[str]:
    make, n, parameters = FOOTPRINTS[case]
    t, y = make(run.size(n))
    regressor = DofPPRRegressor(compute_path=True, **parameters)
    before = resident("VmRSS")
    elapsed = once(lambda: regressor.fit(t, y))
    sizes = resident("VmHWM") - before, len(pickle.dumps(regressor))
    return [case, as_time(elapsed), *map(as_memory, sizes)]


@table
def memory(run: Run) -> Table:
    return Table(
        "Long paths with cross-validation, each in a new process.",
        TUNED,
        ["Series", "Time", "Peak memory above the imports'", "Pickle"],
        [in_new_process(footprint, run, one) for one in run.some(list(FOOTPRINTS), 1)],
    )
