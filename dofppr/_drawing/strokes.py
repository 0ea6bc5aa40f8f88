"""The strokes that the pictures of a fit are made of."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._common import Floats
from .._fit import FittedSeries, Prediction
from .._inputs import Rows
from .abscissa import Abscissa

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Shown:
    """Rows to draw, in the caller's order, and what a fit says of them."""

    def __init__(self, fit: FittedSeries, rows: Rows) -> None:
        self.curve, self.terms = fit.curve, fit.terms
        self.t, self.y = fit.axis.encode(rows.time), rows.y
        self.order, self.outliers = self.t.argsort(), fit.outliers_among(rows)
        self.design = fit.design_at(self.t, rows.covariates)
        # Rows beyond the fit are drawn even where it must not be extrapolated.
        is_barred = self.curve.outside(self.t) & (self.curve.extrapolation == "error")
        allowed = np.where(is_barred, np.nan, self.t)
        self.prediction = Prediction(fit, allowed, rows.covariates)

    def abscissa(self, ax: "Axes") -> Abscissa:
        return Abscissa(ax, self.curve.axis, self.t)

    @property
    def effect_of_means(self) -> Floats:
        """The covariates' effect at their means over these rows, by channel."""
        block = self.terms.blocks[-1]
        columns = self.design[~np.isnan(self.design).any(axis=1), block]
        return (
            columns.sum(axis=0) / max(len(columns), 1) @ self.terms.coefficients[block]
        )


def draw_points(ax: "Axes", shown: Shown, values: Floats) -> None:
    channels, times = values.shape[1], shown.abscissa(ax)(shown.t)
    for channel, column in enumerate(values.T):
        color = "0.6" if channels == 1 else f"C{channel}"
        ax.scatter(times, column, s=9, color=color, alpha=0.6, linewidths=0)
    if len(outliers := shown.outliers):
        at = np.repeat(times[outliers], channels)
        ax.scatter(
            at, values[outliers], 30, "C3", marker="x", linewidths=1, label="outlier"
        )


def draw_lines(ax: "Axes", shown: Shown, values: Floats, label: str = "") -> None:
    times = shown.abscissa(ax)(shown.t[shown.order])
    for channel, column in enumerate(values[shown.order].T):
        color = "0.25" if values.shape[1] == 1 else f"C{channel}"
        name = "" if channel else label
        ax.plot(times, column, c=color, linewidth=0.7, label=name)


def draw_band(ax: "Axes", shown: Shown, margins: Floats, label: str) -> None:
    times, values = shown.abscissa(ax)(shown.t[shown.order]), shown.prediction.values()
    lows, highs = ((values + sign * margins)[shown.order].T for sign in (-1, 1))
    for channel, (low, high) in enumerate(zip(lows, highs, strict=True)):
        style: dict[str, Any] = {"color": f"C{channel}", "alpha": 0.2, "linewidth": 0}
        name = "" if channel else label
        ax.fill_between(times, low, high, label=name, **style)


def draw_segments(ax: "Axes", shown: Shown, offsets: Floats | float = 0.0) -> None:
    """Draw the pieces and their breaks, with each channel raised by its offset."""
    curve, place = shown.curve, shown.abscissa(ax)
    bounds, single = curve.bounds, curve.n_channels == 1
    labelled = set()
    for segment in np.argsort(curve.degrees, kind="stable"):
        degree = curve.degrees[segment]
        grid = np.linspace(bounds[segment], bounds[segment + 1], 100)
        lines = curve.pieces.values(np.full(len(grid), segment), grid) + offsets
        size = f"degree {degree}" if curve.is_polynomial else f"{degree + 1} dof(s)"
        for channel, line in enumerate(lines.T):
            label = size if single else f"channel {channel}"
            ax.plot(
                place(grid),
                line,
                color=f"C{degree if single else channel}",
                linewidth=2,
                label=f"_{label}" if label in labelled else label,
            )
            labelled.add(label)

    whole_height = ax.get_xaxis_transform()
    breaks = place(curve.breaks[curve.is_jump & curve.is_found])
    ax.vlines(breaks, 0, 1, "0.4", ":", linewidth=1, transform=whole_height)
    if len(known := place(curve.breaks[~curve.is_found])):
        ax.vlines(known, 0, 1, "k", lw=1, transform=whole_height, label="known break")
    if len(knots := curve.breaks[~curve.is_jump & curve.is_found]):
        at, values = place(knots), curve.values(knots) + offsets
        ax.scatter(at, values, 30, "w", ec="k", zorder=3, label="kink")


def draw_legend(ax: "Axes", **options: Any) -> None:
    """The backing keeps the words readable where breaks or shading run behind them."""
    ax.legend(edgecolor="none", framealpha=0.9, **options)
