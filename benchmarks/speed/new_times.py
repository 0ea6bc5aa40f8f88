"""What forecasts and followed residuals add to a fit."""

from typing import Any

from ..run import Run
from ..series import LONG_SERIES, Floats, paper_signal
from ..tables import TUNED, Table, as_ratio, as_time, table
from ..timing import fitting, in_turns

SIZE = 100_000
OPTIONS = {"extrapolation": "forecast", "residuals": "follow"}


@table
def options(run: Run) -> Table:
    def row(name: str, t: Floats, y: Floats, rounds: int, **more: Any) -> list[str]:
        choices = {}, *({key: value} for key, value in OPTIONS.items())
        fits = (fitting(t, y, **more, **choice) for choice in choices)
        plain, *others = in_turns(run, *fits, rounds=rounds)
        return [name, as_time(plain), *(as_ratio(one / plain) for one in others)]

    rows = [row("The paper's signal, n = 1,000", *paper_signal(run.size(1000)), 8)]
    for name, make in LONG_SERIES.items():
        label = f"{name}, n = {SIZE:,}, `compute_path=False`"
        rows.append(row(label, *make(run.size(SIZE)), 1, compute_path=False))
    return Table(
        "The time of a fit with each option, over that of a default fit.",
        TUNED,
        ["Series", "Default fit", *(f'`{k}="{v}"`' for k, v in OPTIONS.items())],
        rows,
    )
