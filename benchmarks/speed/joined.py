"""Joined pieces beside pwlf."""

from typing import Any

from ..data import require, with_version
from ..run import Run
from ..series import KINKED_SIGNALS
from ..tables import TIMED, Table, table
from ..timing import RACE, Work, fitting, in_turns, once, race

WAVE = KINKED_SIGNALS["wave1"]
LINES: dict[str, Any] = {"continuity": "joined", "max_degree": 1}
ROBUST: dict[str, Any] = {"gamma": "robust"}
FITS = {
    '`"robust"`': ROBUST,
    "The default rule": {},
    "`n_segments=8`": {"n_segments": 8},
    '`"robust"`, `min_segment_length=10`': ROBUST | {"min_segment_length": 10},
    '`"robust"`, `max_degree=10`': ROBUST | {"max_degree": 10},
}


def our_fit(n: int, options: dict[str, Any]) -> Work:
    return fitting(*WAVE.draw(0, n)[:2], **LINES | options)


@table
def beside_pwlf(run: Run) -> Table:
    n, pwlf = run.size(WAVE.n), require("pwlf")
    # Its search is slow at any size.
    lines = 2 if run.quick else 8
    slow = once(lambda: pwlf.PiecewiseLinFit(*WAVE.draw(0, n)[:2], seed=0).fit(lines))
    times = in_turns(run, *(our_fit(n, one) for one in FITS.values()), rounds=3)
    return Table(
        f'Fits with `continuity="joined", max_degree=1` of wave1, which has {WAVE.n:,} '
        "samples and eight lines.",
        TIMED,
        RACE,
        [
            race(name, ours, f"{with_version('pwlf')}, `fit(8)`", slow)
            for name, ours in zip(FITS, times, strict=True)
        ],
    )
