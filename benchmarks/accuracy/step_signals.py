"""The literature's step signals, beside ruptures, skchange and published scores."""

from functools import cache, partial
from itertools import pairwise

import numpy as np

from ..detectors import Detector, ours, ruptures_pelt, skchange_seeded
from ..run import Run
from ..series import STEP_SIGNALS, Floats
from ..tables import TUNED, Table, each, guard

DRAWS = 100
# The best right count and error in the tables of the R package breakfast.
PUBLISHED = {
    "blocks": (0.56, 2.68),
    "fms": (0.96, 0.0040),
    "mix": (0.43, 1.51),
    "teeth10": (0.82, 0.054),
    "stairs10": (0.99, 0.021),
}
RULES = {
    '`"robust"`': ours(gamma="robust", max_degree=0),
    "The detector": ours(max_degree=0),
}
PEERS = {
    "ruptures, PELT": partial(ruptures_pelt, min_size=1),
    "skchange, seeded": skchange_seeded,
}
HEADER = ["Signal", *RULES, *PEERS, "Best published"]


def trial(seed: int, name: str, detect: Detector) -> tuple[bool, float]:
    _, y, signal = STEP_SIGNALS[name].draw(seed)
    # The peers expect noise of variance 1, so all get the usual estimate of it.
    scaled = y[:, np.newaxis] / (1.4826 * np.median(np.abs(np.diff(y))) / np.sqrt(2))
    bounds = [0, *detect(scaled), len(y)]
    fit = np.repeat([y[a:b].mean() for a, b in pairwise(bounds)], np.diff(bounds))
    is_right = len(bounds) == len(STEP_SIGNALS[name].changes) + 2
    return is_right, np.mean((fit - signal) ** 2)


def means(run: Run, name: str, method: str) -> Floats:
    return run.draws(trial, DRAWS, name, (RULES | PEERS)[method]).mean(axis=0)


@cache
def scores(run: Run, name: str) -> Floats:
    peers = [run.peers(means, name, peer) for peer in PEERS]
    own = [means(run, name, rule) for rule in RULES]
    return np.transpose([*own, *peers, PUBLISHED[name]])


@guard
def counts(run: Run) -> Table:
    return Table(
        f"The share of {DRAWS} draws with the right number of steps.",
        TUNED,
        HEADER,
        [[name, *each(".0%", scores(run, name)[0])] for name in STEP_SIGNALS],
    )
