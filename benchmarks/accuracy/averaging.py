"""The mean over all segmentations, beside the best one, published scores and Rbeast."""

from itertools import product

import numpy as np
from scipy.stats import gmean

from dofppr import DofPPRRegressor
from dofppr.datasets import (
    make_heavisine,
    make_paper_signal,
    make_random_piecewise_polynomial,
)

from ..data import require
from ..run import Run
from ..series import STEP_SIGNALS, Floats, ar1
from ..tables import OTHER_DRAWS, Table, by_size, each, table
from .step_signals import PUBLISHED

DRAWS, FIRST_SEED, SIZE = 100, 1000, 500
CURVES = {
    "The paper's signal": make_paper_signal,
    "Heavisine": make_heavisine,
    "Random pieces": make_random_piecewise_polynomial,
}
SWEPT_DRAWS, SWEPT_SIZES = 10, (30, 150, 1000)
SPACINGS = {
    "even": lambda rng, n: np.linspace(0, 1, n),
    "skewed": lambda rng, n: np.sort(rng.random(n)) ** 3,
    "with a gap": lambda rng, n: np.r_[
        np.linspace(0, 0.3, n // 2), np.linspace(0.7, 1, n - n // 2)
    ],
}
SHAPES = {
    "No change": lambda t: 0 * t,
    "A line": lambda t: 3 * t,
    "A step": lambda t: 1.0 * (t > 0.25),
    "A kink": lambda t: 4 * np.abs(t - 0.2),
    "A sine": lambda t: np.sin(9 * t),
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
        OTHER_DRAWS,
        ["Signal", "The average", "Rbeast", "Draws in which Rbeast ran"],
        list(map(row, run.some(list(CURVES), 1))),
    )


@table
def steps(run: Run) -> Table:
    def ratios(name: str) -> Floats:
        average, best, untold = run.draws(trial, DRAWS, name).mean(axis=0)
        errors = [average, untold, best, run.peers(rbeast, name)[0]]
        return np.array(errors) / PUBLISHED[name][1]

    rows = {name: ratios(name) for name in run.some(list(STEP_SIGNALS)[::-1], 1)[::-1]}
    rows["Geometric mean"] = gmean(list(rows.values()))
    return Table(
        f"The mean squared error over the best published one, in {DRAWS} draws. Like "
        "the published methods, all but the second are told that the pieces are "
        "constant.",
        OTHER_DRAWS,
        ["Signal", "The average", "At any degree", "The best model", "Rbeast"],
        [[name, *each(".2f", one)] for name, one in rows.items()],
    )


def swept(seed: int, shape: str, n: int) -> list[float]:
    """By spacing and noise, the errors of the average, the best model and a line."""
    rng, ratios = np.random.default_rng([FIRST_SEED + seed, n]), []
    for spacing, noise, rho in product(SPACINGS.values(), (0.05, 0.5), (0, 0.5)):
        signal = SHAPES[shape](t := spacing(rng, n))
        y = signal + noise * np.sqrt(1 - rho**2) * ar1(rng, n, rho)
        line = np.mean((np.polyval(np.polyfit(t, y, 1), t) - signal) ** 2)
        ratios.append([*errors_of(t, y, signal), line])
    return np.ravel(ratios).tolist()


@table
def sweep(run: Run) -> Table:
    def row(shape: str) -> list[str]:
        results = (run.draws(swept, SWEPT_DRAWS, shape, n) for n in sizes)
        cells = np.array([one.mean(axis=0).reshape(-1, 3) for one in results])
        over_best = gmean(cells[..., 0] / cells[..., 1], axis=1)
        over_line = gmean(cells[..., 0] / cells[..., 2], axis=None)
        return [shape, *each(".2f", [*over_best, over_line])]

    sizes = list(map(run.size, SWEPT_SIZES))
    return Table(
        "The average's mean squared error over the best model's, and in the last "
        "column over a line's. Each is a geometric mean over even, skewed and gapped "
        f"times, two levels of noise, and white and AR(0.5) noise, with {SWEPT_DRAWS} "
        "draws each.",
        OTHER_DRAWS,
        ["Shape", *by_size(SWEPT_SIZES), "Over a line's"],
        list(map(row, run.some(list(SHAPES), 1))),
    )
