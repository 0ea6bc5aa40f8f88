"""How often summary()'s 95% intervals and return_std's hold the truth."""

from typing import Any

import numpy as np

from common import Floats, ar1, over_seeds, print_table
from dofppr import DofPPRRegressor

DRAWS = 200
JUMPS = (0, 0.2), (50, -0.16), (-20, 0.24)  # each third's first value, and its slope
KINKS = (0, 0.2), (20, -0.16), (4, 0.24)
FAINT = (0, 0.005), (25, -0.005), (-10, 0.005)
JOINED = {"continuity": "joined", "max_degree": 1}
# name: (lines, samples, autocorrelation, options)
CASES: dict[str, tuple[Any, int, float, dict[str, Any]]] = {
    "White noise": (JUMPS, 300, 0, {}),
    "AR(1), ρ = 0.5": (JUMPS, 300, 0.5, {}),
    "AR(1), ρ = 0.7": (JUMPS, 300, 0.7, {}),
    "AR(1), ρ = 0.7, under a season": (JUMPS, 300, 0.7, {"seasonality": 12}),
    "AR(1), ρ = 0.7, half as steep": (np.divide(JUMPS, 2), 300, 0.7, {}),
    "AR(1), ρ = 0.9": (JUMPS, 300, 0.9, {}),
    "AR(1), ρ = 0.7, n = 60": (JUMPS, 60, 0.7, {}),
    "Joined lines": (KINKS, 300, 0, JOINED),
    "Slopes of 0.5 σ over a segment": (FAINT, 300, 0, {}),
}


def lines_at(lines: Any, t: Floats) -> Floats:
    first, slope = np.array(lines)[(t // 100).astype(int)].T
    return first + slope * (t % 100)


def trial(seed: int, case: str) -> list[float]:
    """Of the three slopes, and of an independent draw at the same times."""
    lines, n, rho, options = CASES[case]
    rng, t = np.random.default_rng(seed), np.linspace(0, 300, n, endpoint=False)
    signal = lines_at(lines, t) + 5 * np.sin(t * np.pi / 6) * ("seasonality" in options)
    fitted = DofPPRRegressor(**options).fit(t, signal + ar1(rng, n, rho))
    rows = fitted.summary().iloc[fitted.breakpoints_.searchsorted([50, 150, 250])]
    slopes = np.array(lines)[:, 1]
    holds = (rows["slope_low"] <= slopes) & (slopes <= rows["slope_high"])
    mean, std = fitted.predict(t, return_std=True)
    return [
        holds.mean(),
        np.mean(np.abs(signal + ar1(rng, n, rho) - mean) < 1.96 * std),
    ]


if __name__ == "__main__":
    print_table(
        ["Series", "Slopes covered", "New observations covered"],
        (
            [case, *map("{:.1%}".format, over_seeds(trial, DRAWS, case).mean(axis=0))]
            for case in CASES
        ),
    )
