"""The bootstrap's interval for a kink, among dense samples and between sparse ones."""

import numpy as np

from dofppr import DofPPRRegressor, bootstrap_breakpoints

from ..run import Run
from ..tables import TUNED, Table, table

DRAWS, RESAMPLES, KINK = 200, 200, 95
# By name: the times, and the noise's deviation.
DESIGNS = {
    "Six doses, four times each": (np.arange(0, 201, 40).repeat(4), 0.2),
    "Eleven doses, twice each": (np.arange(0, 201, 20).repeat(2), 0.2),
    "14 samples": (np.linspace(0, 200, 14), 0.1),
    "40 samples": (np.linspace(0, 200, 40), 0.2),
    "150 samples": (np.linspace(0, 200, 150), 0.5),
}


def trial(seed: int, design: str, resamples: int) -> list[float]:
    """The estimate and its interval; NaN unless the fit has just one kink."""
    t, noise = DESIGNS[design]
    y = np.random.default_rng(seed).normal(0.05 * np.minimum(t, KINK), noise)
    fitted = DofPPRRegressor(continuity="joined", max_degree=1).fit(t, y)
    if fitted.n_segments_ != 2:
        return [np.nan] * 3
    low, high, _ = bootstrap_breakpoints(
        fitted, t, y, n_resamples=resamples, random_state=seed
    )
    return [fitted.breakpoints_[0], low[0], high[0]]


@table
def intervals(run: Run) -> Table:
    def row(design: str) -> list[str]:
        found = run.draws(trial, DRAWS, design, run.repeats(RESAMPLES))
        kinks, low, high = found[~np.isnan(found[:, 0])].T
        covered, own = (
            np.mean((low <= KINK) & (high >= KINK)),
            np.quantile(kinks, [0.05, 0.95]),
        )
        return [
            design,
            f"{covered:.0%}",
            f"{np.median(high - low):.1f}",
            f"{np.ptp(own):.1f}",
        ]

    return Table(
        f"The 90% interval for the kink of a line that levels off, in those of {DRAWS} "
        f"draws where joined lines find one kink, with {RESAMPLES} resamples.",
        TUNED,
        ["Times", "Covered", "Median width", "Width of the estimate's own 90% range"],
        [row(design) for design in run.some(list(DESIGNS))],
    )
