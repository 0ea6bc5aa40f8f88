"""Monotone fits, beside isotonic regression and our own free fit."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.special import expit
from sklearn.isotonic import IsotonicRegression

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats
from ..tables import HELD_OUT, Table, each, guard

DRAWS, SIZES, NOISES = 30, (30, 100, 1000), (0.02, 0.1, 0.3)
# The search was designed on the seeds below this.
FIRST_SEED = 3000
# Each rises by about 1 as x goes from 0 to 1.
SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "Steps": lambda x: 0.3 * (x > 0.25) + 0.5 * (x > 0.6) + 0.2 * (x > 0.8),
    "A ramp": lambda x: (2.5 * x - 0.75).clip(0, 1),
    "A line": lambda x: x,
    "A sigmoid": lambda x: expit(12 * (x - 0.5)),
    "A saturation": lambda x: 1 - np.exp(-6 * x),
    "A root and a jump": lambda x: 0.7 * np.sqrt(x) + 0.3 * (x > 0.5),
}
SPACINGS: dict[str, Callable[[Floats], Floats]] = {
    "even": lambda u: np.linspace(0, 1, len(u)),
    "skewed": lambda u: u**2,
    "with a gap": lambda u: 0.85 * u + 0.15 * (u > 0.4),
}


def trial(seed: int, shape: str, n: int, noise: float) -> list[list[float]]:
    """The squared errors of the three fits: at the samples, and at new times."""
    rng, truth = np.random.default_rng([FIRST_SEED + seed, n]), SHAPES[shape]
    spaced = list(SPACINGS.values())[seed % len(SPACINGS)]
    x, new = spaced(rng.random(n)), spaced(rng.random(997))
    y = rng.normal(truth(x), noise)
    fits = (
        DofPPRRegressor(monotonic="increasing").fit(x, y),
        DofPPRRegressor().fit(x, y),
        IsotonicRegression(out_of_bounds="clip").fit(x, y),
    )
    return [
        [np.mean((one.predict(at) - truth(at)) ** 2) for one in fits] for at in (x, new)
    ]


def ratios(run: Run, shape: str, n: int, noise: float) -> Floats:
    """Our error over each other fit's, by the kind of times."""
    means = run.draws(trial, DRAWS, shape, n, noise).mean(axis=0)
    return means[:, :1] / means[:, 1:]


@guard
def errors(run: Run) -> Table:
    rows = []
    for shape in run.some(list(SHAPES)):
        cells = np.array([ratios(run, shape, *one) for one in product(SIZES, NOISES)])
        for other, own in zip(
            ["The free fit", "Isotonic regression"], cells.T, strict=True
        ):
            means = np.exp(np.log(own).mean(axis=1))
            figures = means[0], own[0].min(), own[0].max(), means[1]
            rows.append([shape, other, *each(".2f", figures)])
    return Table(
        'The mean squared error with `monotonic="increasing"`, over that of another '
        f"fit. Means are geometric, over nine cells: n of {SIZES}, and noise of "
        f"{NOISES} times the rise. Each has {DRAWS} draws of times that are even, "
        "skewed or with a gap.",
        HELD_OUT,
        [
            "Truth",
            "Beside",
            "At the samples",
            "Best cell",
            "Worst cell",
            "At new times",
        ],
        rows,
    )
