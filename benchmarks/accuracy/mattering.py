"""Saying which changes matter: by labelled examples, and by a size."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dofppr import DofPPRChangepointDetector, detect_changepoints, fit_sensitivity
from dofppr.metrics import f1_score

from ..data import Labelled, Split, gazes, pump_runs, round_trips, standardised, tcpd
from ..detectors import ruptures_pelt
from ..run import Run, quietly
from ..series import Floats
from ..tables import OTHER_DRAWS, Table, each, table
from .rtt import matched_f1

SPLITS, EXAMPLES = 50, 5
PENALTIES = 2.0 ** np.arange(-12, 12, 0.5)  # times ln n, on standardised channels
DRAWS, FIRST_SEED = 150, 1000


class Labels(NamedTuple):
    load: Callable[[Path], Split]
    margin: int
    score: Callable[..., float] = f1_score
    channel_scale: str | None = None


SETS = {
    "Eye movements": Labels(gazes, 2),
    "Round trips": Labels(round_trips, 2, matched_f1),
    "TCPD": Labels(tcpd, 5),
    "The pump, in the sensors' units": Labels(pump_runs, 30),
    'The pump, `channel_scale="noise"`': Labels(pump_runs, 30, channel_scale="noise"),
}


def series_of(run: Run, name: str) -> list[Labelled]:
    held_out, tuned_on = SETS[name].load(run.shared)
    return list(run.some(held_out + tuned_on, EXAMPLES + 1))


def splits(run: Run, count: int) -> list[list[Any]]:
    seeds = range(run.repeats(SPLITS))
    orders = (np.random.default_rng(seed).permutation(count) for seed in seeds)
    return [np.split(order, [EXAMPLES]) for order in orders]


def tuned_ruptures(run: Run, name: str) -> float:
    def scores(one: Labelled) -> list[float]:
        y, case = standardised(one.y), SETS[name]
        found = (ruptures_pelt(y, each * np.log(len(y))) for each in PENALTIES)
        return [case.score(one.labels, changes, case.margin) for changes in found]

    by_series = run.map(scores, series_of(run, name))
    return float(
        np.mean(
            [
                by_series[rest, by_series[few].mean(axis=0).argmax()].mean()
                for few, rest in splits(run, len(by_series))
            ]
        )
    )


def default_and_tuned(name: str, run: Run) -> Floats:
    case, series = SETS[name], series_of(run, name)
    detector = DofPPRChangepointDetector(channel_scale=case.channel_scale)

    @cache
    def score(index: int, sensitivity: float) -> float:
        options = {"sensitivity": sensitivity, "channel_scale": case.channel_scale}
        found = detect_changepoints(series[index].y, **options)
        return case.score(series[index].labels, found, case.margin)

    def trial(few: Any, rest: Any) -> list[Any]:
        examples = zip(*(series[one] for one in few), strict=True)
        tuned = fit_sensitivity(detector, *examples, margin=case.margin).sensitivity
        means = [np.mean([score(one, at) for one in rest]) for at in (1.0, tuned)]
        return [*means, np.log(tuned)]

    return np.mean([quietly(trial, *one) for one in splits(run, len(series))], axis=0)


@table
def by_example(run: Run) -> Table:
    names = run.some(list(SETS), 1)
    return Table(
        f"Mean F1 over {SPLITS} splits, in which {EXAMPLES} labelled series choose the "
        "sensitivity, or the penalty of ruptures' PELT on the standardised mean, and "
        "the others are scored. The eye movements are those of Andersson and others "
        "(2017), with two experts' labels.",
        "No series is scored in a split that it chose for, but all of them guided the "
        "constants of `fit_sensitivity`.",
        ["Series", "Default", "`fit_sensitivity`", "ruptures", "Typical sensitivity"],
        [
            [
                name,
                default,
                tuned,
                float(run.peers(tuned_ruptures, name)),
                f"{np.exp(log):.2g}",
            ]
            for name, (default, tuned, log) in zip(
                names, run.map(default_and_tuned, names, run), strict=True
            )
        ],
    )


def timings(
    rng: np.random.Generator, n: int, noise: float
) -> tuple[Floats, Any, Floats]:
    """A benchmark's runs, the rows of its steps, and their relative sizes."""
    while True:
        rows = np.sort(rng.integers(8, n - 8, rng.integers(1, 4 + n // 200)))
        rows = np.append(rows, rows[0] + rng.integers(8, 16, rng.integers(2)))
        rows = np.sort(rows)
        if np.diff(rows, append=n).min() >= 8:
            break
    sizes = np.exp(rng.uniform(*np.log([0.01, 0.3]), len(rows)))
    sizes *= rng.choice([-1, 1], len(rows))
    levels = 100 * np.cumprod(np.r_[1, 1 + sizes])
    y = levels.repeat(np.diff(rows, prepend=0, append=n)) * rng.normal(1, noise, n)
    y *= 1 + (rng.random(n) < 0.03) * rng.uniform(0.1, 0.6, n)
    return y, rows, np.abs(sizes)


def size_trial(seed: int, n: int, noise: float, options: dict[str, Any]) -> list[int]:
    """How many large steps and small ones there are and are found, and other finds."""
    rng = np.random.default_rng([FIRST_SEED + seed, n])
    y, rows, sizes = timings(rng, n, noise)
    distances = np.abs(detect_changepoints(y, **options) - rows[:, np.newaxis])
    is_found, large, small = (distances <= 3).any(axis=1), sizes > 0.07, sizes < 0.03
    counts = [np.sum(one) for one in (large, large & is_found, small, small & is_found)]
    return [*counts, np.sum((distances > 3).all(axis=0))]


@table
def by_size(run: Run) -> Table:
    def row(n: int, noise: float) -> list[str]:
        cells = [f"{n:,}", f"{noise:.1%}"]
        for options in {}, {"min_change": "5%"}:
            large, hits, small, slips, others = run.draws(
                size_trial, DRAWS, n, noise, options
            ).sum(axis=0)
            cells += each(".1%", [hits / max(large, 1), slips / max(small, 1)])
        return [*cells, f"{others / DRAWS:.2f}"]

    return Table(
        "The share of steps that are found within three rows, in series like a "
        "benchmark's timings: steps of 1% to 30% that last from 8 rows up, and spikes "
        f"of 10% to 60% in 3% of the rows. There are {DRAWS} draws for each line.",
        OTHER_DRAWS,
        [
            "Rows",
            "Noise",
            "Over 7%, default",
            "Under 3%, default",
            'Over 7%, `min_change="5%"`',
            'Under 3%, `min_change="5%"`',
            "Its other changes per series",
        ],
        [
            row(n, noise)
            for n in run.some((100, 500, 2000), 1)
            for noise in (0.005, 0.01, 0.02)
        ],
    )
