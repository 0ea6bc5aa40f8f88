"""Joined pieces on the literature's kinked signals, and beside pwlf."""

import numpy as np

from dofppr import DofPPRRegressor

from ..data import require
from ..run import Run
from ..series import KINKED_SIGNALS, Floats
from ..tables import TUNED, Table, by_size, each, guard

SIGNAL_DRAWS, LINE_DRAWS, PROBLEMS = 50, 200, 100
RULES = {'`"robust"`': "robust", "The regressor": "ose"}
# The best right count and error in the tables of the R package not.
PUBLISHED = {
    "wave1": (0.99, 0.015),
    "wave2": (1.0, 0.016),
    "jumps and kinks": (0.99, 0.020),
}


def signal_trial(seed: int, name: str, rule: str) -> tuple[bool, float]:
    kinks = KINKED_SIGNALS[name]
    t, y, signal = kinks.draw(seed)
    continuity = "auto" if any(kinks.jumps) else "joined"
    fitted = DofPPRRegressor(rule, continuity=continuity, max_degree=1).fit(t, y)
    error = np.mean((fitted.predict(t) - signal) ** 2)
    return len(fitted.changepoints_) == len(kinks.changes), error


@guard
def signals(run: Run) -> Table:
    rows = []
    for name in run.some(list(KINKED_SIGNALS), 1):
        for label, rule in RULES.items():
            right, error = run.draws(signal_trial, SIGNAL_DRAWS, name, rule).mean(0)
            rows.append([name, label, f"{right:.0%}", f"{error:.4f}"])
        right, error = PUBLISHED[name]
        rows.append([name, "Best published", f"{right:.0%}", error])
    return Table(
        f"Kinked signals in {SIGNAL_DRAWS} draws, with `max_degree=1` and "
        '`continuity="joined"`, or `"auto"` where there are jumps.',
        TUNED,
        ["Signal", "Method", "Right number of changes", "Mean squared error"],
        rows,
    )


def line_trial(seed: int, n: int, continuity: str, rule: str) -> bool:
    t = np.linspace(0, 1, n)
    regressor = DofPPRRegressor(rule, continuity=continuity, max_degree=1)
    return regressor.fit(t, np.random.default_rng(seed).normal(10 * t)).n_segments_ > 1


@guard
def false_alarms(run: Run) -> Table:
    def row(kind: str, rule: str) -> list[str]:
        found = (run.draws(line_trial, LINE_DRAWS, n, kind, RULES[rule]) for n in sizes)
        return [f'`"{kind}"`', rule, *each(".1%", map(np.mean, found))]

    sizes = 10, 30, 100, 300
    return Table(
        f"The share of {LINE_DRAWS} draws of a line rising by 10 σ that get a break.",
        TUNED,
        ["`continuity`", "Rule", *by_size(sizes)],
        [row(kind, rule) for kind in ("joined", "auto") for rule in RULES],
    )


def three_lines(seed: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(size=80))
    knots = [0, *np.sort(rng.uniform(0.1, 0.9, 2)), 1]
    return t, rng.normal(np.interp(t, knots, rng.normal(size=4)), 0.1)


def our_residual(seed: int) -> float:
    t, y = three_lines(seed)
    regressor = DofPPRRegressor(0, n_segments=3, continuity="joined", max_degree=1)
    return np.sum((y - regressor.fit(t, y).predict(t)) ** 2)


def pwlf_residual(seed: int) -> float:
    model = require("pwlf").PiecewiseLinFit(*three_lines(seed), seed=seed)
    model.fit(3)
    return model.ssr


def pwlf_residuals(run: Run) -> Floats:
    return run.draws(pwlf_residual, PROBLEMS)


@guard
def beside_pwlf(run: Run) -> Table:
    ours = run.draws(our_residual, PROBLEMS)
    ratios = ours / run.peers(pwlf_residuals)[: len(ours)]
    return Table(
        f"The sum of squared residuals beside pwlf's, in {PROBLEMS} random problems of "
        "three lines and 80 points.",
        TUNED,
        ["Ours is", "Problems"],
        [
            ["Lower", np.sum(ratios < 0.99)],
            ["Within 1%", np.sum(np.abs(ratios - 1) <= 0.01)],
            ["Higher", np.sum(ratios > 1.01)],
        ],
    )
