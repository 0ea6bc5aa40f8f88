"""Cover and F1 on the Turing Change Point Dataset, beside ruptures and skchange.

The labels are those of the study's human annotators: van den Burg and Williams, An
Evaluation of Change Point Detection Algorithms (arXiv 2003.06222).
"""

import argparse
import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import ruptures
from skchange.detectors import PELT, SeededBinarySegmentation
from skchange.interval_scorers import LinearTrendCost

from common import Floats, print_table
from dofppr import detect_changepoints, dofppr_path
from dofppr.metrics import covering_score, f1_score

ORACLE_PENALTIES = np.logspace(-3, 3, 101)
TUNED_ON = """
bank businv children_per_woman construction debt_ireland gdp_croatia gdp_japan
global_co2 jfk_passengers nile rail_lines shanghai_license us_population well_log
"""


class Labelled(NamedTuple):
    name: str
    y: Floats  # standardised, (samples, channels)
    labels: dict[str, list[int]]

    def scores(self, changepoints: Any) -> tuple[float, float]:
        cover = covering_score(self.labels, changepoints, len(self.y))
        return cover, f1_score(self.labels, changepoints)


def read_checkout(folder: Path) -> Iterator[Labelled]:
    """Every series, with a gap filled by the value before it."""
    annotations = json.loads((folder / "annotations.json").read_text())
    for file in sorted(folder.glob("datasets/*/*.json")):
        if file.stem in annotations:
            channels = [one["raw"] for one in json.loads(file.read_text())["series"]]
            y = pd.DataFrame(channels, dtype=float).T.ffill().to_numpy()
            standardised = (y - y.mean(axis=0)) / y.std(axis=0)
            yield Labelled(file.stem, standardised, annotations[file.stem])


def bic(y: Floats) -> float:
    return (y.shape[1] + 1) * float(np.log(len(y)))


def ruptures_pelt(y: Floats, penalty: float | None = None) -> list[int]:
    search = ruptures.KernelCPD("linear", min_size=2).fit(y)
    return search.predict(pen=penalty or bic(y))[:-1]


def skchange_pelt(y: Floats, penalty: float | None = None, trend: bool = False) -> Any:
    return PELT(LinearTrendCost() if trend else None, penalty).fit(y).predict(y)


def along_path(y: Floats, **options: Any) -> list[Any]:
    path = dofppr_path(np.arange(len(y)), y, **options)
    return [path.model(gamma).changepoints for gamma in ORACLE_PENALTIES]


def over_penalties(detect: Callable[..., Any]) -> Callable[[Floats], list[Any]]:
    return lambda y: [detect(y, penalty) for penalty in ORACLE_PENALTIES]


def ours(**options: Any) -> Callable[[Floats], Any]:
    return partial(detect_changepoints, **options)


papers = partial(ours, cv_loss="squared_error")
skchange_trend = partial(skchange_pelt, trend=True)
# name: (the default, the candidates among which an oracle chooses)
METHODS: dict[str, tuple[Callable[..., Any], Callable[..., Any] | None]] = {
    '`gamma="robust"`': (ours(gamma="robust"), along_path),
    "The detector": (ours(), along_path),
    '`"robust"`, `seasonality="auto"`': (
        ours(gamma="robust", seasonality="auto"),
        None,
    ),
    'The detector, `seasonality="auto"`': (ours(seasonality="auto"), None),
    "The paper's rule": (papers(), along_path),
    "The paper's rule, `max_dof_ratio=1.0`": (papers(max_dof_ratio=1.0), along_path),
    "The paper's rule, `nu_total=6`": (
        papers(nu_total=6),
        partial(along_path, nu_total=6),
    ),
    "ruptures, PELT on the mean, BIC": (ruptures_pelt, over_penalties(ruptures_pelt)),
    "skchange `PELT()`": (skchange_pelt, over_penalties(skchange_pelt)),
    "skchange `PELT(LinearTrendCost())`": (
        skchange_trend,
        over_penalties(skchange_trend),
    ),
    "skchange `SeededBinarySegmentation()`": (
        lambda y: SeededBinarySegmentation().fit(y).predict(y),
        None,
    ),
    "No changepoints": (lambda y: [], None),
}


def summarize(method: str, collection: list[Labelled]) -> list[object]:
    default, candidates = METHODS[method]
    row = [method, *np.mean([one.scores(default(one.y)) for one in collection], axis=0)]
    if candidates is None:
        return [*row, "", ""]
    best = [np.max([*map(one.scores, candidates(one.y))], axis=0) for one in collection]
    return [*row, *np.mean(best, axis=0)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the folder with annotations.json")
    everything = list(read_checkout(parser.parse_args().checkout))
    tuned_on = [one for one in everything if one.name in TUNED_ON.split()]
    others = [one for one in everything if one.name not in TUNED_ON.split()]
    collections = {
        f"{len(tuned_on)} tuned on": tuned_on,
        f"{len(others)} untouched": others,
        f"All {len(everything)}": everything,
    }
    for title, collection in collections.items():
        print_table(
            [title, "Cover", "F1", "Oracle cover", "Oracle F1"],
            (summarize(method, collection) for method in METHODS),
        )
    print_table(
        ["Series", "Robust cover", "Robust F1", "Cover of none", "F1 of none"],
        (
            [one.name, *one.scores(ours(gamma="robust")(one.y)), *one.scores([])]
            for one in everything
        ),
    )
