"""The strokes that the pictures of a fit are made of."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ._common import Data, Floats, import_optional
from ._estimators import (
    BaseDofPPR,
    Prediction,
    check_own_estimator,
    outliers_among,
    rows_of,
    terms_of,
)
from ._inputs import Clock, TimeAxis, zone_from_name
from ._results import Curve, curve_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "Shown",
    "draw_band",
    "draw_legend",
    "draw_lines",
    "draw_points",
    "draw_segments",
    "for_matplotlib",
    "label_time",
]


class Shown:
    """Rows to draw, in the caller's order, and what a fitted estimator says of them."""

    def __init__(self, estimator: BaseDofPPR, X: Data, y: Data) -> None:
        check_own_estimator(estimator)
        check_is_fitted(estimator)
        rows = rows_of(estimator, X, y)
        self.curve, self.terms = curve_of(estimator.model_), terms_of(estimator)
        axis = self.curve.axis
        self.t, self.y = axis.encode(rows.time), rows.y
        self.times, self.order = for_matplotlib(axis, self.t), self.t.argsort()
        self.outliers = outliers_among(estimator, rows)
        self.design = self.terms.design(Clock(axis, self.t), rows.covariates)
        # Rows beyond the fit are drawn even where it must not be extrapolated.
        is_barred = self.curve.outside(self.t) & (self.curve.extrapolation == "error")
        allowed = np.where(is_barred, np.nan, self.t)
        self.prediction = Prediction(estimator, allowed, self.design)

    @property
    def effect_of_means(self) -> Floats:
        """By channel, that of the covariates at their means over these rows."""
        block = self.terms.blocks[-1]
        columns = self.design[~np.isnan(self.design).any(axis=1), block]
        return (
            columns.sum(axis=0) / max(len(columns), 1) @ self.terms.coefficients[block]
        )


def draw_points(ax: "Axes", shown: Shown, values: Floats) -> None:
    channels = values.shape[1]
    for channel, column in enumerate(values.T):
        color = "0.6" if channels == 1 else f"C{channel}"
        ax.scatter(shown.times, column, s=9, color=color, alpha=0.6, linewidths=0)
    if len(outliers := shown.outliers):
        at = np.repeat(shown.times[outliers], channels)
        ax.scatter(
            at, values[outliers], 30, "C3", marker="x", linewidths=1, label="outlier"
        )


def draw_lines(ax: "Axes", shown: Shown, values: Floats, label: str = "") -> None:
    for channel, column in enumerate(values[shown.order].T):
        color = "0.25" if values.shape[1] == 1 else f"C{channel}"
        name = "" if channel else label
        ax.plot(shown.times[shown.order], column, c=color, linewidth=0.7, label=name)


def draw_band(ax: "Axes", shown: Shown, margins: Floats, label: str) -> None:
    values = shown.prediction.values()
    lows, highs = ((values + sign * margins)[shown.order].T for sign in (-1, 1))
    for channel, (low, high) in enumerate(zip(lows, highs, strict=True)):
        style: dict[str, Any] = {"color": f"C{channel}", "alpha": 0.2, "linewidth": 0}
        name = "" if channel else label
        ax.fill_between(shown.times[shown.order], low, high, label=name, **style)


def draw_segments(ax: "Axes", curve: Curve, offsets: Floats | float = 0.0) -> None:
    """Each channel is raised by its offset."""
    axis, bounds, single = curve.axis, curve.bounds, curve.n_channels == 1
    labelled = set()
    for segment in np.argsort(curve.degrees, kind="stable"):
        degree = curve.degrees[segment]
        grid = np.linspace(bounds[segment], bounds[segment + 1], 100)
        lines = curve.pieces.values(np.full(len(grid), segment), grid) + offsets
        size = f"degree {degree}" if curve.is_polynomial else f"{degree + 1} dof(s)"
        for channel, line in enumerate(lines.T):
            label = size if single else f"channel {channel}"
            ax.plot(
                for_matplotlib(axis, grid),
                line,
                color=f"C{degree if single else channel}",
                linewidth=2,
                label=f"_{label}" if label in labelled else label,
            )
            labelled.add(label)

    whole_height = ax.get_xaxis_transform()
    breaks = for_matplotlib(axis, curve.breaks[curve.is_jump & curve.is_found])
    ax.vlines(breaks, 0, 1, "0.4", ":", linewidth=1, transform=whole_height)
    if len(known := for_matplotlib(axis, curve.breaks[~curve.is_found])):
        ax.vlines(known, 0, 1, "k", lw=1, transform=whole_height, label="known break")
    if len(knots := curve.breaks[~curve.is_jump & curve.is_found]):
        at, values = for_matplotlib(axis, knots), curve.values(knots) + offsets
        ax.scatter(at, values, 30, "w", ec="k", zorder=3, label="kink")


def draw_legend(ax: "Axes", **options: Any) -> None:
    """The backing keeps the words readable where breaks or shading run behind them."""
    ax.legend(edgecolor="none", framealpha=0.9, **options)


def for_matplotlib(axis: TimeAxis, t: Floats) -> Any:
    if axis.kind in ("number", "duration"):
        return t
    known = ~np.isnan(t)
    times = np.full(len(t), "NaT", f"M8[{axis.resolution}]")
    times[known] = replace(axis, zone=None).decode(t[known])
    return times


def label_time(ax: "Axes", axis: TimeAxis) -> None:
    if axis.kind in ("naive", "aware"):
        dates = import_optional("matplotlib.dates", "dofppr.plot")
        zone = zone_from_name(axis.zone or "UTC")
        locator = dates.AutoDateLocator(tz=zone)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    elif not axis.is_identity:
        ax.set_xlabel(axis.meaning)
