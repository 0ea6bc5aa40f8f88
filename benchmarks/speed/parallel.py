"""Whether threads ever slow a fit, and the series per second of `ByGroup`."""

import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import joblib
import pandas as pd
from sklearn.model_selection import GridSearchCV, KFold

from dofppr import ByGroup, DofPPRRegressor
from dofppr.datasets import make_random_piecewise_polynomial

from ..data import require
from ..run import Run
from ..series import paper_signal
from ..tables import TUNED, Table, as_ratio, table
from ..timing import in_turns, once

GROUPS, GROUP_SIZE = 1000, 300


def spin(started: Any) -> None:
    started.release()
    while True:
        pass


@contextmanager
def busy_cores(count: int) -> Iterator[None]:
    context = multiprocessing.get_context("spawn")
    started = context.Semaphore(0)
    workers = [
        context.Process(target=spin, args=[started], daemon=True) for _ in range(count)
    ]
    for worker in workers:
        worker.start()
    try:
        if not all(started.acquire(timeout=120) for _ in workers):
            raise RuntimeError("The processes that keep the cores busy did not start.")
        yield
    finally:
        for worker in workers:
            worker.terminate()
            worker.join()


def thread_ratio(run: Run, estimator: Any, n: int, rounds: int) -> str:
    def on_one_thread() -> None:
        with pools.limit(limits=1):
            fit()

    fit = partial(estimator.fit, *paper_signal(run.size(n)))
    fit()
    pools = require("threadpoolctl").ThreadpoolController()
    threaded, serial = in_turns(run, fit, on_one_thread, rounds=rounds)
    return as_ratio(threaded / serial)


@table
def threads(run: Run) -> Table:
    regressor, folds = DofPPRRegressor(), KFold(5, shuffle=True, random_state=0)
    search = GridSearchCV(regressor, {"nu_total": [8, 32, None]}, cv=folds, n_jobs=2)
    rows = [
        [f"n = {n:,}", thread_ratio(run, regressor, n, 6)]
        for n in (100, 1000, 5000, 50_000)
    ]
    searched = thread_ratio(run, search, 2000, 3)
    rows.append(["n = 2,000 in `GridSearchCV(n_jobs=2)`", searched])
    for count, name in run.some(
        [(1, "one busy process"), (2, "two busy processes")], 1
    ):
        with busy_cores(count):
            beside = thread_ratio(run, regressor, 2000, 10)
        rows.append([f"n = 2,000 beside {name}", beside])
    caption = "Default fits of the paper's signal."
    return Table(caption, TUNED, ["Fit", "Time with threads / without"], rows)


@table
def groups(run: Run) -> Table:
    distributed, count = require("distributed"), 4 if run.quick else GROUPS
    draws = (
        make_random_piecewise_polynomial(GROUP_SIZE, random_state=i)
        for i in range(count)
    )
    frame = pd.concat(
        pd.DataFrame({"id": i, "t": data.t, "y": data.y})
        for i, data in enumerate(draws)
    )
    results: list[dict[Any, Any]] = []

    def fit(rows: pd.DataFrame, n_jobs: int) -> dict[Any, Any]:
        panel = ByGroup(DofPPRRegressor(), "id", n_jobs=n_jobs)
        return panel.fit(rows[["id", "t"]], rows["y"]).estimators_

    def row(name: str, n_jobs: int) -> list[str]:
        fit(frame[frame["id"] < 20], n_jobs=n_jobs)  # starts the workers
        elapsed = once(lambda: results.append(fit(frame, n_jobs=n_jobs)))
        first, last = (
            {group: one.model_.to_dict() for group, one in fitted.items()}
            for fitted in (results[0], results[-1])
        )
        if first != last:
            raise RuntimeError(f"{name}: the models differ from the serial ones.")
        return [name, f"{count / elapsed:.0f}"]

    rows = [row("Serial", 1), row("Two processes", 2)]
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        rows.append(row("Dask, two local workers", 2))
    return Table(
        f"`ByGroup` on {GROUPS:,} series of {GROUP_SIZE} samples. All three give "
        "identical models.",
        TUNED,
        ["Backend", "Series per second"],
        rows,
    )
