"""The error against the truth on the paper's signals, by size and noise."""

from typing import Any

import numpy as np

from dofppr import DofPPRRegressor
from dofppr.datasets import make_heavisine, make_paper_signal

from ..detectors import PAPER
from ..run import Run
from ..tables import TUNED, Table, table

DRAWS = 50
SIGNALS = {"Paper": (make_paper_signal, 0.05), "Heavisine": (make_heavisine, 0.5)}
SIZES_AND_NOISE_FACTORS = (150, 1), (500, 1), (1000, 1), (500, 2), (500, 3)
RULES: dict[str, dict[str, Any]] = {
    "The regressor": {},
    '`"robust"`': {"gamma": "robust"},
    "The paper's rule": PAPER,
    '`"cv"`': {"gamma": "cv"},
}


def trial(seed: int, name: str, n: int, noise: float) -> list[float]:
    t, y, signal, _ = SIGNALS[name][0](n, noise=noise, random_state=seed)
    fits = (DofPPRRegressor(**rule).fit(t, y).predict(t) for rule in RULES.values())
    return [np.sqrt(np.mean((fit - signal) ** 2)) for fit in fits]


@table
def errors(run: Run) -> Table:
    def row(name: str, n: int, noise: float) -> list[object]:
        means = run.draws(trial, DRAWS, name, n, noise).mean(axis=0)
        return [name, f"{n:,}", f"{noise:.3g}", *means]

    return Table(
        f"The root-mean-square error against the truth, as a mean of {DRAWS} draws.",
        TUNED,
        ["Signal", "n", "σ", *RULES],
        [
            row(name, n, factor * noise)
            for name, (_, noise) in SIGNALS.items()
            for n, factor in SIZES_AND_NOISE_FACTORS
        ],
    )
