"""The test of the jump at a known break: its size on curves, and its power on lines."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats, ar1
from ..tables import HELD_OUT, Table, by_size, each, guard

DRAWS, SIZES = 100, (40, 120, 400, 1000)
SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "Line": lambda u: 4 * u,
    "Parabola": lambda u: 6 * u**2,
    "Exponential": lambda u: np.exp(3 * u),
    "Logistic": lambda u: 10 * expit(10 * (u - 0.5)),
    "Half a sine": lambda u: 8 * np.sin(np.pi * u),
}
NOISES = {"White": 0.0, "AR(1), ρ = 0.5": 0.5}
# Under this option the test is that of least squares on two lines.
LINES = {"max_degree": 1}


def rejects(y: Floats, date: int, **options: Any) -> bool:
    fitted = DofPPRRegressor(known_breakpoints=date, **options).fit(range(len(y)), y)
    return bool(fitted.summary().set_index("start").loc[date, "jump_p"] < 0.05)


def without_effect(seed: int, shape: str, rho: float, n: int) -> bool:
    rng = np.random.default_rng([33, seed, n, len(shape)])
    date = round(n * rng.uniform(0.3, 0.7))
    y = SHAPES[shape](np.arange(n) / n) + ar1(rng, n, rho)
    y[date + rng.integers(-5, 5)] += seed % 2 * rng.choice([-1, 1]) * rng.uniform(8, 15)
    return rejects(y, date)


def with_effect(seed: int, score: float, n: int) -> list[bool]:
    rng, i = np.random.default_rng([33, seed, n]), np.arange(n)
    # Two lines give the jump at the middle a standard error of 4 / sqrt(n).
    y = rng.normal(4 * i / n + score * 4 / np.sqrt(n) * (i >= n // 2))
    return [rejects(y, n // 2), rejects(y, n // 2, **LINES)]


@guard
def size(run: Run) -> Table:
    cases = run.some(list(product(SHAPES, NOISES)), 1)
    shares = np.array(
        [
            [
                run.draws(without_effect, DRAWS, shape, NOISES[noise], n).mean()
                for n in SIZES
            ]
            for shape, noise in cases
        ]
    )
    rows = [[*case, *each(".0%", row)] for case, row in zip(cases, shares, strict=True)]
    return Table(
        f"No effect: the share of {DRAWS} draws with `jump_p` < 0.05. The date lies at "
        "30% to 70% of the span, and every other draw has a spike of 8 to 15 σ within "
        "five rows of it.",
        HELD_OUT,
        ["Shape", "Noise", *by_size(SIZES)],
        [*rows, ["All", "Both", *each(".1%", shares.mean(axis=0))]],
    )


@guard
def power(run: Run) -> Table:
    draws, sizes = 2 * DRAWS, SIZES[:3]

    def row(score: float) -> list[str]:
        shares = [run.draws(with_effect, draws, score, n).mean(axis=0) for n in sizes]
        return [f"{score}", *each(".0%", np.transpose(shares).ravel())]

    names = by_size(sizes)
    return Table(
        f"A jump in the middle of a line: the share of {draws} draws that find it, by "
        "default and with `max_degree=1`, which allows for no curvature.",
        HELD_OUT,
        ["Jump, in standard errors", *names, *(f"{one}, lines only" for one in names)],
        [row(score) for score in run.some((2, 3, 4), 1)],
    )
