"""F1 on internet round-trip times, beside ruptures and skchange.

The traces were labelled by people for Shao, Rougier and others, One-to-One Matching of
RTT and Path Changes (2017). The file maps each trace to `rtt_ms` and `changes`.
"""

import argparse
import gzip
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from common import Floats, print_table
from tcpd import METHODS

BLOCK, MARGIN = 1000, 2
SHOWN = [
    name
    for name in METHODS
    if not any(part in name for part in ("nu_", "ratio", "No "))
]


def blocks(trace: dict[str, Any]) -> Iterator[tuple[Floats, Floats]]:
    """Without the lost pings: each whole block that has a label inside."""
    y = np.array(trace["rtt_ms"], dtype=float)
    answered = ~np.isnan(y)
    labels, y = np.unique(np.r_[0, answered.cumsum()][trace["changes"]]), y[answered]
    for first in range(0, len(y) - BLOCK + 1, BLOCK):
        block = y[first : first + BLOCK, np.newaxis]
        if len(inside := labels[(first < labels) & (labels < first + BLOCK)]):
            yield (block - block.mean()) / block.std(), inside - first


def matched_f1(labels: Floats, found: Floats) -> float:
    """Matches are one to one. On a line, matching from the left finds the most."""
    matches, unused = 0, list(found)
    for label in labels:
        unused = [change for change in unused if change >= label - MARGIN]
        if unused and unused[0] <= label + MARGIN:
            matches, unused = matches + 1, unused[1:]
    return 2 * matches / (len(labels) + len(found))


def split(file: Path) -> dict[str, list[tuple[Floats, Floats]]]:
    traces = json.loads(gzip.decompress(file.read_bytes()))
    names = np.random.default_rng(0).permutation(sorted(traces))
    parts = {"Tuned on": names[:12], "Untouched": names[12:]}
    return {
        part: [block for name in chosen for block in blocks(traces[name])]
        for part, chosen in parts.items()
    }


def summarize(method: str, parts: list[list[tuple[Floats, Floats]]]) -> list[object]:
    detect = METHODS[method][0]
    scores = [[matched_f1(labels, detect(y)) for y, labels in part] for part in parts]
    return [method, *map(np.mean, scores), np.concatenate(scores).mean()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", type=Path, help="traces.json.gz")
    parts = split(parser.parse_args().traces)
    print_table(
        ["F1", *(f"{name}, {len(part)} blocks" for name, part in parts.items()), "All"],
        (summarize(method, list(parts.values())) for method in SHOWN),
    )
