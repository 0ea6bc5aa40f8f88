"""Long series with no arguments: the rule's cost, its growth, and the hard cases."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV, KFold

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr.datasets import make_heavisine

from ..run import Run
from ..series import LONG_SERIES, Floats, four_steps, one_step, paper_signal, stepped
from ..tables import TUNED, Table, as_memory, as_ratio, as_time, by_size, table
from ..timing import fitting, in_new_process, in_turns, once, one_solve, resident

SIZE, DRAWS = 100_000, 8
ESTIMATORS = {"Regressor": DofPPRRegressor, "Detector": DofPPRChangepointDetector}
CAPS = [4, 8, 16, 32, 64]
HARD_CASES = {
    "A step at the threshold of detection": lambda n: one_step(
        n, np.sqrt(10 * np.log(n) / n)
    ),
    "Heavisine": lambda n: make_heavisine(n, noise=1, random_state=0)[:2],
}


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
    short, long = in_turns(run, *fits, rounds=2)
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
            for series in run.some(list(LONG_SERIES), 1)
            for one in run.some(list(ESTIMATORS), 1)
        ],
    )


@table
def lengths(run: Run) -> Table:
    # The pairs lie around the lengths at which the method changes.
    sizes = run.some([200, 250, 251, 400, 600, 800, 801, 1200, 2000, 4000])

    def fit_all(estimator: Any, draws: list[Any]) -> None:
        for t, y in draws:
            estimator().fit(t, y)

    def worst(make: Any, estimator: Any) -> str:
        seeds = range(run.repeats(DRAWS))
        fits = (partial(fit_all, estimator, [make(n, i) for i in seeds]) for n in sizes)
        times = np.array(in_turns(run, *fits, rounds=3))
        least_longer = np.minimum.accumulate(times[::-1])[-2::-1]
        return as_ratio(np.max(times[:-1] / least_longer))

    return Table(
        f"The most that {DRAWS} series take, over as many longer ones of their kind, "
        "among ten lengths from 200 to 4,000.",
        TUNED,
        ["Series", *ESTIMATORS],
        [
            [name, *(worst(make, one) for one in ESTIMATORS.values())]
            for name, make in SERIES.items()
        ],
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


@table
def growth(run: Run) -> Table:
    sizes = 10_000, 40_000, 160_000
    return Table(
        "One solve, where many starts nearly tie.",
        TUNED,
        ["Series", *by_size(sizes)],
        [
            [name, *(as_time(once(one_solve(*make(run.size(n))))) for n in sizes)]
            for name, make in HARD_CASES.items()
        ],
    )
