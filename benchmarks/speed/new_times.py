"""What bridges, forecasts and followed residuals add to a fit and its predictions."""

from functools import partial
from typing import Any

import numpy as np

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats, paper_signal
from ..tables import TUNED, Table, as_ratio, as_time, table
from ..timing import in_turns

PLAIN = {"extrapolation": "continue"}
OPTIONS: dict[str, dict[str, Any]] = {
    "The default": {},
    '`extrapolation="forecast"`': {"extrapolation": "forecast"},
    '`residuals="follow"`': {"residuals": "follow"},
}


def fit_and_predict(t: Floats, y: Floats, new: Floats, options: Any) -> Floats:
    return DofPPRRegressor(**options).fit(t, y).predict(new)


@table
def options(run: Run) -> Table:
    rows = []
    for n in run.some((100, 1000), 1):
        t, y = paper_signal(n)
        between = (t[1:] + t[:-1]) / 2
        times = {"At": t, "Between": between, "After": between + np.ptp(t) / 4}
        for where, new in times.items():
            choices = PLAIN, *OPTIONS.values()
            works = (partial(fit_and_predict, t, y, new, one) for one in choices)
            plain, *others = in_turns(run, *works, rounds=5)
            ratios = (as_ratio(one / plain) for one in others)
            rows.append([f"{n:,}", f"{where} the samples", as_time(plain), *ratios])
    return Table(
        "The time of `fit` and one `predict` on the paper's signal, over that with "
        '`extrapolation="continue"`.',
        TUNED,
        ["n", "Predicted", 'With `"continue"`', *OPTIONS],
        rows,
    )


@table
def many_times(run: Run) -> Table:
    rng, rows = np.random.default_rng(0), []
    apart = np.r_[np.linspace(0, 1, 500), np.linspace(3, 4, 500)]
    series = {
        "The paper's signal": paper_signal(1000),
        "A sine, half of it in a gap": (apart, rng.normal(np.sin(3 * apart), 0.03)),
    }
    for name, (t, y) in series.items():
        fits = [DofPPRRegressor(**one).fit(t, y) for one in (PLAIN, {})]
        new = rng.uniform(t.min(), t.max(), run.size(1_000_000))
        for order, times in ("Sorted", np.sort(new)), ("Shuffled", new):
            works = (partial(one.predict, times) for one in fits)
            plain, default = in_turns(run, *works, rounds=4)
            rows.append([name, order, as_time(plain), as_ratio(default / plain)])
    return Table(
        "`predict` of a million times inside 1,000 samples.",
        TUNED,
        ["Series", "Times", 'With `"continue"`', "The default over that"],
        rows,
    )
