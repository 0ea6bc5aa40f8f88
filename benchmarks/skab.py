"""F1 on a pump's eight sensors, which come in different units.

The runs are from the Skoltech Anomaly Benchmark (Katser and Kozitsin), with its
authors' labels. The file has `run`, `datetime`, the sensors and `changepoint`.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from common import Floats, print_table
from dofppr.metrics import f1_score
from tcpd import ours, ruptures_pelt

MARGIN, TUNED_ON = 30, 8
METHODS = {
    'The detector, `channel_scale="noise"`': ours(channel_scale="noise"),
    '`"robust"`, `channel_scale="noise"`': ours(gamma="robust", channel_scale="noise"),
    "The detector, in the sensors' units": ours(),
    "ruptures, PELT on the standardised mean": lambda y: ruptures_pelt(
        (y - y.mean(axis=0)) / y.std(axis=0)
    ),
    "No changepoints": lambda y: [],
}


def read_runs(file: Path) -> dict[str, tuple[Floats, Floats]]:
    """Each one's sensors and labels, in a seeded order."""
    frame = pd.read_csv(file).drop(columns="datetime").set_index("run")
    labels = frame.pop("changepoint")
    return {
        name: (frame.loc[name].to_numpy(float), np.flatnonzero(labels.loc[name]))
        for name in np.random.default_rng(0).permutation(sorted(set(frame.index)))
    }


def summarize(method: str, runs: list[tuple[Floats, Floats]]) -> list[object]:
    scores = [f1_score(labels, METHODS[method](y), MARGIN) for y, labels in runs]
    return [method, *map(np.mean, (scores[TUNED_ON:], scores[:TUNED_ON], scores))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, help="runs.csv.gz")
    runs = list(read_runs(parser.parse_args().runs).values())
    print_table(
        ["F1", "Untouched", "Tuned on", "All"],
        (summarize(method, runs) for method in METHODS),
    )
