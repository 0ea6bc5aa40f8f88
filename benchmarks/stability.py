"""How far a rule's penalty moves when the first 5% of a real series are cut."""

import argparse
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator

from common import Floats, print_table
from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from rtt import split
from skab import read_runs
from tcpd import read_checkout

CUT, CLIFF = 0.05, 3
RULES = {
    "The regressor": DofPPRRegressor(),
    "The detector": DofPPRChangepointDetector(),
    '`"robust"`': DofPPRRegressor("robust"),
}


def leap(estimator: BaseEstimator, y: Floats) -> float:
    parts = y, y[round(CUT * len(y)) :]
    gammas = [estimator.fit(np.arange(len(one)), one).gamma_ for one in parts]
    return max(gammas) / min(gammas)


def summarize(estimator: BaseEstimator, collection: list[Floats]) -> str:
    leaps = np.array([leap(estimator, y) for y in collection])
    return f"{np.sum(leaps > CLIFF)}; {leaps.max():.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "tcpd", "skab", "rtt":
        parser.add_argument(name, type=Path, help=f"as for {name}.py")
    paths = parser.parse_args()
    collections = {
        "TCPD": [one.y for one in read_checkout(paths.tcpd)],
        "SKAB": [y for y, _ in read_runs(paths.skab).values()],
        "Round trips": [y for part in split(paths.rtt).values() for y, _ in part],
    }
    print_table(
        [f"Series that move by over {CLIFF} times; the most", *RULES],
        (
            [f"{name}, {len(one)}", *(summarize(rule, one) for rule in RULES.values())]
            for name, one in collections.items()
        ),
    )
