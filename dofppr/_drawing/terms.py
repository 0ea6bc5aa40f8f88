"""One term of an additive model, over its partial residuals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._additive import Term, name_level
from .._common import Floats
from .._results import Curve
from .abscissa import Abscissa

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 60  # along a segment
# Of more levels, those with the lowest and the highest effects are drawn.
MOST_LEVELS = 20
LONGEST_NAME = 16


def draw_term(ax: "Axes", term: Term, x: Floats, residuals: Floats) -> None:
    """`x` is the column as the term's feature reads it."""
    opacity = float(np.clip(300 / len(x), 0.05, 0.5))
    dots: dict[str, Any] = {"s": 6, "c": "0.4", "alpha": opacity, "linewidths": 0}
    partial = term.values(x) + residuals
    if term.curve is None:
        _draw_levels(ax, term.effects, x, partial, dots)
        return
    place = Abscissa(ax, term.curve.axis, x)
    ax.scatter(place(x), partial, **dots)
    _draw_pieces(ax, term.curve, term.limits, place)
    if None in term.effects:
        ax.axhline(term.effects[None], color="C1", linestyle="--", label="missing")
        ax.legend(edgecolor="none", fontsize="small")
    place.label(ax)


def _draw_pieces(
    ax: "Axes", curve: Curve, limits: tuple[float, float], place: Abscissa
) -> None:
    bounds = curve.bounds
    for segment in range(len(curve.degrees)):
        t = np.linspace(bounds[segment], bounds[segment + 1], POINTS)
        values = curve.pieces.values(np.full(POINTS, segment), t)
        ax.plot(place(t), values.clip(*limits), color="C0", linewidth=2)
    whole_height = ax.get_xaxis_transform()
    ax.vlines(
        place(curve.breaks), 0, 1, "0.4", ":", linewidth=1, transform=whole_height
    )


def _draw_levels(
    ax: "Axes",
    effects: dict[Any, float],
    x: Floats,
    partial: Floats,
    dots: dict[str, Any],
) -> None:
    levels, values = list(effects), np.array(list(effects.values()))
    shown = values.argsort(kind="stable")
    if len(shown) > MOST_LEVELS:
        shown = np.r_[shown[: MOST_LEVELS // 2], shown[-MOST_LEVELS // 2 :]]
        ax.set_xlabel(f"the lowest and the highest of {len(levels):,} levels")
    spread = np.random.default_rng(0).uniform(-0.3, 0.3, len(x))
    for place, level in enumerate(shown):
        ax.scatter(place + spread[x == level], partial[x == level], **dots)
    places = np.arange(len(shown))
    ax.hlines(values[shown], places - 0.4, places + 0.4, "C0", linewidth=2)
    names = [str(name_level(levels[one]))[:LONGEST_NAME] for one in shown]
    is_crowded = len(shown) * max(map(len, names)) > 32
    ax.set_xticks(
        places, names, rotation=90 * is_crowded, fontsize="small", parse_math=False
    )
