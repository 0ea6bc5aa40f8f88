"""Forecasts and followed residuals: simulations, and their cost. Run "speed" alone."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common import Floats, ar1, in_turns, over_seeds, print_table, run_parts, steps
from dofppr import DofPPRRegressor
from dofppr.datasets import make_paper_signal, make_random_piecewise_polynomial
from step_signals import SIGNALS

OPTIONS = {"extrapolation": "forecast", "residuals": "follow"}
# From a seed, to the times, the noisy values and the signal.
Draw = Callable[[int], Any]


def step_signal(name: str, seed: int) -> tuple[Floats, Floats, Floats]:
    n, noise, changes, levels, _ = SIGNALS[name]
    signal = np.repeat(levels, np.diff([0, *changes, n]))
    return np.arange(n), np.random.default_rng(seed).normal(signal, noise), signal


def from_datasets(make: Callable[..., Any], n: int, noise: float, seed: int) -> Any:
    return make(n, noise=noise, random_state=seed)[:3]


def follow_trial(seed: int, draw: Draw, options: dict[str, Any]) -> list[float]:
    """Without and with "follow": the error, and the share of new rows covered."""
    t, y, signal = draw(seed)
    new, result = np.random.default_rng([seed, 1]).permutation(y - signal) + signal, []
    for residuals in "ignore", "follow":
        fitted = DofPPRRegressor(residuals=residuals, **options).fit(t, y)
        values, deviations = fitted.predict(t, return_std=True)
        covered = np.abs(new - values) <= 1.96 * deviations
        result += [np.mean((values - signal) ** 2), covered.mean()]
    return result


def print_follow() -> None:
    def row(name: str, draw: Draw, **options: Any) -> list[object]:
        plain, before, error, after = over_seeds(follow_trial, 100, draw, options).mean(
            0
        )
        return [name, error / plain, f"{before:.1%}", f"{after:.1%}"]

    paper = partial(from_datasets, make_paper_signal)
    random = partial(from_datasets, make_random_piecewise_polynomial)
    rows = [
        *(
            row(f"The paper's, n = {n}, σ = {noise}", partial(paper, n, noise))
            for n, noise in [(150, 0.05), (500, 0.05), (500, 0.15), (1000, 0.05)]
        ),
        row("Random pieces", partial(random, 500, 0.025)),
        *(row(name, partial(step_signal, name)) for name in SIGNALS),
        *(
            row(f"{name}, `max_degree=0`", partial(step_signal, name), max_degree=0)
            for name in SIGNALS
        ),
    ]
    print_table(["Signal", "MSE with / without", "Covered without", "With"], rows)


def line_trial(seed: int, n: int, rise: float, rho: float) -> list[float]:
    """Over the next quarter: our squared error, that of least squares, and coverage."""
    t = np.arange(n + n // 4)
    y = rise * t / n + ar1(np.random.default_rng(seed), len(t), rho)
    fitted = DofPPRRegressor(extrapolation="forecast").fit(t[:n], y[:n])
    values, deviations = fitted.predict(t[n:], return_std=True)
    line = np.polynomial.Polynomial.fit(t[:n], y[:n], 1)(t[n:])
    errors = y[n:] - [values, line]
    return [*np.mean(errors**2, axis=1), np.mean(abs(errors[0]) <= 1.96 * deviations)]


def print_lines() -> None:
    def cell(n: int, rise: float, rho: float) -> str:
        ours, line, covered = over_seeds(line_trial, 200, n, rise, rho).mean(axis=0)
        return f"{np.sqrt(ours / line):.2f}, {covered:.0%}"

    sizes = 12, 30, 100, 400
    print_table(
        ["RMSE over least squares', covered", *(f"n = {n}" for n in sizes)],
        (
            [f"Rise of {rise} σ, ρ = {rho}", *(cell(n, rise, rho) for n in sizes)]
            for rho, rise in product([0, 0.7], [0, 1, 2, 4, 10, 100])
        ),
    )


def print_speed() -> None:
    def row(name: str, y: Floats, **options: Any) -> list[object]:
        choices = {}, *({key: value} for key, value in OPTIONS.items())
        regressors = [DofPPRRegressor(**options, **choice) for choice in choices]
        fits = (partial(one.fit, np.arange(len(y)), y) for one in regressors)
        plain, *others = in_turns(*fits, rounds=6)
        return [name, f"{plain:.3g} s", *(f"{one / plain:.2f}×" for one in others)]

    rng = np.random.default_rng(0)
    one, many = (rng.normal(steps(rng, 100_000, k, 2.5, 5)[0]) for k in (1, 499))
    rows = [
        row(
            "The paper's signal, n = 1,000", make_paper_signal(1000, random_state=0)[1]
        ),
        row("One step in 100,000", one, compute_path=False),
        row("A step every 200 in 100,000", many, compute_path=False),
    ]
    print_table(["Series", "Default fit", *map(repr, OPTIONS.values())], rows)


if __name__ == "__main__":
    parts = {"follow": print_follow, "lines": print_lines, "speed": print_speed}
    run_parts(parts, __doc__)
