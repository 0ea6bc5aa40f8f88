"""Series per second of `fit_groups`, and whether threads ever slow a fit."""

import argparse
import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import joblib
import pandas as pd
from distributed import Client, LocalCluster
from sklearn.model_selection import GridSearchCV, KFold
from threadpoolctl import threadpool_limits

from common import print_table, seconds
from dofppr import DofPPRRegressor, fit_groups
from dofppr.datasets import make_paper_signal, make_random_piecewise_polynomial


@contextmanager
def dask_backend() -> Iterator[None]:
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        yield


def long_frame(count: int) -> pd.DataFrame:
    draws = (
        make_random_piecewise_polynomial(300, random_state=i) for i in range(count)
    )
    return pd.concat(
        pd.DataFrame({"id": i, "t": data.t, "y": data.y})
        for i, data in enumerate(draws)
    )


def group_rows(count: int) -> Iterator[list[object]]:
    frame = long_frame(count)
    fit = partial(fit_groups, DofPPRRegressor(), by="id", time="t", value="y")
    results: list[dict[Any, Any]] = []

    def measure(name: str, n_jobs: int) -> list[object]:
        fit(frame[frame["id"] < 20], n_jobs=n_jobs)  # starts the workers
        elapsed = seconds(lambda: results.append(fit(frame, n_jobs=n_jobs)), 1)
        first, last = (
            {group: one.model_.to_dict() for group, one in fitted.items()}
            for fitted in (results[0], results[-1])
        )
        if first != last:
            raise SystemExit(f"{name}: the models differ from the serial ones")
        return [name, f"{count / elapsed:.0f}"]

    yield measure("Serial", 1)
    yield measure("Two processes", 2)
    with dask_backend():
        yield measure("Dask, two local workers", 2)


def spin() -> None:
    while True:
        pass


@contextmanager
def busy_cores(count: int) -> Iterator[None]:
    workers = [multiprocessing.Process(target=spin, daemon=True) for _ in range(count)]
    for worker in workers:
        worker.start()
    try:
        yield
    finally:
        for worker in workers:
            worker.terminate()


def thread_ratio(estimator: Any, n: int, repeats: int) -> str:
    """Alternate the two settings, so that a drifting machine slows both alike."""
    fit = partial(estimator.fit, *make_paper_signal(n, random_state=0)[:2])
    fit()
    threaded = serial = 0.0
    for _ in range(repeats):
        threaded += seconds(fit, 1)
        with threadpool_limits(1):
            serial += seconds(fit, 1)
    return f"{threaded / serial:.2f}"


def thread_rows() -> Iterator[list[object]]:
    regressor = DofPPRRegressor()
    for n, repeats in (100, 200), (1000, 30), (5000, 12):
        yield [f"n = {n:,}", thread_ratio(regressor, n, repeats)]
    folds = KFold(5, shuffle=True, random_state=0)
    search = GridSearchCV(regressor, {"nu_total": [8, 32, None]}, cv=folds, n_jobs=2)
    yield ["n = 2,000 in `GridSearchCV(n_jobs=2)`", thread_ratio(search, 2000, 6)]
    for count in 1, 2:
        with busy_cores(count):
            yield [
                f"n = 2,000, {count} of 2 cores busy",
                thread_ratio(regressor, 2000, 20),
            ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    count = parser.parse_args().series
    print_table(["Fit", "Time with threads / without"], thread_rows())
    print_table(
        [f"{count:,} series of 300 samples", "Series per second"], group_rows(count)
    )
