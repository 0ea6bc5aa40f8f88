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
import ruptures
from skchange.detectors import PELT, SeededBinarySegmentation
from skchange.interval_scorers import LinearTrendCost

from common import Floats, print_table
from dofppr import detect_changepoints, dofppr_path
from dofppr.metrics import covering_score, f1_score

ORACLE_PENALTIES = np.logspace(-3, 3, 101)


class Labelled(NamedTuple):
    name: str
    y: Floats  # standardised, (samples, channels)
    labels: dict[str, list[int]]

    def scores(self, changepoints: Any) -> tuple[float, float]:
        cover = covering_score(self.labels, changepoints, len(self.y))
        return cover, f1_score(self.labels, changepoints)


def read_checkout(folder: Path) -> Iterator[Labelled]:
    """Every real series without missing values."""
    annotations = json.loads((folder / "annotations.json").read_text())
    for file in sorted(folder.glob("datasets/*/*.json")):
        if file.stem in annotations and not file.stem.startswith("quality_control"):
            channels = [one["raw"] for one in json.loads(file.read_text())["series"]]
            y = np.array(channels, dtype=float).T
            if np.isfinite(y).all():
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


skchange_trend = partial(skchange_pelt, trend=True)
# name: (the default, the candidates among which an oracle chooses)
METHODS: dict[str, tuple[Callable[..., Any], Callable[..., Any] | None]] = {
    '`gamma="robust"`': (ours(gamma="robust"), along_path),
    "The same, `compute_path=False`": (ours(gamma="robust", compute_path=False), None),
    '`gamma="ose"`': (ours(), along_path),
    '`"ose"`, `max_dof_ratio=1.0` (the paper)': (ours(max_dof_ratio=1.0), along_path),
    '`"ose"`, `nu_total=6`': (ours(nu_total=6), partial(along_path, nu_total=6)),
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
    univariate = [one for one in everything if one.y.shape[1] == 1]
    collections = {f"{len(univariate)} univariate series": univariate}
    collections |= {one.name: [one] for one in everything if one.y.shape[1] > 1}
    for title, collection in collections.items():
        print_table(
            [title, "Cover", "F1", "Oracle cover", "Oracle F1"],
            (summarize(method, collection) for method in METHODS),
        )
    print_table(
        ["Series", "Robust cover", "Robust F1", "Cover of none", "F1 of none"],
        (
            [one.name, *one.scores(ours(gamma="robust")(one.y)), *one.scores([])]
            for one in univariate
        ),
    )
