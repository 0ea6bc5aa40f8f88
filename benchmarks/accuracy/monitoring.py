"""The delay and the false alarms of causal features as a monitor, beside FOCuS."""

import numpy as np

from dofppr import DofPPRChangepointDetector

from ..data import require
from ..run import Run
from ..series import Floats
from ..tables import Table, each, table

DRAWS, QUIET, LONG, STEPS = 100, 1000, 10_000, (1, 2, 3)


def our_alarm(y: Floats, gamma: float) -> float:
    """The number of samples seen when a change is first counted."""
    detector = DofPPRChangepointDetector(
        gamma, max_degree=0, causal=True, features=["segment"]
    )
    counts = detector.fit(np.arange(len(y)), y).transform(np.arange(len(y) + 1))[:, 0]
    return np.argmax(counts > 0) if counts.any() else np.inf


def focus_alarm(y: Floats, gamma: float) -> float:
    """The same for FOCuS, whose statistic is half the gain of the best change."""
    package = require("changepoint_online")
    detector = package.Focus(package.Gaussian())
    for seen, value in enumerate(y, start=1):
        detector.update(value)
        if 2 * detector.statistic() > gamma:
            return seen
    return np.inf


METHODS = {"dofppr": our_alarm, "FOCuS": focus_alarm}


def trial(seed: int, method: str, gamma: float) -> list[float]:
    """The delay after each step, and whether noise alone raises an alarm."""
    alarm, noise = METHODS[method], np.random.default_rng(seed).normal(size=LONG)
    after = np.arange(QUIET + 500) >= QUIET
    delays = (alarm(noise[: len(after)] + h * after, gamma) - QUIET for h in STEPS)
    return [*delays, np.isfinite(alarm(noise, gamma))]


def scores(run: Run, method: str, gamma: float) -> list[float]:
    results = run.draws(trial, DRAWS, method, gamma)
    return [*np.median(results[:, :-1], axis=0), results[:, -1].sum()]


@table
def alarms(run: Run) -> Table:
    rows = []
    for gamma in 20, 30:
        rows.append([gamma, "dofppr", *each("g", scores(run, "dofppr", gamma))])
        rows.append([gamma, "FOCuS", *each("g", run.peers(scores, "FOCuS", gamma))])
    return Table(
        f"The median delay in samples of a step after {QUIET:,} quiet ones, in {DRAWS} "
        f"draws; and the runs with a false alarm, among {DRAWS} of {LONG:,} samples of "
        "noise.",
        "No rule takes part, so these data guided nothing.",
        [
            "`gamma` / σ²",
            "Monitor",
            *(f"Delay at {h} σ" for h in STEPS),
            "False alarms",
        ],
        rows,
    )
