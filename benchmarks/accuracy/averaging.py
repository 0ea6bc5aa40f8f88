"""The mean over all segmentations, beside the best one, Rbeast and others."""

import numpy as np

from dofppr import DofPPRRegressor
from dofppr.datasets import (
    make_heavisine,
    make_paper_signal,
    make_random_piecewise_polynomial,
)

from ..data import require
from ..run import Run
from ..series import STEP_SIGNALS, Floats
from ..tables import HELD_OUT, Table, each, table

DRAWS, FIRST_SEED, SIZE = 100, 1000, 500
CURVES = {
    "The paper's signal": make_paper_signal,
    "Heavisine": make_heavisine,
    "Random pieces": make_random_piecewise_polynomial,
}


def draw(name: str, seed: int) -> tuple[Floats, Floats, Floats]:
    if name in CURVES:
        return CURVES[name](SIZE, random_state=FIRST_SEED + seed)[:3]
    return STEP_SIGNALS[name].draw(FIRST_SEED + seed)


def errors_of(t: Floats, y: Floats, signal: Floats, **options: int) -> list[float]:
    """The mean squared errors of the average and of the best model."""
    fitted = DofPPRRegressor(model_averaging=True, **options).fit(t, y)
    return [
        np.mean((one - signal) ** 2) for one in (fitted.predict(t), fitted.model_(t))
    ]


def trial(seed: int, name: str) -> list[float]:
    told = {} if name in CURVES else {"max_degree": 0}
    return [*errors_of(*draw(name, seed), **told), errors_of(*draw(name, seed))[0]]


def rbeast_error(seed: int, name: str) -> float:
    """It takes the samples as evenly spaced. It is told where the pieces are steps."""
    _, y, signal = draw(name, seed)
    found = require("Rbeast").beast(
        y,
        season="none",
        tcp_minmax=[0, 30],
        torder_minmax=[0, int(name in CURVES)],
        tseg_minlength=2,
        mcmc_seed=seed + 1,
        quiet=True,
        print_param=False,
        print_progress=False,
    )
    return np.mean((found.trend.Y - signal) ** 2)


def rbeast(run: Run, name: str) -> list[float]:
    """Its mean error where it gave one, and the share of those draws."""
    errors = np.array([rbeast_error(seed, name) for seed in range(run.repeats(DRAWS))])
    return [np.nanmean(errors), np.isfinite(errors).mean()]


@table
def curves(run: Run) -> Table:
    def row(name: str) -> list[str]:
        average, best, _ = run.draws(trial, DRAWS, name).mean(axis=0)
        peer, ran = run.peers(rbeast, name)
        return [name, *each(".2f", [average / best, peer / best]), f"{ran:.0%}"]

    return Table(
        f"The mean squared error over that of the best model, in {DRAWS} draws of "
        f"{SIZE} samples. Rbeast averages over lines, and takes the samples as evenly "
        "spaced.",
        HELD_OUT,
        ["Signal", "The average", "Rbeast", "Draws in which Rbeast ran"],
        list(map(row, run.some(list(CURVES), 1))),
    )
