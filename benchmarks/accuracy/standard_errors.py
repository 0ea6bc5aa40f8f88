"""How often the 95% intervals of `summary()` and `return_std` hold the truth."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats, ar1
from ..tables import HELD_OUT, TUNED, Table, each, guard, table

DRAWS = {20: 200, 60: 200, 200: 200, 1000: 100}  # by the number of samples
FOUND_DRAWS, CORRELATIONS = 100, (0, 0.35, 0.7)
EFFECTS = "Known jump", "Slope after it", "Its change", "Slope, no break", "`coef_`"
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
    "AR(1), ρ = 0.7, under a season": (JUMPS, 300, 0.7, {"seasonality": 12}),
    "AR(1), ρ = 0.7, n = 60": (JUMPS, 60, 0.7, {}),
    "AR(1), ρ = 0.9": (JUMPS, 300, 0.9, {}),
    "Joined lines in white noise": (KINKS, 300, 0, JOINED),
    "Slopes of 0.5 σ over a segment": (FLAT, 300, 0, {}),
}


def true_widths(design: Floats, rho: float) -> Floats:
    """The intervals' widths for least squares on the true design, in known noise."""
    i, inverse = np.arange(len(design)), np.linalg.pinv(design)
    return 3.92 * np.sqrt(np.diag(inverse @ rho ** np.abs(i[:, None] - i) @ inverse.T))


def without_effect(seed: int, n: int, rho: float) -> list[float]:
    """A line, with a break or a covariate that changes nothing. For the jump, the slope
    after it, the change in slope, the slope without a break and the coefficient: is it
    covered? Then the widths."""
    i, slope = np.arange(n), (FAINT, CLEAR)[seed % 2] / n
    noise = ar1(np.random.default_rng([n, 1, seed]), n, rho) * np.sqrt(1 - rho**2)
    y, since = slope * i + noise, i - n // 2
    after = since >= 0
    columns = np.column_stack([np.ones(n), since, after, after * since])

    def middle_row(**more: Any) -> Any:
        fitted = DofPPRRegressor(**more).fit(i, y)
        return fitted.summary().iloc[fitted.breakpoints_.searchsorted(n // 2, "right")]

    broken, plain = middle_row(known_breakpoints=n // 2), middle_row()
    asked = [(broken, "jump", 0), (broken, "slope", slope), (broken, "slope_change", 0)]
    limits = [
        (row[f"{name}_low"] - truth, row[f"{name}_high"] - truth)
        for row, name, truth in [*asked, (plain, "slope", slope)]
    ]
    driven = DofPPRRegressor(covariates=1).fit(np.c_[i, after], y)
    # Where a break takes the covariate's place, its error is NaN: nothing is claimed.
    margin = 1.96 * np.nan_to_num(driven.summary().attrs["coef_se"][0], nan=np.inf)
    low, high = np.transpose([*limits, driven.coef_[0] + np.array([-margin, margin])])
    _, of_slope, of_jump, of_change = true_widths(columns, rho)
    of_line, of_coef = (true_widths(columns[:, :k], rho)[-1] for k in (2, 3))
    best = [of_jump, of_slope, of_change, of_line, of_coef]
    return [*((low <= 0) & (high >= 0)), *((high - low) / best)]


@cache
def scores(run: Run, n: int, rho: float) -> tuple[Floats, Floats]:
    covered, ratios = np.hsplit(run.draws(without_effect, DRAWS[n], n, rho), 2)
    return covered.mean(axis=0), np.nanmedian(ratios, axis=0)


@guard
def coverage(run: Run) -> Table:
    return Table(
        "The share of 95% intervals that hold the truth. For an effect, that is the "
        "share of tests that rightly find none.",
        HELD_OUT,
        ["n", "ρ", "Draws", *EFFECTS],
        [
            [f"{n:,}", f"{rho:g}", DRAWS[n], *each(".1%", scores(run, n, rho)[0])]
            for n, rho in product(run.some(list(DRAWS)), CORRELATIONS)
        ],
    )


def three_lines(seed: int, case: str) -> list[float]:
    """The coverage of the three slopes, and of a fifth of the rows when left out."""
    lines, n, rho, options = CASES[case]
    rng, t = np.random.default_rng(seed), np.linspace(0, 300, n, endpoint=False)
    first, slope = np.array(lines)[(t // 100).astype(int)].T
    signal = first + slope * (t % 100)
    signal += 5 * np.sin(t * np.pi / 6) * ("seasonality" in options)
    y = signal + ar1(rng, n, rho)
    fitted = DofPPRRegressor(**options).fit(t, y)
    rows = fitted.summary().iloc[fitted.breakpoints_.searchsorted([50, 150, 250])]
    slopes = np.array(lines)[:, 1]
    holds = (rows["slope_low"] <= slopes) & (slopes <= rows["slope_high"])
    is_new = rng.permutation(n) < n // 5
    low, high = fitted.fit(t[~is_new], y[~is_new]).predict_interval(t[is_new])
    return [holds.mean(), np.mean((low <= y[is_new]) & (y[is_new] <= high))]


@table
def found_breaks(run: Run) -> Table:
    return Table(
        "Three lines of 100 samples each, which rise or fall by 16 to 24 innovation σ "
        f"between large jumps that are searched for, in {FOUND_DRAWS} draws. Both "
        "columns should read 95%.",
        TUNED,
        [
            "Series",
            "Slopes in `summary()`'s intervals",
            "Rows left out in `predict_interval`",
        ],
        [
            [case, *each(".1%", run.draws(three_lines, FOUND_DRAWS, case).mean(axis=0))]
            for case in CASES
        ],
    )
