"""Forecasts of the M3 competition's series, beside ETS and Theta."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dofppr import DofPPRRegressor

from ..data import M3_PERIODS, m3, require
from ..run import Run
from ..series import Floats
from ..tables import HELD_OUT, TUNED, Table, each, guard, table

# A forecast is wild if its error is over so many times that of the last value.
WILD = 3
# By name: the mode, and whether the period is given.
MODES = {
    '`extrapolation="forecast"`': ("forecast", True),
    "The default": ("auto", True),
    "The default, without the period": ("auto", False),
    '`"continue"`, without the period': ("continue", False),
}
PEERS = {"The last value": "Naive", "ETS": "AutoETS", "Theta": "Theta"}
# The values, and the limits of their 95% band.
Forecast = tuple[Floats, Floats, Floats]
Method = Callable[[Floats, int, int], Forecast]


def ours(name: str, past: Floats, period: int, horizon: int) -> Forecast:
    (mode, has_period), t = MODES[name], np.arange(len(past) + horizon)
    seasons = period if period > 1 and has_period else None
    regressor = DofPPRRegressor(seasonality=seasons, extrapolation=mode)
    regressor.fit(t[:-horizon], past)
    values, deviations = regressor.predict(t[-horizon:], return_std=True)
    return values, values - 1.96 * deviations, values + 1.96 * deviations


def theirs(name: str, past: Floats, period: int, horizon: int) -> Forecast:
    options = {} if name == "Naive" else {"season_length": period}
    model = getattr(require("statsforecast.models"), name)(**options)
    with np.errstate(all="ignore"):
        result = model.forecast(past, horizon, level=[95])
    return result["mean"], result["lo-95"], result["hi-95"]


def trial(series: tuple[Floats, Floats, int], method: Method) -> list[float]:
    """The MASE, whether the forecast is wild, and the share that its band covers."""
    past, future, period = series
    values, low, high = method(past, period, len(future))
    error = np.abs(values - future).mean()
    return [
        error / np.abs(past[period:] - past[:-period]).mean(),
        error > WILD * np.abs(past[-1] - future).mean(),
        np.mean((low <= future) & (future <= high)),
    ]


def scores(run: Run, half: str, method: Method) -> list[float]:
    series = getattr(m3(), half)
    kinds = [
        run.map(trial, run.some([one for one in series if one[2] == period]), method)
        for period in M3_PERIODS.values()
    ]
    mase, wild, covered = np.concatenate(kinds).mean(axis=0)
    return [mase, *(kind[:, 0].mean() for kind in kinds), wild, covered]


def peer_scores(run: Run, half: str, name: str) -> list[float]:
    return scores(run, half, partial(theirs, name))


def table_of(run: Run, half: str, origin: str) -> Table:
    count = len(getattr(m3(), half))
    rows = {name: scores(run, half, partial(ours, name)) for name in MODES}
    rows |= {name: list(run.peers(peer_scores, half, PEERS[name])) for name in PEERS}
    kinds = [f"MASE, {kind}" for kind in M3_PERIODS]
    return Table(
        f"Forecasts of {count:,} series of M3, with the period given unless noted.",
        origin,
        ["Method", "MASE", *kinds, "Wild", "In the 95% band"],
        [[name, *row[:-2], *each(".1%", row[-2:])] for name, row in rows.items()],
    )


@table
def held_out(run: Run) -> Table:
    return table_of(run, "held_out", HELD_OUT)


@guard
def tuned_on(run: Run) -> Table:
    return table_of(run, "tuned_on", TUNED)
