"""How often the 90% bootstrap intervals cover a true break, and how wide they are."""

import argparse

import numpy as np

from common import ar1, over_seeds, print_table
from dofppr import DofPPRRegressor, bootstrap_breakpoints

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


def summarize(case: str, draws: int) -> tuple[object, ...]:
    results = over_seeds(trial, draws, case)
    covered, widths = results[~np.isnan(results[:, 0])].T
    return case, len(covered), f"{covered.mean():.1%}", f"{np.median(widths):.0f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200)
    draws = parser.parse_args().draws
    print_table(
        ["Series of 200 samples", f"Found, of {draws}", "Covered", "Median width"],
        (summarize(case, draws) for case in CASES),
    )
