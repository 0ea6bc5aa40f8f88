"""F1 on a pump's eight sensors, which come in different units."""

from typing import Any

from dofppr.metrics import f1_score

from ..data import Labelled, pump_runs, standardised
from ..detectors import Detector, no_changes, ours, ruptures_pelt
from ..run import Run
from ..series import Floats
from ..tables import HELD_OUT, Table, guard

MARGIN = 30


def on_the_standardised_mean(y: Floats) -> Any:
    return ruptures_pelt(standardised(y))


RULES = {
    "The detector": ours(),
    '`"robust"`': ours(gamma="robust"),
}
PEERS = {
    "ruptures, PELT on the standardised mean": on_the_standardised_mean,
    "No changepoints": no_changes,
}


def trial(series: Labelled, detect: Detector) -> float:
    return f1_score(series.labels, detect(series.y), MARGIN)


def means(run: Run, name: str) -> list[float]:
    detect, halves = (RULES | PEERS)[name], pump_runs(run.shared)
    return [run.map(trial, run.some(half, 1), detect).mean() for half in halves]


@guard
def scores(run: Run) -> Table:
    return Table(
        f"Mean F1 over the pump's runs, as TCPD defines it, within {MARGIN} rows.",
        HELD_OUT,
        ["Method", "F1, held out", "F1, tuned on"],
        [
            *([name, *means(run, name)] for name in RULES),
            *([name, *run.peers(means, name)] for name in PEERS),
        ],
    )
