"""Choosing which changes matter from labelled examples."""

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
from ..tables import TUNED, Table, guard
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


@guard
def by_example(run: Run) -> Table:
    names = run.some(list(SETS), 1)
    return Table(
        f"Mean F1 over {SPLITS} splits, in which {EXAMPLES} labelled series choose the "
        "sensitivity, or the penalty of ruptures' PELT on the standardised mean, and "
        "the others are scored. The eye movements are those of Andersson and others "
        "(2017), with two experts' labels.",
        TUNED,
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
