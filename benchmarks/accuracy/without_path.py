"""The choice of single solves on long series, beside that of the whole path."""

from functools import cache

import numpy as np

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr.datasets import (
    make_heavisine,
    make_paper_signal,
    make_random_piecewise_polynomial,
)

from ..data import from_r, from_statsmodels, traces
from ..run import Run
from ..series import Floats, ar1, steps
from ..tables import Table, table

SIMULATED, FIRST_SEED, SHORTEST, LONGEST = 265, 6000, 2000, 10_000
ORIGIN = "Other draws guided the design, and so did parts of the real series."
ESTIMATORS = {"regressor": DofPPRRegressor, "detector": DofPPRChangepointDetector}
CURVES = make_paper_signal, make_heavisine, make_random_piecewise_polynomial


def simulated(seed: int) -> tuple[Floats, Floats]:
    """Steps or a curve, in white, correlated, heavy or wandering noise."""
    rng = np.random.default_rng(FIRST_SEED + seed)
    n = int(SHORTEST * (LONGEST / SHORTEST) ** rng.random())
    if seed % 5 < len(CURVES):
        signal = CURVES[seed % 5](n, random_state=FIRST_SEED + seed).signal
        signal = signal / signal.std() * 10 ** rng.uniform(0, 1.3)
    else:
        signal = steps(rng, n, int(10 ** rng.uniform(0, 1.7)), 0.5, 5)[0]
    noises = [
        rng.normal(size=n),
        ar1(rng, n, rng.uniform(0.2, 0.9)),
        rng.standard_t(3, n),
        rng.normal(size=n) + 0.1 * rng.normal(size=n).cumsum(),
    ]
    spacing = rng.exponential(size=n) if seed % 3 == 0 else np.ones(n)
    return spacing.cumsum(), signal + noises[seed % len(noises)]


@cache
def real(run: Run) -> list[tuple[Floats, Floats]]:
    """Network traces, and long series of weather, sun and markets."""
    columns = [np.array(one["rtt_ms"], float) for one in traces(run.shared).values()]
    columns += [
        from_statsmodels("co2")["co2"],
        from_r("datasets", "sunspots")["value"],
        from_r("datasets", "treering")["value"],
        from_r("MASS", "SP500")["dat"],
        *map(from_r("nycflights13", "weather").get, ["temp", "dewp", "humid", "visib"]),
        *map(from_r("nycflights13", "weather").get, ["pressure", "wind_speed"]),
    ]
    rng, series = np.random.default_rng(FIRST_SEED), []
    for column in columns:
        y = np.asarray(column, float)
        t = np.flatnonzero(~np.isnan(y))[-rng.integers(SHORTEST, LONGEST) :]
        series.append((t.astype(float), y[t]))
    return series


def agree(series: tuple[Floats, Floats], run: Run) -> list[bool]:
    t, y = (one[: run.size(len(one))] for one in series)
    return [
        np.array_equal(
            estimator().fit(t, y).changepoints_,
            estimator(compute_path=True).fit(t, y).changepoints_,
        )
        for estimator in ESTIMATORS.values()
    ]


@table
def agreement(run: Run) -> Table:
    kinds = {
        "Simulated": [simulated(seed) for seed in range(run.repeats(SIMULATED))],
        "Real": run.some(real(run)),
    }
    same = {name: run.map(agree, series, run) for name, series in kinds.items()}
    same["All"] = np.vstack(list(same.values()))
    return Table(
        f"The series of {SHORTEST:,} to {LONGEST:,} samples whose changepoints with no "
        "arguments equal those with `compute_path=True`.",
        ORIGIN,
        ["Kind", "Series", *(f"The {name}" for name in ESTIMATORS)],
        [
            [name, len(one), *(f"{share:.1%}" for share in one.mean(axis=0))]
            for name, one in same.items()
        ],
    )
