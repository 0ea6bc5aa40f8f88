"""Counts and shapes, beside the plain fits of the same series."""

import numpy as np

from ..run import Run
from ..series import Floats
from ..tables import TUNED, Table, as_ratio, as_time, table
from ..timing import fitting, in_turns

LONG, SHORT = 100_000, 1000


def rates(n: int, length: int, has_slopes: bool) -> Floats:
    """Around 20, with a change after every `length` samples."""
    rng, labels = np.random.default_rng(0), np.arange(n) // length
    slopes = rng.normal(0, has_slopes / length, n)[labels]
    return np.exp(rng.normal(3, 0.5, n)[labels] + slopes * (np.arange(n) % length))


@table
def beside_plain_fits(run: Run) -> Table:
    rng, rows = np.random.default_rng(1), []

    def add(name: str, y: Floats, own: dict[str, object], **both: object) -> None:
        t = np.arange(len(y))
        # The square root has noise of variance 1, so one penalty suits both fits.
        plain = 2 * np.sqrt(y) if "distribution" in own else y
        works = fitting(t, y, **own, **both), fitting(t, plain, **both)
        ours, theirs = in_turns(run, *works)
        rows.append([name, f"{len(y):,}", as_time(ours), as_ratio(ours / theirs)])

    poisson: dict[str, object] = {"distribution": "poisson"}
    n = run.size(LONG)
    for length in 200, 20_000:
        y = rng.poisson(rates(n, length, False)).astype(float)
        name = f"Constant rates at one penalty, a change every {length:,}"
        add(name, y, poisson, gamma=2 * np.log(n), max_degree=0)
    n = run.size(SHORT)
    y = rng.poisson(rates(n, n // 4, True)).astype(float)
    add("Four log-linear pieces, by default", y, poisson)
    add("The same with `degrees=1`", y, poisson | {"degrees": 1})
    add(
        "The same as joined lines",
        y,
        poisson,
        continuity="joined",
        degrees=1,
    )
    y = rng.normal(np.tanh(np.linspace(-4, 4, n)), 0.1)
    add('A sigmoid, `monotonic="increasing"`', y, {"monotonic": "increasing"})
    return Table(
        "Each fit beside a normal one of any shape, which gets the square roots of "
        "counts. The plain fit shares the penalty, `max_degree` and any joined lines.",
        TUNED,
        ["Fit", "n", "Time", "Over the plain fit's"],
        rows,
    )
