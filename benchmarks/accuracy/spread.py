"""Changes in spread, beside ruptures and skchange."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr.metrics import f1_score

from ..data import require
from ..detectors import skchange_pelt
from ..run import Run
from ..series import Floats, ar1
from ..tables import HELD_OUT, Table, by_size, each, guard, table

DRAWS, ALARM_DRAWS, MARGIN, SIZES = 100, 200, 12, (20, 100, 500)
# The rule was tuned on the seeds below this.
FIRST_SEED = 1000
# name: (samples, changes, the spread between every other two, the trend's rise)
SIGNALS = {
    "Triples for 200 of 500, on a rise of 10 σ": (500, [150, 350], 3, 10),
    "Triples for 200 of 500": (500, [150, 350], 3, 0),
    "Doubles for 200 of 500": (500, [150, 350], 2, 0),
    "Falls to a third for 60 of 200, on a rise of 3 σ": (200, [70, 130], 1 / 3, 3),
    "Triples in every other 100 of 1,000": (1000, list(range(100, 1000, 100)), 3, 0),
}
NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "Gaussian": lambda rng, n: rng.normal(size=n),
    "AR(1), ρ = 0.6": lambda rng, n: ar1(rng, n, 0.6),
    "Student's t, 5 dofs": lambda rng, n: rng.standard_t(5, n),
    "Student's t, 3 dofs": lambda rng, n: rng.standard_t(3, n),
}


def with_spreads(estimator: Any, y: Floats) -> Any:
    return estimator(variance="per_segment").fit(np.arange(len(y)), y).changepoints_


def with_ruptures(y: Floats) -> Any:
    search = require("ruptures").Pelt("normal", min_size=5).fit(y)
    # A change brings a mean, a variance and a place.
    return search.predict(pen=3 * np.log(len(y)))[:-1]


def with_skchange(y: Floats) -> Any:
    return skchange_pelt(y[:, np.newaxis], cost="GaussianCost")


RULES = {
    "The detector": partial(with_spreads, DofPPRChangepointDetector),
    "The regressor": partial(with_spreads, DofPPRRegressor),
}
PEERS = {"ruptures": with_ruptures, "skchange": with_skchange}


def trial(seed: int, name: str, method: str) -> tuple[bool, float]:
    """Whether every change is found, and F1."""
    n, changes, factor, rise = SIGNALS[name]
    i, rng = np.arange(n), np.random.default_rng(FIRST_SEED + seed)
    y = rng.normal(rise * i / n, factor ** (np.searchsorted(changes, i, "right") % 2))
    found = (RULES | PEERS)[method](y)
    gaps = np.abs(np.subtract.outer(changes, found)).min(axis=1, initial=n)
    return gaps.max() <= MARGIN, f1_score(changes, found, MARGIN)


def peer_f1(run: Run, name: str) -> list[float]:
    return [run.draws(trial, DRAWS, name, peer)[:, 1].mean() for peer in PEERS]


@table
def detection(run: Run) -> Table:
    def row(name: str) -> list[object]:
        own = np.array([run.draws(trial, DRAWS, name, one).mean(0) for one in RULES])
        return [name, f"{own[0, 0]:.0%}", *own[:, 1], *run.peers(peer_f1, name)]

    methods = (f"F1, {name.lower()}" for name in RULES | PEERS)
    return Table(
        f'Changes found within {MARGIN} rows with `variance="per_segment"`, in {DRAWS} '
        "draws.",
        HELD_OUT,
        ["The spread", "The detector finds all", *methods],
        [row(name) for name in SIGNALS],
    )


def alarm_trial(seed: int, noise: str, method: str, n: int) -> bool:
    y = NOISES[noise](np.random.default_rng(FIRST_SEED + seed), n)
    return len((RULES | PEERS)[method](y)) > 0


def alarms(run: Run, noise: str, method: str) -> list[float]:
    return [run.draws(alarm_trial, ALARM_DRAWS, noise, method, n).mean() for n in SIZES]


@guard
def false_alarms(run: Run) -> Table:
    rows = []
    for noise in NOISES:
        shares = {rule: alarms(run, noise, rule) for rule in RULES}
        shares["skchange"] = list(run.peers(alarms, noise, "skchange"))
        rows += [[noise, name, *each(".1%", one)] for name, one in shares.items()]
    return Table(
        f"The share of {ALARM_DRAWS} draws with a change where there is none.",
        HELD_OUT,
        ["Noise", "Method", *by_size(SIZES)],
        rows,
    )
