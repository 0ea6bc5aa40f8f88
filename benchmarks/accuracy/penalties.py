"""What decides a rule's penalty on real series, and how stable it is."""

import math
from typing import Any

import numpy as np

from dofppr import DofPPRChangepointDetector, DofPPRRegressor

from ..data import pump_runs, round_trips, tcpd
from ..run import Run
from ..series import Floats
from ..tables import Table, table

CUT, CLIFF = 0.05, 3
DEFAULTS = {
    "The regressor": DofPPRRegressor(),
    "The detector": DofPPRChangepointDetector(),
}
RULES = DEFAULTS | {'`"robust"`': DofPPRRegressor("robust")}


def collections(run: Run) -> dict[str, list[Floats]]:
    readers = {"TCPD": tcpd, "Pump runs": pump_runs, "Round trips": round_trips}
    return {
        name: [one.y for half in read(run.shared) for one in run.some(half, 1)]
        for name, read in readers.items()
    }


def leap(y: Floats, estimator: Any) -> float:
    parts = y, y[round(CUT * len(y)) :]
    gammas = [estimator.fit(np.arange(len(one)), one).gamma_ for one in parts]
    return max(gammas) / min(gammas)


@table
def stability(run: Run) -> Table:
    rows = []
    for name, series in collections(run).items():
        for rule, estimator in RULES.items():
            leaps = run.map(leap, series, estimator)
            moves = np.sum(leaps > CLIFF), f"{leaps.max():.1f}×"
            rows.append([name, rule, len(series), *moves])
    return Table(
        f"How far the penalty moves when the first {CUT:.0%} of a series are cut.",
        "These figures guided a few constants.",
        ["Data", "Rule", "Series", f"Those that move by over {CLIFF}×", "Largest move"],
        rows,
    )


def dofs_from_bounds(y: Floats, estimator: Any) -> int:
    """The model's dofs, less those of the plain one-standard-error rule's model."""
    fitted = estimator.set_params(compute_path=True).fit(np.arange(len(y)), y)
    path = fitted.path_
    most = math.ceil(fitted.max_dof_ratio * (len(y) - len(fitted.outliers_)))
    ends = np.append(path.cv_gammas[1:], 3 * path.cv_gammas[-1])
    inside = (path.cv_gammas + ends) / 2
    eligible = inside > path.gammas[np.argmax(path.dofs <= most)]
    scores, errors = path.cv_scores[eligible], path.cv_standard_errors[eligible]
    gamma = inside[eligible][scores <= scores.min() + errors][-1]
    return fitted.nu_ - path.dofs[path.gammas.searchsorted(gamma, "right") - 1]


@table
def bounds(run: Run) -> Table:
    rows = []
    for name, series in collections(run).items():
        for rule, estimator in DEFAULTS.items():
            more = run.map(dofs_from_bounds, series, estimator)
            counts = np.sum(more == 0), np.sum(more < 0), np.sum(more > 0)
            rows.append([name, rule, len(series), *counts])
    return Table(
        "The series in which a default takes the model of the one-standard-error rule, "
        "and those in which a bound overrules it.",
        "Most of these series guided the design.",
        ["Data", "Rule", "Series", "The same model", "A coarser one", "A finer one"],
        rows,
    )
