"""Cover and F1 on the Turing Change Point Dataset, beside ruptures and skchange."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dofppr import DofPPRChangepointDetector, dofppr_path
from dofppr.metrics import covering_score, f1_score

from ..data import Labelled, tcpd
from ..detectors import PAPER, PEERS, Detector, no_changes, ours
from ..run import Run
from ..series import Floats
from ..tables import Table, table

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
# From a series, to the changepoints at each of the penalties.
Candidates = Callable[[Floats], list[Any]]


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
        origin(run),
        ["Method", *HEADER],
        [
            *([name, *means(run, name)] for name in RULES),
            *([name, *run.peers(means, name)] for name in OTHERS),
        ],
    )


def along_path(y: Floats, **options: Any) -> list[Any]:
    path = dofppr_path(np.arange(len(y)), y, **options)
    return [path.model(gamma).changepoints for gamma in PENALTIES]


def over_penalties(detect: Detector, y: Floats) -> list[Any]:
    return [detect(y, penalty) for penalty in PENALTIES]


def best_scores(series: Labelled, candidates: Candidates) -> Floats:
    return np.max([cover_and_f1(series, one) for one in candidates(series.y)], axis=0)


def peer_oracle(run: Run, name: str) -> Floats:
    return over_halves(run, best_scores, partial(over_penalties, PEERS[name]))


@table
def oracle(run: Run) -> Table:
    paths = {"dofppr": along_path, "`nu_total=6`": partial(along_path, nu_total=6)}
    return Table(
        f"Mean scores on TCPD with the best of {len(PENALTIES)} log-spaced penalties "
        "in [10⁻³, 10³], for each series and score.",
        "Each series' own labels choose its penalty, also where it was held out.",
        ["Method", *HEADER],
        [
            *([name, *over_halves(run, best_scores, paths[name])] for name in paths),
            *([one, *run.peers(peer_oracle, one)] for one in PEERS if "PELT" in one),
        ],
    )


def has_cycle(series: Labelled) -> bool:
    detector = DofPPRChangepointDetector(seasonality="auto")
    return len(detector.fit(np.arange(len(series.y)), series.y).periods_) > 0


@table
def with_cycles(run: Run) -> Table:
    held_out, tuned_on = tcpd(run.shared)
    # From the end, where even a toy run meets a cycle.
    everything = run.some((held_out + tuned_on)[::-1], 3)
    found = run.map(has_cycle, everything)
    cyclic = [one for one, has in zip(everything, found, strict=True) if has]
    return Table(
        f'Mean scores on the {len(cyclic)} series in which `"auto"` finds a cycle.',
        "These series guided the design of the seasons.",
        ["Method", "Cover", "F1"],
        [
            [name, *run.map(trial, cyclic, detect).mean(axis=0)]
            for name, detect in (PLAIN | SEASONAL).items()
        ],
    )
