"""How often the 90% bootstrap intervals cover a true break, and how wide they are."""

import numpy as np

from dofppr import DofPPRRegressor, bootstrap_breakpoints

from ..run import Run
from ..series import ar1
from ..tables import TUNED, Table, table

DRAWS = 100
T, BREAK = np.arange(200.0), 99.5
# A fit has found the break if it has one this near.
REACH = 40
CASES = {
    "Step of 1.5 σ": (1.5 * (T > BREAK), 0, "robust"),
    "Kink from flat to 0.1 σ per sample": (0.1 * np.maximum(T - BREAK, 0), 0, "robust"),
    "Step of 2.5 σ in AR(1), ρ = 0.5": (2.5 * (T > BREAK), 0.5, "robust"),
    "Step of 3.5 σ in AR(1), ρ = 0.7": (3.5 * (T > BREAK), 0.7, "robust"),
    'The same with `gamma="ose"`': (3.5 * (T > BREAK), 0.7, "ose"),
    "Step of 0.6 σ": (0.6 * (T > BREAK), 0, "robust"),
    "Step of 5 σ": (5.0 * (T > BREAK), 0, "robust"),
}


def trial(seed: int, case: str) -> tuple[float, float]:
    signal, rho, rule = CASES[case]
    y = signal + ar1(np.random.default_rng(seed), len(T), rho)
    fitted = DofPPRRegressor(rule).fit(T, y)
    distances = np.abs(fitted.breakpoints_ - BREAK)
    if not (distances <= REACH).any():
        return np.nan, np.nan
    low, high, _ = bootstrap_breakpoints(fitted, T, y, random_state=seed)
    at = distances.argmin()
    return low[at] <= BREAK <= high[at], high[at] - low[at]


@table
def intervals(run: Run) -> Table:
    def row(case: str) -> list[str]:
        results = run.draws(trial, DRAWS, case)
        covered, widths = results[~np.isnan(results[:, 0])].T
        found = len(covered) / len(results)
        return [
            case,
            f"{found:.0%}",
            f"{covered.mean():.0%}",
            f"{np.median(widths):.0f}",
        ]

    return Table(
        f"The 90% intervals for a break in the middle of {len(T)} samples, fitted with "
        f'`"robust"`, in {DRAWS} draws. A break counts as found within {REACH} '
        "samples. With AR(1) noise, σ is that of the innovations.",
        TUNED,
        ["Series", "Found", "Covered, of those found", "Median width in samples"],
        [row(case) for case in run.some(list(CASES))],
    )
