"""The literature's step signals: right counts in 100, and the mean squared error.

The published figures are the best in the tables of the R package breakfast.
"""

import argparse
from itertools import pairwise

import numpy as np
import ruptures
from skchange.detectors import PELT, SeededBinarySegmentation

from common import over_seeds, print_table
from dofppr import detect_changepoints

# name: (samples, noise, changes, levels, published)
SIGNALS = {
    "blocks": (
        2048,
        10,
        [204, 266, 307, 471, 511, 819, 901, 1331, 1556, 1597, 1658],
        [0, 14.64, -3.66, 7.32, -7.32, 10.98, -4.39, 3.29, 19.03, 7.68, 15.37, 0],
        "56, 2.68",
    ),
    "fms": (
        497,
        0.3,
        [138, 225, 242, 299, 308, 332],
        [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16],
        "96, 0.0040",
    ),
    "mix": (
        560,
        4,
        [10, 20, 40, 60, 90, 120, 160, 200, 250, 300, 360, 420, 490],
        [7, -7, 6, -6, 5, -5, 4, -4, 3, -3, 2, -2, 1, -1],
        "43, 1.51",
    ),
    "teeth10": (140, 0.4, range(10, 140, 10), [0, 1] * 7, "82, 0.054"),
    "stairs10": (150, 0.3, range(10, 150, 10), range(1, 16), "99, 0.021"),
}
METHODS = {
    '`"robust"`': lambda y: detect_changepoints(y, gamma="robust", max_degree=0),
    "The detector": lambda y: detect_changepoints(y, max_degree=0),
    "ruptures, PELT": lambda y: (
        ruptures.KernelCPD("linear", min_size=1)
        .fit(y)
        .predict(pen=2 * np.log(len(y)))[:-1]
    ),
    "skchange `PELT()`": lambda y: PELT().fit(y).predict(y),
    "skchange, seeded": lambda y: SeededBinarySegmentation().fit(y).predict(y),
}


def trial(seed: int, name: str) -> list[tuple[bool, float]]:
    n, noise, changes, levels, _ = SIGNALS[name]
    signal = np.repeat(levels, np.diff([0, *changes, n]))
    y = np.random.default_rng(seed).normal(signal, noise)
    # The peers expect noise of variance 1, so all get the usual estimate of it.
    scaled = y[:, np.newaxis] / (1.4826 * np.median(np.abs(np.diff(y))) / np.sqrt(2))
    results = []
    for detect in METHODS.values():
        bounds = [0, *detect(scaled), n]
        fit = np.repeat([y[a:b].mean() for a, b in pairwise(bounds)], np.diff(bounds))
        results.append((len(bounds) == len(changes) + 2, np.mean((fit - signal) ** 2)))
    return results


def summarize(name: str, draws: int) -> list[str]:
    means = over_seeds(trial, draws, name).mean(axis=0)
    cells = (f"{100 * right:.0f}, {error:.3g}" for right, error in means)
    return [name, *cells, SIGNALS[name][-1]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    draws = parser.parse_args().draws
    print_table(
        ["Signal", *METHODS, "Best published"],
        (summarize(name, draws) for name in SIGNALS),
    )
