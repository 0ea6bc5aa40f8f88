"""F1 on simulated steps, and false alarms where nothing changes."""

from collections.abc import Callable

import numpy as np

from dofppr import DofPPRRegressor
from dofppr.metrics import f1_score
from dofppr.segment_models import LeastAbsoluteDeviation

from ..detectors import RULES, ours
from ..run import Run
from ..series import Floats, ar1, steps
from ..tables import TUNED, Table, by_size, each, guard

DRAWS = 100
# name: (samples, steps, least and greatest size, rho, draws)
STEPS = {
    "19 of 2.5 to 5 σ in 600": (600, 19, 2.5, 5, 0, DRAWS),
    "124 of 2.5 to 5 σ in 5,000": (5000, 124, 2.5, 5, 0, 5),
    "2 of 5 innovation σ in 600, AR(1) with ρ = 0.7": (600, 2, 5, 5, 0.7, DRAWS),
    "2 of 5 innovation σ in 600, AR(1) with ρ = 0.8": (600, 2, 5, 5, 0.8, DRAWS),
    "29 of 4 to 6 σ in 300": (300, 29, 4, 6, 0, DRAWS),
    "39 of 3 to 6 σ in 200": (200, 39, 3, 6, 0, DRAWS),
}
NO_CHANGE: dict[str, Callable[[np.random.Generator, Floats], Floats]] = {
    "White noise": lambda rng, x: rng.normal(size=len(x)),
    "Line rising by 10 σ": lambda rng, x: rng.normal(5 * x),
    "Line rising by 4 σ": lambda rng, x: rng.normal(2 * x),
    "Line rising by 2 σ": lambda rng, x: rng.normal(x),
    "Parabola 10 σ deep": lambda rng, x: rng.normal(10 * x**2),
    "AR(1), ρ = 0.7": lambda rng, x: ar1(rng, len(x), 0.7),
    "Student's t, 3 dofs": lambda rng, x: rng.standard_t(3, len(x)),
    "Random walk": lambda rng, x: np.cumsum(rng.normal(size=len(x))),
}
OUTLIER_RULES = {
    **RULES,
    'The detector, `outlier_policy="keep"`': ours(outlier_policy="keep"),
    '`"robust"`, `LeastAbsoluteDeviation()`': ours(
        gamma="robust", segment_model=LeastAbsoluteDeviation()
    ),
}
ALARM_DRAWS = {8: 500, 30: 500, 100: 500, 1000: 100}  # by the number of samples


def step_trial(seed: int, case: str) -> list[float]:
    rng = np.random.default_rng(seed)
    n, count, low, high, rho, _ = STEPS[case]
    signal, truth = steps(rng, n, count, low, high)
    y = signal + ar1(rng, n, rho)
    found = [detect(y) for detect in RULES.values()]
    found.append(DofPPRRegressor().fit(np.arange(n), y).changepoints_)
    return [f1_score(truth, changepoints) for changepoints in found]


@guard
def of_steps(run: Run) -> Table:
    return Table(
        "Mean F1 within 5 samples, for evenly spaced steps with random signs.",
        TUNED,
        ["Steps", "Draws", *RULES, "The regressor"],
        [
            [case, draws, *run.draws(step_trial, draws, case).mean(axis=0)]
            for case, (*_, draws) in run.some(list(STEPS.items()), 1)
        ],
    )


def outlier_trial(seed: int, rule: str) -> float:
    rng = np.random.default_rng(seed)
    signal, truth = steps(rng, 600, 5, 2.5, 5)
    y = rng.normal(signal)
    spikes = rng.choice(600, 30, replace=False)
    y[spikes] += rng.uniform(10, 30, 30) * rng.choice([-1, 1], 30)
    return f1_score(truth, OUTLIER_RULES[rule](y))


@guard
def among_outliers(run: Run) -> Table:
    return Table(
        "Mean F1 for five steps of 2.5 to 5 σ in 600 samples, of which 5% are off by "
        f"10 to 30 σ, in {DRAWS} draws.",
        TUNED,
        ["Rule", "F1"],
        [[one, run.draws(outlier_trial, DRAWS, one).mean()] for one in OUTLIER_RULES],
    )


def alarm_trial(seed: int, case: str, rule: str, n: int) -> bool:
    y = NO_CHANGE[case](np.random.default_rng(seed), np.linspace(-1, 1, n))
    return len(RULES[rule](y)) > 0


@guard
def false_alarms(run: Run) -> Table:
    def row(case: str, rule: str) -> list[str]:
        found = (
            run.draws(alarm_trial, k, case, rule, n) for n, k in ALARM_DRAWS.items()
        )
        return [case, rule, *each(".1%", map(np.mean, found))]

    return Table(
        "The share of draws with a change where there is none, of "
        f"{ALARM_DRAWS[100]} draws ({ALARM_DRAWS[1000]} for n = 1,000).",
        TUNED,
        ["Series", "Rule", *by_size(ALARM_DRAWS)],
        [
            row(case, one)
            for case in NO_CHANGE
            for one in ("The detector", '`"robust"`')
        ],
    )
