"""Cover and F1 on the Turing Change Point Dataset, beside ruptures and skchange."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dofppr.metrics import covering_score, f1_score

from ..data import Labelled, tcpd
from ..detectors import PAPER, PEERS, Detector, no_changes, ours
from ..run import Run
from ..series import Floats
from ..tables import HELD_OUT, Table, table

PENALTIES = np.logspace(-3, 3, 101)
SEASONAL = {
    'The detector, `seasonality="auto"`': ours(seasonality="auto"),
    '`"robust"`, `seasonality="auto"`': ours(gamma="robust", seasonality="auto"),
}
PLAIN = {"The detector": ours(), '`"robust"`': ours(gamma="robust")}
RULES = {
    **PLAIN,
    **SEASONAL,
    "The paper's rule": ours(**PAPER),
    "The paper's rule, `max_dof_ratio=1.0`": ours(max_dof_ratio=1.0, **PAPER),
    "The paper's rule, `nu_total=6`": ours(nu_total=6, **PAPER),
}
OTHERS = PEERS | {"No changepoints": no_changes}
HEADER = ["Cover, held out", "F1, held out", "Cover, tuned on", "F1, tuned on"]


def cover_and_f1(series: Labelled, found: Any) -> tuple[float, float]:
    cover = covering_score(series.labels, found, len(series.y))
    return cover, f1_score(series.labels, found)


def trial(series: Labelled, detect: Detector) -> tuple[float, float]:
    return cover_and_f1(series, detect(series.y))


def over_halves(run: Run, score: Callable[..., Any], method: Any) -> Floats:
    halves = tcpd(run.shared)
    return np.ravel([run.map(score, run.some(h, 1), method).mean(0) for h in halves])


def means(run: Run, name: str) -> Floats:
    return over_halves(run, trial, (RULES | OTHERS)[name])


def origin(run: Run) -> str:
    held_out, tuned_on = map(len, tcpd(run.shared))
    return (
        f"The rules were tuned on {tuned_on} series. The other {held_out} were held "
        "out, but have guided the rules' general form, and the seasons."
    )


@table
def scores(run: Run) -> Table:
    return Table(
        "Mean scores on TCPD, without tuning for each series.",
        HELD_OUT,
        ["Method", *HEADER],
        [
            *([name, *means(run, name)] for name in RULES),
            *([name, *run.peers(means, name)] for name in OTHERS),
        ],
    )
