"""The default rule without the path, beside the exact one."""

import numpy as np

from dofppr import DofPPRRegressor
from dofppr.datasets import make_paper_signal

from ..run import Run
from ..series import steps
from ..tables import TUNED, Table, table

DRAWS = 100
CURVE, STEPS = "The paper's signal, n = 500", "19 steps in 600"


def trial(seed: int, case: str, cv_loss: str) -> list[float]:
    if case == CURVE:
        t, y, signal, _ = make_paper_signal(500, random_state=seed)
    else:
        rng, t = np.random.default_rng(seed), np.arange(600)
        y = rng.normal(signal := steps(rng, 600, 19, 2.5, 5)[0])
    fits = [
        DofPPRRegressor(cv_loss=cv_loss, compute_path=flag).fit(t, y)
        for flag in (True, False)
    ]
    same = np.array_equal(*(one.changepoints_ for one in fits))
    return [same, *(np.sqrt(np.mean((one.predict(t) - signal) ** 2)) for one in fits)]


@table
def agreement(run: Run) -> Table:
    def row(case: str, cv_loss: str) -> list[object]:
        same, exact, grid = run.draws(trial, DRAWS, case, cv_loss).mean(axis=0)
        return [case, f'`"{cv_loss}"`', f"{same:.0%}", grid / exact]

    return Table(
        f'`"ose"` on its grid of penalties against the exact rule, in {DRAWS} draws.',
        TUNED,
        ["Series", "`cv_loss`", "Same changepoints", "Error over the exact rule's"],
        [
            row(one, loss)
            for one in (CURVE, STEPS)
            for loss in ("auto", "squared_error")
        ],
    )
