"""F1 on simulated steps, and false alarms where nothing changes."""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

from common import Floats, ar1, over_seeds, print_table, steps
from dofppr import DofPPRRegressor, detect_changepoints
from dofppr.metrics import f1_score
from dofppr.segment_models import LeastAbsoluteDeviation

RULES: dict[str, dict[str, Any]] = {
    "The detector": {},
    '`"robust"`': {"gamma": "robust"},
    "The paper's rule": {"cv_loss": "squared_error"},
}
# name: (samples, steps, least and greatest size, rho, share of the draws)
STEPS = {
    "19 of 2.5 to 5 σ in 600": (600, 19, 2.5, 5, 0, 1),
    "124 of 2.5 to 5 σ in 5,000": (5000, 124, 2.5, 5, 0, 0.1),
    "2 of 5 innovation σ in 600, AR(1) with ρ = 0.7": (600, 2, 5, 5, 0.7, 1),
    "The same with ρ = 0.8": (600, 2, 5, 5, 0.8, 1),
    "29 of 4 to 6 σ in 300": (300, 29, 4, 6, 0, 1),
    "39 of 3 to 6 σ in 200": (200, 39, 3, 6, 0, 1),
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
OUTLIER_RULES: dict[str, dict[str, Any]] = {
    **RULES,
    'The detector, `outlier_policy="keep"`': {"outlier_policy": "keep"},
    '`"robust"`, `LeastAbsoluteDeviation()`': {
        "gamma": "robust",
        "segment_model": LeastAbsoluteDeviation(),
    },
}
# samples: draws, as a multiple of those asked for
ALARM_SIZES = {8: 10, 30: 10, 100: 10, 1000: 2}


def step_trial(seed: int, case: str) -> list[float]:
    rng = np.random.default_rng(seed)
    n, count, low, high, rho, _ = STEPS[case]
    signal, truth = steps(rng, n, count, low, high)
    y = signal + ar1(rng, n, rho)
    found = [detect_changepoints(y, **rule) for rule in RULES.values()]
    found.append(DofPPRRegressor().fit(np.arange(n), y).changepoints_)
    return [f1_score(truth, changepoints) for changepoints in found]


def alarm_trial(seed: int, case: str, n: int) -> list[bool]:
    y = NO_CHANGE[case](np.random.default_rng(seed), np.linspace(-1, 1, n))
    return [len(detect_changepoints(y, gamma=rule)) > 0 for rule in ("ose", "robust")]


def outlier_trial(seed: int, rule: str) -> float:
    """Five steps of 2.5 to 5 σ in 600 samples, 5% of which are off by 10 to 30 σ."""
    rng = np.random.default_rng(seed)
    signal, truth = steps(rng, 600, 5, 2.5, 5)
    y = rng.normal(signal)
    y[rng.choice(600, 30, replace=False)] += rng.uniform(10, 30, 30) * rng.choice(
        [-1, 1], 30
    )
    return f1_score(truth, detect_changepoints(y, **OUTLIER_RULES[rule]))


def alarms(case: str, draws: int) -> list[str]:
    shares = (
        over_seeds(alarm_trial, factor * draws, case, n).mean(axis=0)
        for n, factor in ALARM_SIZES.items()
    )
    return [case, *(" / ".join(f"{100 * one:.1f}" for one in pair) for pair in shares)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    draws = parser.parse_args().draws
    print_table(
        ["Steps", *RULES, "The regressor"],
        (
            [
                case,
                *over_seeds(step_trial, max(1, int(share * draws)), case).mean(axis=0),
            ]
            for case, (*_, share) in STEPS.items()
        ),
    )
    print_table(
        ["No change", *(f"n = {n:,}" for n in ALARM_SIZES)],
        (alarms(case, draws) for case in NO_CHANGE),
    )
    print_table(
        ["Among outliers", "F1"],
        (
            [rule, over_seeds(outlier_trial, draws, rule).mean()]
            for rule in OUTLIER_RULES
        ),
    )
