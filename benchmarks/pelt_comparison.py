"""The paper's comparison with partition-penalized PELT at fixed degrees.

The baselines get an oracle: of a grid of penalties, the largest whose number of changes
is closest to the truth. The paper's grid is too coarse for this noise level, so a fine
one stands beside it.
"""

import argparse
from bisect import bisect_left
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import ruptures
from numpy.polynomial import Polynomial
from ruptures.base import BaseCost

from common import Floats, over_seeds, print_table
from dofppr import DofPPRRegressor
from dofppr.datasets import Dataset, make_random_piecewise_polynomial
from dofppr.metrics import hausdorff_distance
from dofppr.segment_models import BasisLeastSquares

DEGREES = 0, 1, 2, 5
RULES: dict[str, dict[str, Any]] = {
    '`gamma="robust"`': {"gamma": "robust"},
    "The default": {},
    '`"robust"`, `segment_penalty` = 2 σ² ln n': {
        "gamma": "robust",
        "segment_penalty": 2 * 0.025**2 * np.log(1000),
    },
}
GRIDS = {"paper's": np.linspace(0, 50, 100), "fine": np.logspace(-4, 1.7, 128)}


class CachedCost(BaseCost):
    model = "cached"

    def __init__(self, by_stop: list[list[float]]) -> None:
        self.by_stop, self.min_size = by_stop, 1

    def fit(self, signal: Floats) -> "CachedCost":
        self.signal = signal
        return self

    def error(self, start: int, end: int) -> float:
        return self.by_stop[end - 1][start]


def cached_cost(t: Floats, y: Floats, degree: int) -> CachedCost:
    powers = BasisLeastSquares([Polynomial.basis(k) for k in range(degree + 1)])
    return CachedCost(
        [
            powers.suffix_costs(t[:stop] - t[stop - 1], y[:stop], np.ones(stop))[
                :, -1
            ].tolist()
            for stop in range(1, len(t) + 1)
        ]
    )


def oracle_pelt(
    data: Dataset, degree: int, cost: CachedCost, penalties: Floats
) -> tuple[Floats, list[int]]:
    t, y, _, truth = data
    search = ruptures.Pelt(custom_cost=cost, min_size=degree + 1, jump=1).fit(y)
    solve = cache(lambda penalty: search.predict(pen=penalty)[:-1])

    def first_below(count: int) -> int:
        # The number of changes never rises with the penalty.
        return bisect_left(
            penalties, True, key=lambda penalty: len(solve(penalty)) < count
        )

    fewer = first_below(len(truth))
    found = solve(penalties[max(fewer - 1, 0)])
    if fewer < len(penalties) and len(found) > len(truth):
        count = len(solve(penalties[fewer]))
        if len(truth) - count <= len(found) - len(truth):
            found = solve(penalties[first_below(count) - 1])
    parts = [slice(*ends) for ends in pairwise([0, *found, len(t)])]
    fits = [Polynomial.fit(t[part], y[part], degree)(t[part]) for part in parts]
    return np.concatenate(fits), found


def trial(seed: int, n_samples: int) -> list[list[float]]:
    data = make_random_piecewise_polynomial(n_samples, random_state=seed)
    t, y, signal, truth = data
    fitted = [DofPPRRegressor(**rule).fit(t, y) for rule in RULES.values()]
    results = [(one.predict(t), one.changepoints_) for one in fitted]
    for degree in DEGREES:
        cost = cached_cost(t, y, degree)
        results += [oracle_pelt(data, degree, cost, grid) for grid in GRIDS.values()]
    middles = np.r_[0, (t[1:] + t[:-1]) / 2]
    return [
        [
            np.sqrt(np.mean((values - signal) ** 2)),
            hausdorff_distance(middles[truth], middles[found]),
            np.linalg.norm(signal) / np.linalg.norm(values - signal),
            abs(len(found) - len(truth)),
        ]
        for values, found in results
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--samples", type=int, default=1000)
    arguments = parser.parse_args()
    names = list(RULES)
    names += [f"PELT, degree {k}, {grid} grid" for k in DEGREES for grid in GRIDS]
    results = over_seeds(trial, arguments.draws, arguments.samples)
    print_table(
        [
            "Method",
            "L2 error",
            "Hausdorff distance",
            "SNR",
            "Error in the number of changes",
        ],
        (
            [name, f"{l2:.4f}", f"{distance:.4f}", f"{snr:.0f}", f"{count:.2f}"]
            for name, (l2, distance, snr, count) in zip(
                names, results.mean(axis=0), strict=True
            )
        ),
    )
