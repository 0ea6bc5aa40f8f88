"""What seasons and covariates add to a fit."""

from typing import Any

import numpy as np
import pandas as pd

from dofppr import DofPPRRegressor

from ..data import from_statsmodels
from ..run import Run
from ..series import SEASONAL, Floats, seasonal
from ..tables import TUNED, Table, as_memory, as_ratio, as_time, table
from ..timing import fitting, in_new_process, in_turns, once, resident

SIZE, WEEKS, WEEK = 100_000, 8, 2016
SHAPES = "Office hours", "Sines", f"{WEEK:,} random levels"
PERIODS = ["day", "week"]


def ratios(run: Run, X: Any, y: Any, given: dict[str, Any]) -> list[str]:
    """The plain fit gets the series without its cycle, which would slow it down."""
    fitted, t = DofPPRRegressor(**given), X["day"] if "covariates" in given else X
    first = once(lambda: fitted.fit(X, y))
    left = y - fitted.predict(X) + fitted.model_(t)
    plain = fitting(t, left, **given | {"seasonality": [], "covariates": None})
    auto = fitting(X, y, **given | {"seasonality": "auto"})
    if len(y) > 10_000:
        times = once(plain), first, once(auto)
    else:
        times = in_turns(run, plain, fitting(X, y, **given), auto, rounds=4)
    return [as_ratio(one / times[0]) for one in times[1:]]


@table
def shared_terms(run: Run) -> Table:
    weekly = from_statsmodels("co2")["co2"].dropna()
    weekly, t = weekly[: max(run.size(len(weekly)), 200)], np.arange(run.size(SIZE))
    y = np.random.default_rng(0).normal(2 * (t > 0.4 * len(t)))
    y += 5 * np.sin(t * np.pi / 12)
    draws = {name: seasonal(case, 0, 2) for case, name in SEASONAL.items()}
    cases = [(name, X, y, given) for name, (X, y, _, given) in draws.items()]
    cases = [
        *run.some(cases, 3),
        ("Mauna Loa, n = 2,225", weekly.index, weekly, {"seasonality": "year"}),
        (f"A sine, n = {SIZE:,}", t, y, {"seasonality": 24}),
    ]
    return Table(
        "The default rule's time, over that of a plain fit of the same series less its "
        "shared terms.",
        TUNED,
        ["Series", "With the periods", 'With `"auto"`'],
        [[name, *ratios(run, *case)] for name, *case in cases],
    )


def five_minutes(n: int, shape: str) -> tuple[Any, Floats, Floats]:
    """The times, the noise and the cycle."""
    times = pd.date_range("2024-01-01", periods=n, freq="5min")
    rng, is_open = np.random.default_rng(0), np.isin(times.hour, range(9, 17))
    cycles = (
        30.0 * is_open * (times.day_of_week < 5),
        5 * np.sin(np.arange(n) * np.pi / [[144], [1008]]).sum(axis=0),
        np.resize(rng.normal(0, 10, WEEK), n),
    )
    return times, rng.normal(size=n), cycles[SHAPES.index(shape)]


def times_and_peak(run: Run, shape: str) -> list[str]:
    times, noise, cycle = five_minutes(run.size(WEEKS * WEEK), shape)
    fits = fitting(times, noise), fitting(times, noise + cycle, seasonality=PERIODS)
    plain, shared = in_turns(run, *fits, rounds=2)
    return [
        shape,
        as_time(shared),
        as_ratio(shared / plain),
        as_memory(resident("VmHWM")),
    ]


@table
def fine_steps(run: Run) -> Table:
    return Table(
        f'{WEEKS} weeks of 5-minute data with `["day", "week"]`, in a new process.',
        TUNED,
        ["Cycles", "Time", "Over a plain fit of the noise", "Peak of the process"],
        [in_new_process(times_and_peak, run, one) for one in run.some(SHAPES, 1)],
    )
