"""The paper's comparison with PELT at fixed degrees, which gets an oracle."""

from bisect import bisect_left
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from dofppr import DofPPRRegressor
from dofppr.datasets import Dataset, make_random_piecewise_polynomial
from dofppr.metrics import hausdorff_distance
from dofppr.segment_models import BasisLeastSquares

from ..data import require
from ..run import Run
from ..series import Floats
from ..tables import TUNED, Table, table

DRAWS, SIZE, NOISE, DEGREES = 20, 1000, 0.025, (0, 1, 2, 5)
RULES: dict[str, dict[str, Any]] = {
    "The regressor": {},
    '`"robust"`': {"gamma": "robust"},
    '`"robust"`, `segment_penalty` = 2 σ² ln n': {
        "gamma": "robust",
        "segment_penalty": 2 * NOISE**2 * np.log(SIZE),
    },
}
# The paper's grid is too coarse for this noise level, so a fine one stands beside it.
GRIDS = {"paper's": np.linspace(0, 50, 100), "fine": np.logspace(-4, 1.7, 128)}


def cached_cost(t: Floats, y: Floats, degree: int) -> Any:
    """A cost for ruptures that looks up each segment's residual."""
    powers = BasisLeastSquares([Polynomial.basis(k) for k in range(degree + 1)])
    by_stop = []
    for stop in range(1, len(t) + 1):
        costs = powers.suffix_costs(t[:stop] - t[stop - 1], y[:stop], np.ones(stop))
        by_stop.append(costs[:, -1].tolist())

    class Cached(require("ruptures.base").BaseCost):
        model, min_size = "cached", 1

        def fit(self, signal: Floats) -> Any:
            self.signal = signal
            return self

        def error(self, start: int, end: int) -> float:
            return by_stop[end - 1][start]

    return Cached()


def oracle_pelt(
    data: Dataset, degree: int, cost: Any, penalties: Floats
) -> tuple[Floats, list[int]]:
    """The fit at the largest penalty whose number of changes is closest to right."""
    t, y, _, truth = data
    ruptures = require("ruptures")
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


def scores(data: Dataset, values: Floats, found: Any) -> list[float]:
    t, _, signal, truth = data
    middles = np.r_[0, (t[1:] + t[:-1]) / 2]
    return [
        np.sqrt(np.mean((values - signal) ** 2)),
        hausdorff_distance(middles[truth], middles[found]),
        np.linalg.norm(signal) / np.linalg.norm(values - signal),
        abs(len(found) - len(truth)),
    ]


def our_trial(seed: int, n: int) -> list[list[float]]:
    data = make_random_piecewise_polynomial(n, noise=NOISE, random_state=seed)
    fits = (DofPPRRegressor(**rule).fit(data.t, data.y) for rule in RULES.values())
    return [scores(data, one.predict(data.t), one.changepoints_) for one in fits]


def pelt_trial(seed: int, n: int, degree: int) -> list[list[float]]:
    data = make_random_piecewise_polynomial(n, noise=NOISE, random_state=seed)
    cost = cached_cost(data.t, data.y, degree)
    fits = (oracle_pelt(data, degree, cost, grid) for grid in GRIDS.values())
    return [scores(data, *fit) for fit in fits]


def pelt_means(run: Run, degree: int) -> Floats:
    return run.draws(pelt_trial, DRAWS, run.size(SIZE), degree).mean(axis=0)


@table
def comparison(run: Run) -> Table:
    own = run.draws(our_trial, DRAWS, run.size(SIZE)).mean(axis=0)
    means = dict(zip(RULES, own, strict=True))
    for degree in DEGREES:
        names = (f"PELT, degree {degree}, {grid} grid" for grid in GRIDS)
        means |= zip(names, run.peers(pelt_means, degree), strict=True)
    count = "Error in the number of changes"
    return Table(
        f"Means over {DRAWS} random signals with 5 changes and at most 6 dofs a "
        f"segment, at n = {SIZE:,} and σ = {NOISE}.",
        TUNED,
        ["Method", "L2 error", "Hausdorff distance", "SNR", count],
        [
            [name, f"{l2:.4f}", f"{distance:.4f}", f"{snr:.0f}", f"{miss:.2f}"]
            for name, (l2, distance, snr, miss) in means.items()
        ],
    )
