"""Our rules and the peers' detectors, as functions from a series to its changes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dofppr import detect_changepoints

from .data import require
from .series import Floats

Detector = Callable[..., Any]
PAPER: dict[str, Any] = {"cv_loss": "squared_error"}


def ours(**options: Any) -> Detector:
    return partial(detect_changepoints, **options)


def ruptures_pelt(y: Floats, penalty: float | None = None, min_size: int = 2) -> Any:
    """PELT on the mean, by default at Schwarz's penalty."""
    search = require("ruptures").KernelCPD("linear", min_size=min_size).fit(y)
    return search.predict(pen=penalty or (y.shape[1] + 1) * np.log(len(y)))[:-1]


def skchange_pelt(y: Floats, penalty: float | None = None, cost: str = "") -> Any:
    scorer = getattr(require("skchange.interval_scorers"), cost)() if cost else None
    return require("skchange.detectors").PELT(scorer, penalty).fit(y).predict(y)


def skchange_seeded(y: Floats) -> Any:
    return require("skchange.detectors").SeededBinarySegmentation().fit(y).predict(y)


def no_changes(y: Floats) -> list[int]:
    return []


RULES = {
    "The detector": ours(),
    '`"robust"`': ours(gamma="robust"),
    "The paper's rule": ours(**PAPER),
}
PEERS: dict[str, Detector] = {
    "ruptures, PELT on the mean": ruptures_pelt,
    "skchange `PELT()`": skchange_pelt,
    "skchange `PELT(LinearTrendCost())`": partial(
        skchange_pelt, cost="LinearTrendCost"
    ),
    "skchange `SeededBinarySegmentation()`": skchange_seeded,
}
