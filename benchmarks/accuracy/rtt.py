"""F1 on internet round-trip times, beside ruptures and skchange."""

from typing import Any

from ..data import RTT_BLOCK, Labelled, round_trips
from ..detectors import PEERS, RULES, Detector
from ..run import Run
from ..tables import HELD_OUT, Table, table

MARGIN = 2


def matched_f1(labels: Any, found: Any, margin: int = MARGIN) -> float:
    """Matches are one to one. On a line, matching from the left finds the most."""
    matches, unused = 0, list(found)
    for label in labels:
        unused = [change for change in unused if change >= label - margin]
        if unused and unused[0] <= label + margin:
            matches, unused = matches + 1, unused[1:]
    return 2 * matches / (len(labels) + len(found))


def trial(block: Labelled, detect: Detector) -> float:
    return matched_f1(block.labels, detect(block.y))


def means(run: Run, name: str) -> list[float]:
    detect, halves = (RULES | PEERS)[name], round_trips(run.shared)
    return [run.map(trial, run.some(half), detect).mean() for half in halves]


@table
def scores(run: Run) -> Table:
    return Table(
        f"Mean F1 over standardised blocks of {RTT_BLOCK:,} round trips, with changes "
        f"matched one to one within {MARGIN} rows.",
        HELD_OUT,
        ["Method", "F1, held out", "F1, tuned on"],
        [
            *([name, *means(run, name)] for name in RULES),
            *([name, *run.peers(means, name)] for name in PEERS),
        ],
    )
