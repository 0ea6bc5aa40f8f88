"""F1 on a pump's eight sensors, which come in different units."""

from typing import Any

from dofppr.metrics import f1_score

from ..data import Labelled, pump_runs, standardised
from ..detectors import Detector, no_changes, ours, ruptures_pelt
from ..run import Run
from ..series import Floats
from ..tables import Table, table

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


@table
def scores(run: Run) -> Table:
    held_out, tuned_on = map(len, pump_runs(run.shared))
    return Table(
        f"Mean F1 over the pump's runs, as TCPD defines it, within {MARGIN} rows.",
        f"The rules were tuned on {tuned_on} runs. The other {held_out} were held out, "
        "but have guided when a channel's changes count as its noise.",
        ["Method", "F1, held out", "F1, tuned on"],
        [
            *([name, *means(run, name)] for name in RULES),
            *([name, *run.peers(means, name)] for name in PEERS),
        ],
    )
