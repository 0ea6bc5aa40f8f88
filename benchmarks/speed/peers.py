"""The whole `fit` and `predict`, beside the peers."""

from functools import partial

import numpy as np

from dofppr import detect_changepoints

from ..data import require, with_version
from ..detectors import PAPER, ruptures_pelt, skchange_pelt
from ..run import Run
from ..series import LONG_SERIES, Floats, paper_signal, stepped
from ..tables import TIMED, Table, as_ratio, as_time, table
from ..timing import RACE, around, fitting, in_turns, race

SIZE = 100_000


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
        TIMED,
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
    return Table(caption, TIMED, RACE, rows)
