"""How often summary()'s 95% intervals and return_std's hold the truth."""

import tracemalloc
from itertools import product
from typing import Any

import numpy as np

from common import Floats, ar1, over_seeds, print_table, run_parts
from dofppr import DofPPRRegressor

DRAWS = 200
# The intervals were tuned on other draws.
SIZES, CORRELATIONS = (20, 60, 200, 1000), (0, 0.35, 0.7)
# Over the series, in standard deviations of the noise; every other draw has each.
FAINT, CLEAR = 1, 8

JUMPS = (0, 0.2), (50, -0.16), (-20, 0.24)  # each third's first value, and its slope
KINKS = (0, 0.2), (20, -0.16), (4, 0.24)
FLAT = (0, 0.005), (25, -0.005), (-10, 0.005)
JOINED = {"continuity": "joined", "max_degree": 1}
# name: (lines, samples, autocorrelation, options)
CASES: dict[str, tuple[Any, int, float, dict[str, Any]]] = {
    "White noise": (JUMPS, 300, 0, {}),
    "AR(1), ρ = 0.7": (JUMPS, 300, 0.7, {}),
    "The same under a season": (JUMPS, 300, 0.7, {"seasonality": 12}),
    "AR(1), ρ = 0.7, n = 60": (JUMPS, 60, 0.7, {}),
    "AR(1), ρ = 0.9": (JUMPS, 300, 0.9, {}),
    "Joined lines in white noise": (KINKS, 300, 0, JOINED),
    "Slopes of 0.5 σ over a segment": (FLAT, 300, 0, {}),
}


def true_widths(design: Floats, rho: float) -> Floats:
    """Those of least squares on the true design, were the noise known."""
    i, inverse = np.arange(len(design)), np.linalg.pinv(design)
    return 3.92 * np.sqrt(np.diag(inverse @ rho ** np.abs(i[:, None] - i) @ inverse.T))


def without_effect(seed: int, n: int, rho: float) -> list[float]:
    """A line, with a break or a covariate that changes nothing. For the jump, the slope
    after it, the change in slope, the slope without a break and the coefficient: is it
    covered? Then the widths."""
    i, slope = np.arange(n), (FAINT, CLEAR)[seed % 2] / n
    noise = ar1(np.random.default_rng([n, 1, seed]), n, rho) * np.sqrt(1 - rho**2)
    y, since, options = slope * i + noise, i - n // 2, {"compute_path": n < 500}
    after = since >= 0
    columns = np.column_stack([np.ones(n), since, after, after * since])

    def middle_row(**more: Any) -> Any:
        fitted = DofPPRRegressor(**options, **more).fit(i, y)
        return fitted.summary().iloc[fitted.breakpoints_.searchsorted(n // 2, "right")]

    broken, plain = middle_row(known_breakpoints=n // 2), middle_row()
    asked = [(broken, "jump", 0), (broken, "slope", slope), (broken, "slope_change", 0)]
    limits = [
        (row[f"{name}_low"] - truth, row[f"{name}_high"] - truth)
        for row, name, truth in [*asked, (plain, "slope", slope)]
    ]
    driven = DofPPRRegressor(covariates=1, **options).fit(np.c_[i, after], y)
    # Where a break takes the covariate's place, its error is NaN: nothing is claimed.
    margin = 1.96 * np.nan_to_num(driven.summary().attrs["coef_se"][0], nan=np.inf)
    low, high = np.transpose([*limits, driven.coef_[0] + np.array([-margin, margin])])
    _, of_slope, of_jump, of_change = true_widths(columns, rho)
    of_line, of_coef = (true_widths(columns[:, :k], rho)[-1] for k in (2, 3))
    best = [of_jump, of_slope, of_change, of_line, of_coef]
    return [*((low <= 0) & (high >= 0)), *((high - low) / best)]


def sweep() -> None:
    def row(n: int, rho: float) -> list[object]:
        covered, widths = np.hsplit(over_seeds(without_effect, DRAWS, n, rho), 2)
        cells = zip(covered.mean(axis=0), np.nanmedian(widths, axis=0), strict=True)
        return [n, str(rho), *(f"{a:.1%}, {b:.1f}" for a, b in cells)]

    names = "Known jump", "Slope after it", "Its change", "Slope, no break", "`coef_`"
    print_table(["n", "ρ", *names], (row(*one) for one in product(SIZES, CORRELATIONS)))


def three_lines(seed: int, case: str) -> list[float]:
    """Of the three slopes, and of an independent draw at the same times."""
    lines, n, rho, options = CASES[case]
    rng, t = np.random.default_rng(seed), np.linspace(0, 300, n, endpoint=False)
    first, slope = np.array(lines)[(t // 100).astype(int)].T
    signal = first + slope * (t % 100)
    signal += 5 * np.sin(t * np.pi / 6) * ("seasonality" in options)
    fitted = DofPPRRegressor(**options).fit(t, signal + ar1(rng, n, rho))
    rows = fitted.summary().iloc[fitted.breakpoints_.searchsorted([50, 150, 250])]
    slopes = np.array(lines)[:, 1]
    holds = (rows["slope_low"] <= slopes) & (slopes <= rows["slope_high"])
    mean, std = fitted.predict(t, return_std=True)
    return [
        holds.mean(),
        np.mean(np.abs(signal + ar1(rng, n, rho) - mean) < 1.96 * std),
    ]


def found_breaks() -> None:
    def row(case: str) -> list[str]:
        shares = over_seeds(three_lines, DRAWS // 2, case).mean(axis=0)
        return [case, *map("{:.1%}".format, shares)]

    header = ["Series", "Slopes covered", "New observations covered"]
    print_table(header, map(row, CASES))


def memory() -> None:
    def row(n: int) -> list[str]:
        t = np.arange(n)
        k, x = t // 500, t % 500 / 500
        y = 30 * (k % 2) + 10 * x * (k % 3) + 30 * x**2 * (k % 5 == 0)
        y += ar1(np.random.default_rng(0), n, 0.6)
        fitted = DofPPRRegressor(200, compute_path=False).fit(t, y)
        peaks = []
        for work in fitted.summary, lambda: fitted.predict(t, return_std=True):
            tracemalloc.start()
            work()
            peaks.append(f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
            tracemalloc.stop()
        return [f"{n:,} in {fitted.n_segments_:,} segments", *peaks]

    print_table(["Samples", "`summary()`", "`return_std`"], map(row, [10**5, 10**6]))


if __name__ == "__main__":
    run_parts({"sweep": sweep, "found": found_breaks, "memory": memory}, __doc__)
