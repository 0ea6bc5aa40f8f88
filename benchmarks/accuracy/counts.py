"""Counts and shares, beside our normal fit and skchange's Poisson cost."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from dofppr import DofPPRChangepointDetector
from dofppr.metrics import f1_score

from ..detectors import skchange_pelt
from ..run import Run
from ..series import Floats
from ..tables import HELD_OUT, Table, by_size, each, guard

RATES, SIZES, DISPERSIONS = (0.02, 0.2, 2, 20, 1000), (20, 100, 500, 2000), (1, 3)
DRAWS, ALARM_DRAWS = 100, 200
# The rule was tuned on the seeds below this.
FIRST_SEED = 1000
CELLS = list(product(DISPERSIONS, RATES))
HEADER = "Variance over mean", "Rate"


def draw(rng: np.random.Generator, means: Floats, dispersion: float) -> Floats:
    """Poisson counts, or negative binomial ones of this times their variance."""
    if dispersion > 1:
        means = rng.gamma(means / (dispersion - 1), dispersion - 1)
    return rng.poisson(means).astype(float)


def ours(y: Floats, distribution: str) -> Any:
    detector = DofPPRChangepointDetector(distribution=distribution)
    return detector.fit(np.arange(len(y)), y).changepoints_


def with_skchange(y: Floats) -> Any:
    return skchange_pelt(y[:, np.newaxis], cost="PoissonCost")


METHODS = {
    "poisson": partial(ours, distribution="poisson"),
    "normal": partial(ours, distribution="normal"),
    "skchange": with_skchange,
}


def alarm_trial(seed: int, method: str, dispersion: int, rate: float, n: int) -> bool:
    rng = np.random.default_rng([FIRST_SEED + seed, n])
    return len(METHODS[method](draw(rng, np.full(n, rate), dispersion))) > 0


def alarms(run: Run, method: str, *cell: float) -> list[float]:
    return [run.draws(alarm_trial, ALARM_DRAWS, method, *cell, n).mean() for n in SIZES]


@guard
def false_alarms(run: Run) -> Table:
    def row(cell: tuple[int, float]) -> list[str]:
        theirs = np.mean(run.peers(alarms, "skchange", *cell))
        return [*map(str, cell), *each(".1%", [*alarms(run, "poisson", *cell), theirs])]

    return Table(
        f"The share of {ALARM_DRAWS} draws of one rate in which the detector finds a "
        'change, with `distribution="poisson"`.',
        HELD_OUT,
        [*HEADER, *by_size(SIZES), "skchange, all sizes"],
        list(map(row, CELLS)),
    )


def step_trial(seed: int, method: str, dispersion: int, rate: float, n: int) -> float:
    """F1, where the rate leaves its level and comes back to it, by turns."""
    rng = np.random.default_rng([FIRST_SEED + seed, n, 1])
    count = rng.integers(1, 2 if n < 100 else 5)
    length = n / (count + 1)
    changes = np.rint(length * (np.arange(count) + rng.uniform(0.75, 1.25, count)))
    labels = changes.searchsorted(np.arange(n), "right")
    # Each step is of 4 to 12 standard errors.
    rises = rng.uniform(4, 12, count + 1) * np.sqrt(dispersion / length / 2)
    y = draw(rng, (np.sqrt(rate) + rises[labels] * (labels % 2)) ** 2, dispersion)
    return f1_score(changes.astype(int), METHODS[method](y), max(n // 50, 2))


def step_scores(run: Run, method: str, *cell: float) -> list[float]:
    return [run.draws(step_trial, DRAWS, method, *cell, n).mean() for n in SIZES]


@guard
def detection(run: Run) -> Table:
    def row(cell: tuple[int, float]) -> list[object]:
        own, normal = (step_scores(run, one, *cell) for one in ("poisson", "normal"))
        scores = [own, normal, run.peers(step_scores, "skchange", *cell)]
        return [*map(str, cell), *np.mean(scores, axis=1)]

    return Table(
        "The detector's F1 on one to four steps of 4 to 12 standard errors, within 2% "
        f"of the length. Each is a mean over {DRAWS} draws at each n of {SIZES}.",
        HELD_OUT,
        [*HEADER, '`"poisson"`', '`"normal"`', "skchange `PELT(PoissonCost())`"],
        list(map(row, CELLS)),
    )
