"""The whole `fit` and `predict`, beside the peers."""

from functools import partial

import numpy as np
import pandas as pd

from dofppr import DofPPRRegressor, detect_changepoints

from ..data import require, with_version
from ..detectors import PAPER, ruptures_pelt, skchange_pelt
from ..run import Run
from ..series import LONG_SERIES, Floats, one_step, paper_signal, stepped
from ..tables import TUNED, Table, as_ratio, as_time, table
from ..timing import RACE, around, fitting, in_turns, one_solve, race

SIZE, NEW_TIMES = 100_000, 1_000_000


@table
def no_arguments(run: Run) -> Table:
    _, _, fastcpd = map(require, ["ruptures", "skchange", "fastcpd"])
    skchange_pelt(stepped(1000)[1][:, np.newaxis])  # compiles its numba code

    def row(name: str, n: int) -> list[str]:
        y = LONG_SERIES[name](run.size(n))[1]
        ours, *theirs = in_turns(
            run,
            partial(detect_changepoints, y),
            partial(ruptures_pelt, y[:, np.newaxis]),
            partial(skchange_pelt, y[:, np.newaxis]),
            partial(fastcpd.detect_mean, y, cp_only=True),
            rounds=8 if n < SIZE else 2,
        )
        ratios = (as_ratio(one / ours) for one in theirs)
        return [f"{name}, n = {n:,}", as_time(ours), *ratios]

    peers = "ruptures", "skchange", "fastcpd"
    kernel, pelt, mean = map(with_version, peers)
    return Table(
        "`detect_changepoints(y)`, and each peer's time over that. The peers seek "
        f"changes of the mean at one given penalty: `KernelCPD` of {kernel}, `PELT()` "
        f"of {pelt}, and `detect_mean` of {mean}, which is inexact.",
        TUNED,
        ["Series", "dofppr", *peers],
        [row(name, n) for name in LONG_SERIES for n in (SIZE // 10, SIZE)],
    )


@table
def path(run: Run) -> Table:
    pcw, peer = require("pcw_regrs_py"), with_version("pcw-regrs-py")
    threads = require("threadpoolctl").ThreadpoolController()

    def theirs(t: Floats, y: Floats, nu_total: int | None) -> None:
        sample = pcw.TimeSeriesSample(t, y)
        pcw.Solution.fit(sample, nu_total, max_segment_degree=10).ose()

    def on_one_thread() -> None:
        with threads.limit(limits=1):
            fitting(t, y, **PAPER)()

    t, y = paper_signal(run.size(1000))
    slow, ours, serial = around(
        run, partial(theirs, t, y, None), fitting(t, y, **PAPER), on_one_thread
    )
    rows = [
        race("The paper's rule, n = 1,000", ours, peer, slow),
        race("The same on one thread", serial, peer, slow),
    ]
    for n, nu_total in (1000, 200), (2000, 6):
        t, y = paper_signal(run.size(n))
        own = fitting(t, y, nu_total=nu_total, **PAPER)
        slow, ours = around(run, partial(theirs, t, y, nu_total), own)
        rows.append(
            race(f"The paper's rule, n = {n:,}, `{nu_total=}`", ours, peer, slow)
        )
    caption = "The path with cross-validation, on the paper's signal at degree ≤ 10."
    return Table(caption, TUNED, RACE, rows)


@table
def one_penalty(run: Run) -> Table:
    _, _, fastcpd = map(require, ["ruptures", "skchange", "fastcpd"])
    (t, y), work = stepped(run.size(SIZE)), "A step every 200, `max_degree={}`"
    column, gamma = y[:, np.newaxis], 2 * np.log(len(y))
    single = partial(fitting, t, y, gamma=gamma)

    skchange = partial(skchange_pelt, cost="LinearTrendCost")
    skchange(column[:1000])  # compiles its numba code
    slow, ours = around(run, partial(skchange, column), single(max_degree=1))
    peer = f"{with_version('skchange')}, `PELT(LinearTrendCost())`"
    rows = [race(work.format(1), ours, peer, slow)]

    ruptures = f"{with_version('ruptures')}, `KernelCPD` on the mean"
    search = partial(ruptures_pelt, column, gamma, min_size=1)
    ours, theirs = in_turns(run, single(max_degree=0), search)
    rows.append(race(work.format(0), ours, ruptures, theirs))

    settings = {"BIC": '`cost_adjustment="BIC"`', "MBIC": "its inexact default"}
    for setting, label in settings.items():
        detect = partial(fastcpd.detect_mean, y, cp_only=True, cost_adjustment=setting)
        ours, theirs = in_turns(run, one_solve(t, y, max_degree=0), detect)
        peer = f"{with_version('fastcpd')}, {label}"
        rows.append(race(work.format(0), ours, peer, theirs))

    t, y = one_step(run.size(SIZE))
    search = partial(ruptures_pelt, y, 2.5 * np.log(len(y)), min_size=1)
    slow, ours = around(run, search, one_solve(t, y))
    rows.append(race("One step, degree ≤ 10", ours, ruptures, slow))
    caption = f"One penalty, at n = {SIZE:,}."
    return Table(caption, TUNED, RACE, rows)


@table
def predict(run: Run) -> Table:
    (t, y), count, rows = paper_signal(1000), run.size(NEW_TIMES), []
    fitted = DofPPRRegressor().fit(t, y)
    ppoly = fitted.model_.to_ppoly()
    shuffled = np.random.default_rng(0).uniform(size=count)
    for order, new in ("Sorted", np.sort(shuffled)), ("Shuffled", shuffled):
        ours, theirs = in_turns(run, partial(fitted.predict, new), partial(ppoly, new))
        rows.append(race(f"{order} times", ours, "SciPy `PPoly`", theirs))
    # A day above 12 shows that the day comes first.
    dates = pd.date_range("2020-01-13", periods=count, freq="min")
    texts = dates.strftime("%d/%m/%Y %H:%M")
    dated = DofPPRRegressor().fit(texts[:: count // len(y)], y)
    parse = partial(pd.to_datetime, texts, dayfirst=True)
    ours, theirs = in_turns(run, partial(dated.predict, texts), parse, rounds=2)
    rows.append(race("Dates as text", ours, "pandas `to_datetime`", theirs))
    return Table(f"`predict` at {NEW_TIMES:,} times.", TUNED, RACE, rows)
