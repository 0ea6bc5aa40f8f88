"""Predictions between uneven samples of smooth curves."""

from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats, is_wild
from ..tables import HELD_OUT, Table, each, guard

CURVES = [
    lambda u: np.sin(6 * u),
    lambda u: np.sin(12 * u),
    lambda u: 1 / (1 + 100 * u),
    lambda u: expit(15 * (u - 0.5)),
    lambda u: np.exp(-(((u - 0.4) / 0.25) ** 2)),
    lambda u: np.exp(-5 * u),
    np.sqrt,
]
SPACINGS = "Even", "Lognormal", "Doses", "One gap", "Two gaps"
SIZES, NOISES = (15, 40, 120, 500), (0, 0.003, 0.02, 0.1)
WAYS: dict[str, dict[str, Any]] = {
    "Free": {},
    "Joined": {"continuity": "joined"},
    "Followed": {"residuals": "follow"},
}


def times(rng: np.random.Generator, spacing: str, n: int) -> Floats:
    """Ascending, from about 0 to 1."""
    if spacing == "Lognormal":
        return (x := np.sort(rng.lognormal(size=n))) / x[-1]
    if spacing == "Doses":
        return np.repeat([0, 1, 3, 10, 30, 100, 300], -(-n // 7)) / 300
    count = {"Even": 0, "One gap": 1, "Two gaps": 2}[spacing]
    hidden = rng.uniform(0.2, 0.5) * bool(count)
    x = np.linspace(0, 1 - hidden, n)
    starts = x[-1] * (np.arange(count) + rng.uniform(0.3, 0.7, count)) / max(count, 1)
    return x + hidden / max(count, 1) * np.searchsorted(starts, x)


def trial(case: tuple[int, int, int], spacing: str, way: str) -> list[float]:
    """Whether `predict` and `model_` are wild, the logarithm of the error over that of
    linear interpolation, and the share of the gaps that the band covers."""
    rng = np.random.default_rng([31, *case])
    curve, noise = CURVES[case[0]], NOISES[case[2]]
    x = times(rng, spacing, SIZES[case[1]])
    grid, distinct = np.linspace(x[0], x[-1], 601), np.unique(x)
    sigma = noise * np.ptp(curve(grid))
    y, new = rng.normal(curve(x), sigma), rng.normal(curve(grid), sigma)
    fitted = DofPPRRegressor(**WAYS[way]).fit(x, y)
    values, deviations = fitted.predict(grid, return_std=True)
    chords = np.interp(grid, distinct, [y[x == one].mean() for one in distinct])
    ours, theirs = np.sqrt(np.mean(([values, chords] - curve(grid)) ** 2, axis=1))
    widths = np.diff(distinct)
    is_wide = widths > max(4 * np.median(widths), 0.1)
    in_a_gap = is_wide[distinct[1:-1].searchsorted(grid)]
    covered = (np.abs(values - new) <= 1.96 * deviations + 1e-12)[in_a_gap]
    floor = 1e-3 * np.ptp(y)  # or exact fits would decide the mean
    return [
        is_wild(values, y),
        is_wild(fitted.model_(grid), y),
        np.log((ours + floor) / (theirs + floor)),
        covered.mean() if len(covered) else np.nan,
    ]


@guard
def sweep(run: Run) -> Table:
    cases = list(product(range(len(CURVES)), range(len(SIZES)), range(len(NOISES))))
    # Long joined fits of exact curves take minutes, so those get a sample.
    joined = [one for one in cases if one[1] < 2 or (sum(one) % 7 == 0 and one[2] > 1)]
    found = {
        (spacing, way): run.map(
            trial, run.some(joined if way == "Joined" else cases, 1), spacing, way
        )
        for spacing, way in product(SPACINGS, WAYS)
    }
    found["All", "All"] = np.concatenate(list(found.values()))

    def cells(scores: Floats) -> list[str]:
        wild, by_the_model, error = scores[:, :3].mean(axis=0)
        covered = scores[~np.isnan(scores[:, 3]), 3]
        band = f"{covered.mean():.1%}" if len(covered) else "No gaps"
        return [*each(".1%", [wild, by_the_model]), f"{np.exp(error):.2f}", band]

    return Table(
        f"{len(CURVES)} bounded, smooth curves at n = {SIZES[0]} to {SIZES[-1]}, with "
        f"noise of up to {NOISES[-1]:.0%} of their range. A fit is wild if it leaves "
        "the data's range by more than that range, anywhere between the ends. Errors "
        "are geometric means.",
        HELD_OUT,
        [
            "Times",
            "Pieces",
            "Wild",
            'Wild under `"continue"`',
            "Error over linear interpolation's",
            "Gaps in the 95% band",
        ],
        [[*names, *cells(scores)] for names, scores in found.items()],
    )
