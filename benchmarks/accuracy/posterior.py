"""Whether the posterior's probabilities and intervals come true."""

from functools import cache
from itertools import product

import numpy as np

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, changepoint_posterior

from ..run import Run
from ..series import Floats, ar1
from ..tables import HELD_OUT, Table, by_size, each, guard
from .averaging import FIRST_SEED

DRAWS, QUIET_DRAWS, WINDOW = 20, 200, 10
# The lengths, the mean distances between changes, and their sizes in deviations.
CASES = list(product((100, 300, 1000), (30, 100, 300), (0.7, 1.5, 4)))
EDGES = np.linspace(0, 1, 6)
FITS = {
    f"{name}, {noise}": (estimator, rho)
    for noise, rho in {"white noise": 0.0, "AR(0.5)": 0.5}.items()
    for name, estimator in {
        "Regressor": DofPPRRegressor,
        "Detector": DofPPRChangepointDetector,
    }.items()
}


def tally(seed: int, fit: str, cases: int) -> list[float]:
    """By bin: the windows, their probabilities and their changes. Then the intervals
    that hold a true break, and all that have one nearby."""
    (estimator, rho), sums, covered = FITS[fit], np.zeros((3, len(EDGES) - 1)), []
    for index, (n, distance, size) in enumerate(CASES[:cases]):
        rng, t = np.random.default_rng([FIRST_SEED + seed, index]), np.arange(n)
        is_change = (rng.random(n) < 1 / distance) & (t > 0)
        steps = size * rng.uniform(0.5, 1.5, n) * rng.choice([-1, 1], n)
        slopes = rng.normal(0, size / distance, n) * (rng.random(n) < 0.25)
        signal = np.cumsum(steps * is_change + slopes[is_change.cumsum()])
        fitted = estimator().fit(t, signal + np.sqrt(1 - rho**2) * ar1(rng, n, rho))
        posterior = changepoint_posterior(fitted)
        said = [posterior.probability(i, i + WINDOW - 1) for i in t[::WINDOW]]
        bins = EDGES[1:-1].searchsorted(said)
        seen = is_change.reshape(-1, WINDOW).any(axis=1)
        sums += [np.bincount(bins, one, len(EDGES) - 1) for one in (None, said, seen)]
        bounds, truth = np.r_[0, fitted.changepoints_, n], t[is_change] - 0.5
        middles = (bounds[1:] + bounds[:-1]) / 2
        for i, (low, high, _) in enumerate(zip(*posterior.intervals(), strict=True)):
            if len(near := truth[(middles[i] < truth) & (truth < middles[i + 1])]):
                covered.append(((low <= near) & (near <= high)).any())
    return [*sums.ravel(), sum(covered), len(covered)]


@cache
def totals(run: Run, fit: str) -> Floats:
    return run.draws(tally, DRAWS, fit, len(run.some(CASES, 3))).sum(axis=0)


@guard
def calibration(run: Run) -> Table:
    def row(fit: str) -> list[str]:
        windows, said, seen = totals(run, fit)[:-2].reshape(3, -1)
        return [fit, *each("+.3f", (said - seen) / np.maximum(windows, 1))]

    bins = (f"{low:.1f} to {low + EDGES[1]:.1f}" for low in EDGES[:-1])
    return Table(
        f"The probability of a change within a window of {WINDOW} rows, less its "
        "frequency, by that probability.",
        HELD_OUT,
        ["Fit", *bins],
        list(map(row, FITS)),
    )


def alarm(seed: int, fit: str, n: int) -> bool:
    estimator, rho = FITS[fit]
    y = ar1(np.random.default_rng([FIRST_SEED + seed, n]), n, rho)
    return changepoint_posterior(estimator().fit(range(n), y)).probability(0, n) > 0.5


@guard
def alarms(run: Run) -> Table:
    sizes = 20, 100, 500, 2000
    return Table(
        f"The share of {QUIET_DRAWS} draws of pure noise in which any change has a "
        "probability above one half.",
        HELD_OUT,
        ["Fit", *by_size(sizes)],
        [
            [
                fit,
                *each(
                    ".1%",
                    (
                        run.draws(alarm, QUIET_DRAWS, fit, run.size(n)).mean()
                        for n in sizes
                    ),
                ),
            ]
            for fit in FITS
        ],
    )
