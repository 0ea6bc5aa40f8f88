"""Changes in spread: how well and how fast, beside ruptures and skchange."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import ruptures
from skchange.detectors import PELT
from skchange.interval_scorers import GaussianCost

from common import Floats, ar1, around, in_turns, over_seeds, print_table, run_parts
from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr.metrics import f1_score

DRAWS, MARGIN = 100, 12
# The rule was tuned on the seeds below this.
FIRST_SEED = 1000
# name: (samples, changes, the spread between every other two, the trend's rise)
SIGNALS = {
    "Tripled for 200 of 500, rising by 10 σ": (500, [150, 350], 3, 10),
    "The same without a trend": (500, [150, 350], 3, 0),
    "Doubled, without a trend": (500, [150, 350], 2, 0),
    "A third for 60 of 200, rising by 3 σ": (200, [70, 130], 1 / 3, 3),
    "Tripled in every other 100 of 1,000": (1000, list(range(100, 1000, 100)), 3, 0),
}
NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "Gaussian": lambda rng, n: rng.normal(size=n),
    "AR(1), ρ = 0.6": lambda rng, n: ar1(rng, n, 0.6),
    "Student's t, 5 dofs": lambda rng, n: rng.standard_t(5, n),
    "Student's t, 3 dofs": lambda rng, n: rng.standard_t(3, n),
}
OURS = DofPPRChangepointDetector, DofPPRRegressor

warnings.filterwarnings("ignore", "New behaviour in v1.1.5")  # at each ruptures cost


def with_spreads(y: Floats) -> list[list[int]]:
    t = np.arange(len(y))
    return [
        one(variance="per_segment").fit(t, y).changepoints_.tolist() for one in OURS
    ]


def skchange(y: Floats) -> list[int]:
    column = y[:, np.newaxis]
    return list(PELT(GaussianCost()).fit(column).predict(column))


def scores(seed: int, name: str) -> list[float]:
    n, changes, factor, rise = SIGNALS[name]
    i, rng = np.arange(n), np.random.default_rng(FIRST_SEED + seed)
    y = rng.normal(rise * i / n, factor ** (np.searchsorted(changes, i, "right") % 2))
    # A change brings a mean, a variance and a place.
    search = ruptures.Pelt("normal", min_size=5).fit(y)
    found = [*with_spreads(y), search.predict(pen=3 * np.log(n))[:-1], skchange(y)]
    gaps = np.abs(np.subtract.outer(changes, found[0])).min(axis=1, initial=n)
    return [gaps.max() <= MARGIN, *(f1_score(changes, one, MARGIN) for one in found)]


def detection() -> None:
    def row(name: str) -> list[object]:
        ends, *f1 = over_seeds(scores, DRAWS, name).mean(axis=0)
        return [name, f"{ends:.1%}", *f1]

    methods = ["The detector", "The regressor", "ruptures", "skchange"]
    print_table(["Spread", "All found", *methods], map(row, SIGNALS))


def alarms(seed: int, noise: str, n: int) -> list[bool]:
    y = NOISES[noise](np.random.default_rng(FIRST_SEED + seed), n)
    return list(map(bool, [*with_spreads(y), skchange(y)]))


def false_alarms() -> None:
    def cell(noise: str, n: int) -> str:
        shares = over_seeds(alarms, 2 * DRAWS, noise, n).mean(axis=0)
        return " / ".join(f"{100 * one:.1f}" for one in shares)

    sizes = 20, 100, 500
    print_table(
        ["Detector / regressor / skchange, in %", *(f"n = {n}" for n in sizes)],
        ([noise, *(cell(noise, n) for n in sizes)] for noise in NOISES),
    )


def _speeds() -> Iterator[list[object]]:
    n, rng = 100_000, np.random.default_rng(0)
    t, gamma = np.arange(n), np.log(n) + 2
    for length in 200, 2000:
        labels = t // length
        y = rng.normal(rng.normal(0, 3, n)[labels], 1.5 ** (labels % 2))
        skchange(y[:1000])  # compiles its numba code
        for degree in 0, 1:
            options = {"max_degree": degree, "compute_path": False}
            spreads = DofPPRRegressor(gamma, variance="per_segment", **options)
            # At this penalty one variance finds about the same segments.
            constant = DofPPRRegressor(2 * gamma * 1.5**2, **options)
            own, plain = partial(spreads.fit, t, y), partial(constant.fit, t, y)
            peer, beside = around(partial(skchange, y), own)
            ours, theirs = in_turns(own, plain)
            ratios = f"{ours / theirs:.1f}×", f"{peer / beside:.0f}×"
            yield [
                f"A change every {length:,}, degree ≤ {degree}",
                f"{ours:.3g} s",
                *ratios,
            ]


def speed() -> None:
    header = ["n = 100,000", "Time", "Over one variance", "skchange / dofppr"]
    print_table(header, _speeds())


if __name__ == "__main__":
    run_parts({"detection": detection, "alarms": false_alarms, "speed": speed}, __doc__)
