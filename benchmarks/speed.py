"""The whole `fit` beside its peers, in one run. Keep the machine otherwise idle.

Our times are medians of five. A peer that needs more than a few seconds runs once.
"""

import multiprocessing
import pickle
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from common import Floats, print_table, run_parts, seconds, steps
from dofppr import DofPPRRegressor
from dofppr.datasets import make_paper_signal
from dofppr.segment_models import LeastAbsoluteDeviation

PAPER = {"cv_loss": "squared_error"}
Row = tuple[str, str, str, str, str]


def row(work: str, ours: float, peer: str, theirs: float) -> Row:
    ratio = theirs / ours
    shown = f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"
    return work, f"{ours:.3g} s", peer, f"{theirs:.3g} s", shown


def our_fit(t: Floats, y: Floats, repeats: int = 5, **options: Any) -> float:
    return seconds(lambda: DofPPRRegressor(**options).fit(t, y), repeats)


def paper_signal(n: int) -> tuple[Floats, Floats]:
    return make_paper_signal(n, random_state=0)[:2]


def stepped(n: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    return np.arange(float(n)), rng.normal(steps(rng, n, n // 200 - 1, 2.5, 5)[0])


def path_rows() -> Iterator[Row]:
    import pcw_regrs_py as pcw

    def theirs(t: Floats, y: Floats, nu_total: int | None) -> None:
        pcw.Solution.fit(
            pcw.TimeSeriesSample(t, y), nu_total, max_segment_degree=10
        ).ose()

    for n, nu_total in (1000, None), (1000, 200), (2000, 6):
        t, y = paper_signal(n)
        work = f"The paper's rule, n = {n:,}" + (f", `{nu_total=}`" if nu_total else "")
        peer = seconds(partial(theirs, t, y, nu_total), 1)
        yield row(work, our_fit(t, y, nu_total=nu_total, **PAPER), "pcw-regrs-py", peer)
        if nu_total is None:
            with threadpool_limits(1):
                yield row(
                    "The same on one thread",
                    our_fit(t, y, **PAPER),
                    "pcw-regrs-py",
                    peer,
                )
            ours = our_fit(*paper_signal(10_000), repeats=3, **PAPER)
            yield row("The same, n = 10,000", ours, "pcw-regrs-py, n = 1,000", peer)


def single_penalty_rows() -> Iterator[Row]:
    import fastcpd
    import ruptures
    from skchange.detectors import PELT
    from skchange.interval_scorers import LinearTrendCost

    t, y = stepped(100_000)
    gamma, column = 2 * np.log(len(y)), y[:, np.newaxis]
    single = partial(our_fit, gamma=gamma, compute_path=False)

    def skchange(data: Floats) -> None:
        PELT(LinearTrendCost()).fit(data).predict(data)

    skchange(column[:1000])  # compiles its numba code
    work = "One penalty, n = 100,000, `max_degree={}`"
    peer = seconds(lambda: skchange(column), 1)
    yield row(work.format(1), single(t, y, max_degree=1), "skchange `PELT`", peer)
    ours = single(t, y, max_degree=0)
    search = ruptures.KernelCPD("linear", min_size=1)
    peer = seconds(lambda: search.fit(column).predict(pen=gamma))
    yield row(work.format(0), ours, "ruptures `KernelCPD`", peer)
    peer = seconds(lambda: fastcpd.detect_mean(y, cp_only=True))
    yield row("The same", ours, "fastcpd `detect_mean`", peer)
    short = single(t, y)
    long = single(*stepped(1_000_000), repeats=3)
    yield row(work.format(10), short, "ourselves, n = 1,000,000", long)
    robust = single(t, y, gamma="robust", repeats=3)
    yield row("The same", short, 'ourselves, `gamma="robust"`', robust)


def extension_rows() -> Iterator[Row]:
    t, y = paper_signal(1000)
    fitted = DofPPRRegressor().fit(t, y)
    ppoly = fitted.model_.to_ppoly()
    shuffled = np.random.default_rng(0).uniform(size=1_000_000)
    for order, new in ("sorted", np.sort(shuffled)), ("shuffled", shuffled):
        ours, peer = (seconds(partial(f, new), 15) for f in (fitted.predict, ppoly))
        yield row(f"`predict`, 1,000,000 {order} times", ours, "SciPy `PPoly`", peer)
    texts = pd.date_range("2020", periods=10**6, freq="min").strftime("%d/%m/%Y %H:%M")
    dated = DofPPRRegressor().fit(texts[::1000], y)
    ours = seconds(lambda: dated.predict(texts), 3)
    peer = seconds(lambda: pd.to_datetime(texts, dayfirst=True), 3)
    yield row("`predict`, 1,000,000 dates as text", ours, "pandas `to_datetime`", peer)
    signal = make_paper_signal(1000, random_state=0).signal
    channels = np.random.default_rng(0).normal(signal[:, np.newaxis], 0.05, (1000, 10))
    for variant, data, options in (
        ("the paper's rule", y, PAPER),
        ('`gamma="robust"`', y, {"gamma": "robust"}),
        ("ten channels", channels, {}),
        ("absolute deviation", y, {"segment_model": LeastAbsoluteDeviation()}),
    ):
        # In turns, since the machine's speed drifts.
        pairs = [(our_fit(t, y, 1), our_fit(t, data, 1, **options)) for _ in range(15)]
        plain, peer = np.median(pairs, axis=0)
        yield row("The default, n = 1,000", plain, f"ourselves, {variant}", peer)


def smooth(n: int) -> tuple[Floats, Floats]:
    t = np.arange(float(n))
    return t, t**2


FOOTPRINTS: dict[str, tuple[Callable[[int], Any], int, dict[str, Any]]] = {
    "The paper's signal, n = 10,000": (paper_signal, 10_000, {}),
    "The same, n = 50,000, `nu_total=200`": (paper_signal, 50_000, {"nu_total": 200}),
    "The same, n = 16,000, `max_degree=0`": (paper_signal, 16_000, {"max_degree": 0}),
    "`t**2`, n = 16,000, `max_degree=0`": (smooth, 16_000, {"max_degree": 0}),
}


def footprint(case: str) -> list[str]:
    def resident(field: str) -> float:
        with open("/proc/self/status") as status:
            return next(int(s.split()[1]) for s in status if s.startswith(field)) * 1024

    make, n, options = FOOTPRINTS[case]
    (t, y), regressor = make(n), DofPPRRegressor(**options)
    before = resident("VmRSS")
    elapsed = seconds(lambda: regressor.fit(t, y), 1)
    peak = resident("VmHWM")
    sizes = peak - before, peak, len(pickle.dumps(regressor))
    return [case, f"{elapsed:.3g} s", *(f"{size / 1e6:.0f} MB" for size in sizes)]


def print_footprints() -> None:
    """Each in a new process, since peak memory never falls. Linux only."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        print_table(
            ["Path with CV", "Time", "Peak memory", "With the imports", "Pickle"],
            (pool.apply(footprint, [case]) for case in FOOTPRINTS),
        )


def print_ratios(rows: Callable[[], Iterator[Row]]) -> None:
    print_table(["Work", "dofppr", "Peer", "Peer's time", "Peer / dofppr"], rows())


PARTS: dict[str, Callable[[], None]] = {
    "path": partial(print_ratios, path_rows),
    "single": partial(print_ratios, single_penalty_rows),
    "extensions": partial(print_ratios, extension_rows),
    "memory": print_footprints,
}

if __name__ == "__main__":
    run_parts(PARTS, __doc__)
