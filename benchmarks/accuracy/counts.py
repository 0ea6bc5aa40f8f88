"""Counts and shares, beside our normal fit and skchange's Poisson cost."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr.metrics import f1_score

from ..detectors import skchange_pelt
from ..run import Run
from ..series import Floats
from ..tables import OTHER_DRAWS, Table, by_size, each, table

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


@table
def false_alarms(run: Run) -> Table:
    def row(cell: tuple[int, float]) -> list[str]:
        theirs = np.mean(run.peers(alarms, "skchange", *cell))
        return [*map(str, cell), *each(".1%", [*alarms(run, "poisson", *cell), theirs])]

    return Table(
        f"The share of {ALARM_DRAWS} draws of one rate in which the detector finds a "
        'change, with `distribution="poisson"`.',
        OTHER_DRAWS,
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


@table
def detection(run: Run) -> Table:
    def row(cell: tuple[int, float]) -> list[object]:
        own, normal = (step_scores(run, one, *cell) for one in ("poisson", "normal"))
        scores = [own, normal, run.peers(step_scores, "skchange", *cell)]
        return [*map(str, cell), *np.mean(scores, axis=1)]

    return Table(
        "The detector's F1 on one to four steps of 4 to 12 standard errors, within 2% "
        f"of the length. Each is a mean over {DRAWS} draws at each n of {SIZES}.",
        OTHER_DRAWS,
        [*HEADER, '`"poisson"`', '`"normal"`', "skchange `PELT(PoissonCost())`"],
        list(map(row, CELLS)),
    )


def cover_trial(seed: int, dispersion: int, rate: float, n: int) -> list[bool]:
    """Whether the intervals hold the percent change: of one trend by the default, and
    of each of two joined ones."""
    rng, t = np.random.default_rng([FIRST_SEED + seed, n, 2]), np.arange(n)
    # From too faint to see up to plain, but never beyond a factor of e**3.
    steepest = min(20 * np.sqrt(dispersion / (rate * n)), 3) / n
    first, second = steepest * rng.uniform(-1, 1, 2)
    joined = {"degrees": 1, "continuity": "joined"}
    results = []
    for slopes, options in (
        ([first] * 2, {}),
        ([2 * first, -2 * first + second], joined),
    ):
        logs = (t - n / 2) * np.where(t < n / 2, *slopes)
        y = draw(rng, rate * np.exp(logs) / np.exp(logs).mean(), dispersion)
        fitted = DofPPRRegressor(distribution="poisson", **options).fit(t, y)
        summary = fitted.summary()
        bounds = np.r_[summary["start"], n - 1]
        truths = np.diff(np.interp(bounds, t, logs)) / np.diff(bounds).clip(1e-9)
        low, high = summary[["percent_change_low", "percent_change_high"]].to_numpy().T
        is_held = (low <= 100 * np.expm1(truths)) & (100 * np.expm1(truths) <= high)
        results.append(is_held.mean())
    return results


@table
def percent_changes(run: Run) -> Table:
    def row(cell: tuple[int, float]) -> list[str]:
        found = np.array(
            [run.draws(cover_trial, DRAWS, *cell, n).mean(0) for n in SIZES]
        )
        shares = np.ravel([found.mean(axis=0), found.min(axis=0)], "F")
        return [*map(str, cell), *each(".0%", shares)]

    kinds = "One trend, by default", 'A kink, `degrees=1`, `"joined"`'
    return Table(
        "How often the 95% interval of `percent_change` holds the true one of its "
        f"segment, in {DRAWS} draws at each n of {SIZES}.",
        OTHER_DRAWS,
        [*HEADER, *(one for kind in kinds for one in (kind, "At the worst n"))],
        list(map(row, CELLS)),
    )
