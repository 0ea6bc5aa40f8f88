"""Long series with no arguments: the rule's cost, its growth, and a grid search."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV, KFold

from dofppr import DofPPRChangepointDetector, DofPPRRegressor

from ..run import Run
from ..series import LONG_SERIES, Floats, four_steps, one_step, paper_signal, stepped
from ..tables import TUNED, Table, as_memory, as_ratio, as_time, table
from ..timing import fitting, in_new_process, in_turns, once, resident

SIZE = 100_000
ESTIMATORS = {"Regressor": DofPPRRegressor, "Detector": DofPPRChangepointDetector}
CAPS = [4, 8, 16, 32, 64]


def random_walk(n: int, seed: int = 0) -> tuple[Floats, Floats]:
    return np.arange(float(n)), np.random.default_rng(seed).normal(size=n).cumsum()


SERIES = LONG_SERIES | {
    "Four steps in AR(0.7) noise": partial(four_steps, rho=0.7),
    "The paper's signal": paper_signal,
    "A random walk": random_walk,
}


@table
def rule(run: Run) -> Table:
    def row(name: str) -> list[str]:
        t, y = SERIES[name](run.size(SIZE))
        fits = (partial(one().fit, t, y) for one in ESTIMATORS.values())
        solve = fitting(t, y, gamma=DofPPRRegressor().fit(t, y).gamma_)
        single, *times = in_turns(run, solve, *fits, rounds=4)
        return [name, as_time(single), *(as_ratio(one / single) for one in times)]

    return Table(
        f"Fits with no arguments at n = {SIZE:,}, over the time of one solve: a fit "
        "that is given the regressor's `gamma_`.",
        TUNED,
        ["Series", "One solve", *ESTIMATORS],
        [row(name) for name in SERIES],
    )


def times_and_peak(run: Run, series: str, estimator: str) -> list[str]:
    make, fit = SERIES[series], ESTIMATORS[estimator]().fit
    fits = (partial(fit, *make(run.size(n))) for n in (SIZE, 10 * SIZE))
    short, long = in_turns(run, *fits, rounds=1)
    return [as_time(long), as_ratio(long / short), as_memory(resident("VmHWM"))]


@table
def million(run: Run) -> Table:
    return Table(
        "A million samples with no arguments, in a new process.",
        TUNED,
        ["Fit", "Time", f"Over n = {SIZE:,}", "Peak of the process"],
        [
            [
                f"{series}, {one.lower()}",
                *in_new_process(times_and_peak, run, series, one),
            ]
            for series in run.some([*LONG_SERIES, "The paper's signal"], 1)
            for one in run.some(list(ESTIMATORS), 1)
        ],
    )


@table
def beside_the_path(run: Run) -> Table:
    # Most lie just beyond a length at which the search changes.
    sizes = run.some([100, 460, 700, 1100, 1550, 2100, 3600, 5000], 1)

    def ratio(estimator: Any, t: Floats, y: Floats) -> float:
        fits = [
            partial(estimator(compute_path=one).fit, t, y) for one in ("auto", True)
        ]
        rounds = run.repeats(5 if len(t) < 2000 else 2 if len(t) < 3000 else 1)
        own, with_path = np.min([list(map(once, fits)) for _ in range(rounds)], axis=0)
        return float(own / with_path)

    def row(name: str) -> list[str]:
        ratios = [
            ratio(estimator, *SERIES[name](n, seed))
            for n in sizes
            for seed, estimator in enumerate(
                [*ESTIMATORS.values()] * run.repeats(2 if n < 2000 else 1)
            )
        ]
        return [name, as_ratio(float(np.median(ratios))), as_ratio(max(ratios))]

    return Table(
        "Default fits of 100 to 5,000 samples, over the time with `compute_path=True`.",
        TUNED,
        ["Series", "The median draw", "The worst draw"],
        [row(name) for name in SERIES],
    )


@table
def search(run: Run) -> Table:
    def searching(t: Floats, y: Floats, **options: Any) -> Any:
        folds = KFold(run.repeats(4) + 1, shuffle=True, random_state=0)
        grid = GridSearchCV(DofPPRRegressor(**options), {"nu_total": CAPS}, cv=folds)
        return partial(grid.fit, t[:, np.newaxis], y)

    def row(name: str, make: Any) -> list[object]:
        t, y = make(run.size(10_000))
        both = searching(t, y), searching(t, y, compute_path=True)
        ours, with_path = in_turns(run, *both, rounds=1)
        return [name, fitting(t, y)().nu_, as_time(ours), as_ratio(with_path / ours)]

    series = {
        "One step": one_step,
        "Four steps": four_steps,
        "The paper's signal": paper_signal,
        "A step every 200": stepped,
    }
    return Table(
        f"`GridSearchCV` over `nu_total` in {CAPS}, with five folds of 10,000 samples.",
        TUNED,
        ["Series", "Dofs without a cap", "Time", "`compute_path=True` over that"],
        [row(name, make) for name, make in series.items()],
    )
