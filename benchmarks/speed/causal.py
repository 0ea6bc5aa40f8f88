"""Causal features and `partial_fit`, against one solve."""

from functools import partial

import numpy as np

from dofppr import DofPPRChangepointDetector, DofPPRRegressor

from ..run import Run
from ..series import LONG_SERIES
from ..tables import TUNED, Table, as_ratio, table
from ..timing import fitting, in_turns, once

SIZE, BATCHES, BATCH = 100_000, 9, 100


@table
def streams(run: Run) -> Table:
    def row(name: str) -> list[str]:
        n = run.size(SIZE)
        t, y = LONG_SERIES[name](n + BATCHES * BATCH)
        options = {"gamma": 2.5 * np.log(n)}
        detector = DofPPRChangepointDetector(causal=True, **options)
        solve, causal = in_turns(
            run, fitting(t, y, **options), partial(detector.fit_transform, t, y)
        )
        growing = DofPPRRegressor(**options).partial_fit(t[:n], y[:n])
        appends = [
            once(partial(growing.partial_fit, t[rows], y[rows]))
            for rows in np.split(np.arange(n, len(t)), BATCHES)
        ]
        return [name, as_ratio(causal / solve), f"1/{solve / np.median(appends):.0f}"]

    return Table(
        f"The time over that of one solve, at n = {SIZE:,}.",
        TUNED,
        ["Series", "Causal `fit_transform`", f"`partial_fit` of {BATCH} more rows"],
        [row(name) for name in LONG_SERIES],
    )
