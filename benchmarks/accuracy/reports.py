"""Whether the numbers that people copy into a report hold what they claim."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.special import expit

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, changepoint_posterior

from ..run import Run
from ..series import Floats, ar1
from ..tables import HELD_OUT, Table, each, guard

DRAWS = 60
SIZES, CORRELATIONS = (30, 100, 300, 1000), (0, 0.5)
# On 0 to 1, in deviations of the noise.
TRUTHS: dict[str, Callable[[Floats], Floats]] = {
    "Line": lambda x: 4 * x,
    "Kink": lambda x: 8 * np.maximum(x - 0.5, 0),
    "Sine": lambda x: 2 * np.sin(7 * x),
    "Gentle sigmoid": lambda x: 3 * expit(10 * (x - 0.4)),
    "Steep sigmoid": lambda x: 4 * expit(20 * (x - 0.5)),
    "Step of 3 σ": lambda x: 3.0 * (x > 0.45),
}
# Each has the mean 0.
NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "Normal": lambda rng, n: rng.normal(size=n),
    "Lognormal": lambda rng, n: rng.lognormal(size=n) - np.exp(0.5),
    "Exponential": lambda rng, n: rng.exponential(size=n) - 1,
    "t₃": lambda rng, n: rng.standard_t(3, n),
}
CURVES: dict[str, Callable[[Floats], Floats]] = {
    "Steps": lambda x: np.select([x < 0.3, x < 0.7], [0, 1.0], 0.3),
    "Two lines": lambda x: np.where(x < 0.5, 1.6 * x, 0.7 - x),
    "Sine": lambda x: 0.6 * np.sin(7 * x),
    "Sigmoid": lambda x: expit(12 * (x - 0.5)),
}


def certifies_a_jump(seed: int, truth: str, n: int, rho: float) -> list[bool]:
    noise = ar1(np.random.default_rng([n, seed]), n, rho) * np.sqrt(1 - rho**2)
    kind = DofPPRChangepointDetector if seed % 2 else DofPPRRegressor
    y = TRUTHS[truth](np.linspace(0, 1, n)) + noise
    rows = kind().fit(np.arange(n), y).summary()
    return [((rows["jump_low"] > 0) | (rows["jump_high"] < 0)).any()]


@guard
def found_jumps(run: Run) -> Table:
    cases = list(product(CORRELATIONS, run.some(list(SIZES))))
    return Table(
        "The share of series in which some jump's 95% interval excludes 0, in "
        f"{DRAWS} draws, half with each estimator. Only the last row has a jump.",
        HELD_OUT,
        ["Truth", *(f"n = {n:,}, ρ = {rho:g}" for rho, n in cases)],
        [
            [
                truth,
                *(
                    f"{run.draws(certifies_a_jump, DRAWS, truth, n, rho).mean():.0%}"
                    for rho, n in cases
                ),
            ]
            for truth in TRUTHS
        ],
    )


def without_change(seed: int, noise: str, n: int) -> list[float]:
    """Whether the posterior believes in a change; the MSE of the average and of the
    best model. Every other draw lies on a line."""
    t = np.arange(n)
    truth = 4 * t / n * (seed % 2)
    y = truth + NOISES[noise](np.random.default_rng([n, seed]), n)
    fitted = DofPPRRegressor(model_averaging=True).fit(t, y)
    errors = [
        np.mean((one - truth) ** 2) for one in (fitted.predict(t), fitted.model_(t))
    ]
    return [changepoint_posterior(fitted).probabilities.max() > 0.5, *errors]


@guard
def skewed_noise(run: Run) -> Table:
    def row(noise: str, n: int) -> list[str]:
        believes, average, best = run.draws(without_change, 2 * DRAWS, noise, n).mean(0)
        return [noise, str(n), f"{believes:.0%}", f"{average / best:.2f}"]

    return Table(
        f"Constants and lines without a change, in {2 * DRAWS} draws.",
        HELD_OUT,
        [
            "Noise",
            "n",
            "A change is likelier than not",
            "The average's MSE over the best model's",
        ],
        [row(*one) for one in product(NOISES, run.some([50, 200]))],
    )


def covered_curve(seed: int, distribution: str, curve: str, n: int) -> list[float]:
    rng, t = np.random.default_rng([n, seed]), np.arange(n)
    shape = CURVES[curve](t / n)
    if distribution == "normal":
        y = rng.normal(truth := 3 * shape)
    elif distribution == "poisson":
        y = rng.poisson(truth := np.exp(2 + shape))
    else:
        y = rng.binomial(1, truth := expit(3 * shape - 0.7))
    fitted = DofPPRRegressor(distribution=distribution).fit(t, y)
    low, high = fitted.predict_interval(t, kind="mean")
    return [np.mean((low <= truth) & (truth <= high))]


@guard
def band_of_the_curve(run: Run) -> Table:
    def row(distribution: str, n: int) -> list[str]:
        found = [
            run.draws(covered_curve, DRAWS // 2, distribution, one, n).mean()
            for one in CURVES
        ]
        return [f'`"{distribution}"`', str(n), *each(".0%", found)]

    cases = product(("normal", "poisson", "binomial"), run.some([60, 300]))
    return Table(
        'The share of the true curve within `predict_interval(kind="mean")`, at 95% '
        f"and in {DRAWS // 2} draws. The binomial rows are single yes or no.",
        HELD_OUT,
        ["Distribution", "n", *CURVES],
        [row(*one) for one in cases],
    )
