"""Cover and F1 on the Turing Change Point Dataset, beside ruptures and skchange."""

from dofppr.metrics import covering_score, f1_score

from ..data import Labelled, tcpd
from ..detectors import PAPER, PEERS, Detector, no_changes, ours
from ..run import Run
from ..series import Floats
from ..tables import TUNED, Table, table

RULES = {
    "The detector": ours(),
    '`"robust"`': ours(gamma="robust"),
    'The detector, `seasonality="auto"`': ours(seasonality="auto"),
    "The paper's rule": ours(**PAPER),
    "The paper's rule, `nu_total=6`": ours(nu_total=6, **PAPER),
}
OTHERS = PEERS | {"No changepoints": no_changes}


def trial(series: Labelled, detect: Detector) -> tuple[float, float]:
    found = detect(series.y)
    cover = covering_score(series.labels, found, len(series.y))
    return cover, f1_score(series.labels, found)


def every_series(run: Run) -> list[Labelled]:
    """Both halves, since the held-out one has guided the rules too."""
    return [series for half in tcpd(run.shared) for series in half]


def means(run: Run, name: str) -> Floats:
    detect = (RULES | OTHERS)[name]
    return run.map(trial, run.some(every_series(run)), detect).mean(axis=0)


@table
def scores(run: Run) -> Table:
    return Table(
        f"Mean scores on {len(every_series(run))} series of TCPD, without tuning for "
        "each series. Higher is better.",
        TUNED,
        ["Method", "Cover", "F1"],
        [
            *([name, *means(run, name)] for name in RULES),
            *([name, *run.peers(means, name)] for name in OTHERS),
        ],
    )
