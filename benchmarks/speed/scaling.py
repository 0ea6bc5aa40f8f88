"""The picture of time against the number of samples."""

from typing import Any

import numpy as np

from ..data import require
from ..run import Run
from ..series import paper_signal, stepped
from ..tables import TUNED, Picture, table
from ..timing import fitting, in_turns

PATH: dict[str, Any] = {"compute_path": True}
SINGLE: dict[str, Any] = {"gamma": 25}
CURVES = {
    "path": (paper_signal, 10_000, PATH),
    "path, nu_total=200": (paper_signal, 10_000, PATH | {"nu_total": 200}),
    "path, nu_total=6": (paper_signal, 30_000, PATH | {"nu_total": 6}),
    "no arguments": (paper_signal, 1_000_000, {}),
    "one penalty": (stepped, 1_000_000, SINGLE),
    "one penalty, max_degree=0": (stepped, 1_000_000, SINGLE | {"max_degree": 0}),
}


@table
def picture(run: Run) -> Picture:
    figure = require("matplotlib.figure").Figure(figsize=(9, 4), layout="constrained")
    ax = figure.subplots()
    for label, (make, largest, options) in CURVES.items():
        sizes = np.geomspace(400, largest, 6).astype(int)
        fits = (fitting(*make(run.size(n)), **options) for n in sizes)
        ax.loglog(sizes, in_turns(run, *fits, rounds=1), "o-", label=label)
    ax.set(xlabel="samples", ylabel="seconds for fit")
    ax.grid(alpha=0.3)
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    caption = "Seconds for a fit against the number of samples"
    return Picture(caption, TUNED, "images/scaling.png", figure)
