"""Causal features that average over all histories, beside rolling ones."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dofppr import DofPPRChangepointDetector

from ..run import Run
from ..tables import OTHER_DRAWS, Table, each, table
from .averaging import FIRST_SEED
from .causal import (
    COLUMNS,
    DRAWS,
    SCORING,
    SIZE,
    drifting,
    random_ramps,
    random_steps,
    steps_or_ramps,
)

SIGNALS = {
    "Steps": random_steps,
    "Ramps": random_ramps,
    "Mixed": steps_or_ramps,
    "A drift that is reset": drifting,
}
WINDOWS = 5, 10, 20


def ridge() -> Any:
    return make_pipeline(StandardScaler(), Ridge())


def errors(seed: int, name: str) -> list[float]:
    """With the average's features, the best model's, and each rolling mean."""
    rng = np.random.default_rng(FIRST_SEED + seed)
    state = SIGNALS[name](rng)
    X = pd.DataFrame({"t": np.arange(SIZE), "sensor": rng.normal(state)})
    target, options = (
        rng.normal(state, 0.4),
        {"features": ["trend", "slope"], **COLUMNS},
    )
    cases = [
        (X, DofPPRChangepointDetector(causal=True, model_averaging=flag, **options))
        for flag in (True, False)
    ]
    for window in WINDOWS:
        means = X[["sensor"]].rolling(window, min_periods=1).mean()
        cases.append((means.shift().bfill(), None))
    return [
        -cross_val_score(make_pipeline(first, ridge()), data, target, **SCORING).mean()
        for data, first in cases
    ]


@table
def simulated(run: Run) -> Table:
    def row(name: str) -> list[str]:
        average, best, *rolling = run.draws(errors, DRAWS, name).mean(axis=0)
        return [name, *each(".2f", np.array([average, best]) / min(rolling))]

    return Table(
        'A ridge regression\'s mean squared error with standardised `"trend"` and '
        f'`"slope"`, over that with the best rolling mean of {WINDOWS} rows, under '
        f"`TimeSeriesSplit(3)` in {DRAWS} draws of {SIZE:,} rows.",
        OTHER_DRAWS,
        ["Signal", "`model_averaging=True`", "The best model"],
        list(map(row, run.some(list(SIGNALS), 1))),
    )
