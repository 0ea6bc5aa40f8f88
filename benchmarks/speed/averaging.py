"""The mean over all segmentations and the posterior, beside fits and the bootstrap."""

from functools import partial

from dofppr import (
    DofPPRRegressor,
    bootstrap_breakpoints,
    changepoint_posterior,
)

from ..run import Run
from ..series import Floats
from ..tables import TUNED, Table, as_memory, as_ratio, as_time, table
from ..timing import fitting, in_new_process, in_turns, resident
from .long_series import SERIES

SHORT, LONG = 2000, 100_000
NAMES = list(SERIES)[:4]


def averaged(t: Floats, y: Floats) -> Floats:
    return DofPPRRegressor(model_averaging=True).fit(t, y).predict(t)


@table
def short(run: Run) -> Table:
    def row(name: str) -> list[str]:
        t, y = SERIES[name](run.size(SHORT))
        fitted = DofPPRRegressor().fit(t, y)
        ours, path, posterior, bootstrap = in_turns(
            run,
            partial(averaged, t, y),
            fitting(t, y, compute_path=True),
            lambda: changepoint_posterior(fitted).intervals(),
            partial(bootstrap_breakpoints, fitted, t, y, random_state=0),
            rounds=3,
        )
        return [
            name,
            as_time(ours),
            as_ratio(ours / path),
            as_ratio(bootstrap / posterior),
        ]

    return Table(
        f"`fit` and `predict` with `model_averaging=True` at n = {SHORT:,}. The last "
        "column is the bootstrap's time over that of the posterior with its intervals.",
        TUNED,
        ["Series", "Time", "Over a fit with the path", "Intervals"],
        list(map(row, run.some(NAMES, 1))),
    )


def long_row(run: Run, name: str) -> list[str]:
    (t, y), tenth = (SERIES[name](run.size(n)) for n in (LONG, LONG // 10))
    gamma = DofPPRRegressor().fit(t, y).gamma_
    ours, shorter, solve = in_turns(
        run,
        partial(averaged, t, y),
        partial(averaged, *tenth),
        fitting(t, y, gamma=gamma),
        rounds=2,
    )
    ratios = map(as_ratio, [ours / solve, ours / shorter])
    return [name, as_time(ours), *ratios, as_memory(resident("VmHWM"))]


@table
def long(run: Run) -> Table:
    return Table(
        f"The same at n = {LONG:,}, in a new process.",
        TUNED,
        [
            "Series",
            "Time",
            "Over one solve",
            f"Over n = {LONG // 10:,}",
            "Peak of the process",
        ],
        [in_new_process(long_row, run, name) for name in run.some(NAMES, 1)],
    )
