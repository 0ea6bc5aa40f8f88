"""The bars of `plot_sensitivity`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._common import Floats, Ints, import_optional
from .abscissa import Abscissa

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_bars(
    ax: "Axes", place: Abscissa, t: Floats, spans: list[tuple[float, float, Ints]]
) -> None:
    """Draw a bar at the time `t` of each row, over the spans that hold that row."""
    opened: dict[int, float] = {}
    bars = []
    top = spans[-1][1]
    for low, _, changepoints in [*spans, (top, top, np.empty(0, np.intp))]:
        kept = set(changepoints.tolist())
        bars += [(row, opened.pop(row), low) for row in opened.keys() - kept]
        opened |= dict.fromkeys(kept - opened.keys(), low)
    rows, lows, highs = np.reshape(sorted(bars), (-1, 3)).T
    style: dict[str, Any] = {"color": "C0", "linewidth": 2, "label": "a change"}
    ax.vlines(place(t[rows.astype(np.intp)]), lows, highs, **style)
    # Upside down, so that the strongest changes reach up towards the data.
    ax.set(yscale="log", ylim=(top, spans[0][0]), ylabel="sensitivity")
    ticker = import_optional("matplotlib.ticker", "dofppr.plot")
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    ax.grid(axis="y", linewidth=0.3)
