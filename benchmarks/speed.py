"""The whole `fit` beside its peers, in one run. Keep the machine otherwise idle.

Both sides run in turns. A peer that needs many seconds runs once, between our turns.
"""

import multiprocessing
import pickle
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from common import Floats, around, in_turns, print_table, run_parts, seconds, steps
from dofppr import DofPPRRegressor
from dofppr.datasets import make_paper_signal
from dofppr.segment_models import LeastAbsoluteDeviation

PAPER = {"cv_loss": "squared_error"}
Row = tuple[str, str, str, str, str]


def row(work: str, ours: float, peer: str, theirs: float) -> Row:
    ratio = theirs / ours
    shown = f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"
    return work, f"{ours:.3g} s", peer, f"{theirs:.3g} s", shown


def fitting(t: Floats, y: Floats, **options: Any) -> Callable[[], object]:
    return lambda: DofPPRRegressor(**options).fit(t, y)


def our_fit(t: Floats, y: Floats, repeats: int = 5, **options: Any) -> float:
    return seconds(fitting(t, y, **options), repeats)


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

    def on_one_thread() -> None:
        with threads.limit(limits=1):
            fitting(t, y, **PAPER)()

    (t, y), threads = paper_signal(1000), ThreadpoolController()
    peer, ours, serial = around(
        partial(theirs, t, y, None), fitting(t, y, **PAPER), on_one_thread
    )
    yield row("The paper's rule, n = 1,000", ours, "pcw-regrs-py", peer)
    yield row("The same on one thread", serial, "pcw-regrs-py", peer)
    ours = our_fit(*paper_signal(10_000), repeats=3, **PAPER)
    yield row("The same, n = 10,000", ours, "pcw-regrs-py, n = 1,000", peer)
    for n, nu_total in (1000, 200), (2000, 6):
        t, y = paper_signal(n)
        peer, ours = around(
            partial(theirs, t, y, nu_total), fitting(t, y, nu_total=nu_total, **PAPER)
        )
        work = f"The paper's rule, n = {n:,}, `{nu_total=}`"
        yield row(work, ours, "pcw-regrs-py", peer)


def single_penalty_rows() -> Iterator[Row]:
    import ruptures
    from skchange.detectors import PELT
    from skchange.interval_scorers import LinearTrendCost

    t, y = stepped(100_000)
    gamma, column = 2 * np.log(len(y)), y[:, np.newaxis]
    single = partial(fitting, gamma=gamma, compute_path=False)

    def skchange(data: Floats) -> None:
        PELT(LinearTrendCost()).fit(data).predict(data)

    skchange(column[:1000])  # compiles its numba code
    work = "One penalty, n = 100,000, `max_degree={}`"
    peer, ours = around(partial(skchange, column), single(t, y, max_degree=1))
    yield row(work.format(1), ours, "skchange `PELT`", peer)
    search = ruptures.KernelCPD("linear", min_size=1)
    ours, peer = in_turns(
        single(t, y, max_degree=0), lambda: search.fit(column).predict(pen=gamma)
    )
    yield row(work.format(0), ours, "ruptures `KernelCPD`", peer)


def extension_rows() -> Iterator[Row]:
    t, y = paper_signal(1000)
    fitted = DofPPRRegressor().fit(t, y)
    ppoly = fitted.model_.to_ppoly()
    shuffled = np.random.default_rng(0).uniform(size=1_000_000)
    for order, new in ("sorted", np.sort(shuffled)), ("shuffled", shuffled):
        ours, peer = in_turns(partial(fitted.predict, new), partial(ppoly, new))
        yield row(f"`predict`, 1,000,000 {order} times", ours, "SciPy `PPoly`", peer)
    texts = pd.date_range("2020", periods=10**6, freq="min").strftime("%d/%m/%Y %H:%M")
    dated = DofPPRRegressor().fit(texts[::1000], y)
    ours, peer = in_turns(
        lambda: dated.predict(texts),
        lambda: pd.to_datetime(texts, dayfirst=True),
        rounds=3,
    )
    yield row("`predict`, 1,000,000 dates as text", ours, "pandas `to_datetime`", peer)
    signal = make_paper_signal(1000, random_state=0).signal
    channels = np.random.default_rng(0).normal(signal[:, np.newaxis], 0.05, (1000, 10))
    for variant, data, options in (
        ("the paper's rule", y, PAPER),
        ('`gamma="robust"`', y, {"gamma": "robust"}),
        ("ten channels", channels, {}),
        ("absolute deviation", y, {"segment_model": LeastAbsoluteDeviation()}),
    ):
        plain, peer = in_turns(fitting(t, y), fitting(t, data, **options))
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
