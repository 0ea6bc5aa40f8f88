"""Root-mean-square error against the truth, by n and noise, on the paper's signals."""

import argparse

import numpy as np

from common import over_seeds, print_table
from dofppr import DofPPRRegressor
from dofppr.datasets import make_heavisine, make_paper_signal

SIGNALS = {"Paper": (make_paper_signal, 0.05), "Heavisine": (make_heavisine, 0.5)}
SIZES_AND_NOISE_FACTORS = (150, 1), (500, 1), (1000, 1), (500, 2), (500, 3)
RULES = {
    "The regressor": {},
    '`"robust"`': {"gamma": "robust"},
    "The paper's rule": {"cv_loss": "squared_error"},
    '`"cv"`': {"gamma": "cv"},
}


def trial(seed: int, name: str, n: int, noise: float) -> list[float]:
    t, y, signal, _ = SIGNALS[name][0](n, noise=noise, random_state=seed)
    fits = (DofPPRRegressor(**rule).fit(t, y).predict(t) for rule in RULES.values())
    return [np.sqrt(np.mean((fit - signal) ** 2)) for fit in fits]


def summarize(name: str, n: int, noise: float, draws: int) -> list[object]:
    errors = over_seeds(trial, draws, name, n, noise).mean(axis=0)
    return [name, n, f"{noise:.3g}", *errors]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    draws = parser.parse_args().draws
    print_table(
        ["Signal", "n", "σ", *RULES],
        (
            summarize(name, n, factor * noise, draws)
            for name, (_, noise) in SIGNALS.items()
            for n, factor in SIZES_AND_NOISE_FACTORS
        ),
    )
