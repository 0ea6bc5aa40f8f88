"""The strokes that the pictures of a fit are made of."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common import Floats, Ints, import_optional
from .._fit import FittedSeries, Prediction, pieces_at, trend_at
from .._inputs import Rows
from .abscissa import Abscissa

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The points of a smooth line.
POINTS = 200
# The share of the axes' height that probabilities take.
STRIP = 0.18
# From this degree on, pieces share a colour, so that the legend stays short.
HIGH_DEGREE = 4


class Shown:
    """Rows to draw, in the caller's order, and what a fit says of them."""

    def __init__(self, fit: FittedSeries, rows: Rows) -> None:
        self.fit, self.curve, self.terms = fit, fit.curve, fit.terms
        self.t, self.y = fit.axis.encode(rows.time), rows.y
        self.outliers = fit.outliers_among(rows)
        self.design = fit.design_at(self.t, rows.covariates)
        self._covariates = rows.covariates

    @cached_property
    def line(self) -> tuple[Floats, Prediction]:
        """Ascending times for a line through the rows, and the prediction at those.
        Wide gaps get times of their own, unless they would need covariates."""
        order = self.t.argsort()
        t, covariates = self._allowed(self.t)[order], self._covariates[order]
        known = t[~np.isnan(t)]
        if len(known) > 1 and not covariates.size:
            grid = np.linspace(known[0], known[-1], POINTS + 1)[1:-1]
            widths = np.diff(known, prepend=known[0])
            wide = max(4 * np.median(widths), np.ptp(known) / 50)
            t = np.sort(np.r_[t, grid[widths[known.searchsorted(grid)] > wide]])
            covariates = np.empty((len(t), 0))
        return t, Prediction(self.fit, t, covariates)

    @property
    def residuals(self) -> Floats:
        """The rows less the model and the shared terms, by channel."""
        shared = self.design @ self.terms.coefficients
        trend = pieces_at(self.fit, self._allowed(self.t))
        if self.fit.counts is not None:
            return self.y - self.fit.in_units(shared + trend)
        return self.y - shared - trend

    @property
    def adjusted(self) -> Floats:
        """The rows without the shared terms, in the signal's units."""
        shared = self.design @ self.terms.coefficients
        if (counts := self.fit.distribution) is None:
            return self.y - shared
        with np.errstate(divide="ignore", invalid="ignore"):
            return counts.mean(counts.link(self.y) - shared)

    def _allowed(self, t: Floats) -> Floats:
        """The times, with NaN where the fit must not be extrapolated."""
        is_barred = self.curve.outside(t) & (self.curve.extrapolation == "error")
        return np.where(is_barred, np.nan, t)

    def abscissa(self, ax: "Axes") -> Abscissa:
        return Abscissa(ax, self.curve.axis, self.t)

    @property
    def effect_of_means(self) -> Floats:
        """The covariates' effect at their means over these rows, by channel."""
        return self.terms.at_means(self._covariates)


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


def draw_lines(
    ax: "Axes", shown: Shown, t: Floats, values: Floats, label: str = "", **style: Any
) -> None:
    order = t.argsort()
    times = shown.abscissa(ax)(t[order])
    for channel, column in enumerate(values[order].T):
        color = "0.25" if values.shape[1] == 1 else f"C{channel}"
        own: dict[str, Any] = {
            "color": color,
            "linewidth": 0.7,
            "label": "" if channel else label,
        }
        ax.plot(times, column, **own | style)


def draw_prediction(ax: "Axes", shown: Shown) -> None:
    """Draw what `predict` gives, as far as that is more than the segments."""
    options, (t, prediction) = shown.fit.options, shown.line
    if options.averages:
        draw_lines(
            ax, shown, t, prediction.values(), "average", linewidth=1.3, zorder=3
        )
    elif len(shown.terms) or options.follows or options.mode == "forecast":
        label = "whole fit"
        if shown.terms.seasons:
            label += f", with {shown.fit.cycles_in_words}"
        draw_lines(ax, shown, t, prediction.values(), label)
    elif options.mode and shown.curve.outside(t).any():
        first, last = shown.curve.bounds[[0, -1]]
        before = np.linspace(min(np.nanmin(t), first), first, POINTS)
        after = np.linspace(last, max(np.nanmax(t), last), POINTS)
        t = np.r_[before, (first + last) / 2, after]
        values = shown.fit.in_units(trend_at(shown.fit, t))
        values[POINTS] = np.nan  # which breaks the line
        draw_lines(ax, shown, t, values, "beyond the data")


def draw_band(
    ax: "Axes", shown: Shown, lows: Floats, highs: Floats, label: str
) -> None:
    """Shade between the ends along `shown.line`, which are by time and channel."""
    times = shown.abscissa(ax)(shown.line[0])
    for channel, (low, high) in enumerate(zip(lows.T, highs.T, strict=True)):
        style: dict[str, Any] = {"color": f"C{channel}", "alpha": 0.2, "linewidth": 0}
        name = "" if channel else label
        ax.fill_between(times, low, high, label=name, **style)


def draw_segments(ax: "Axes", shown: Shown, offsets: Floats | float = 0.0) -> None:
    """Draw the pieces and their breaks, with each channel raised by its offset."""
    curve, place = shown.curve, shown.abscissa(ax)
    bounds, single = curve.bounds, curve.n_channels == 1
    firsts, lasts = (
        np.r_[bounds[0], curve.edges],
        np.r_[np.nextafter(curve.edges, -np.inf), bounds[-1]],
    )
    labelled = set()
    for segment in np.argsort(curve.degrees, kind="stable"):
        degree = min(curve.degrees[segment], HIGH_DEGREE)
        grid = np.linspace(bounds[segment], bounds[segment + 1], POINTS)
        # A break's own time belongs to either side, so each end is taken just inside.
        inside = grid.clip(firsts[segment], lasts[segment])
        lines = shown.fit.in_units(pieces_at(shown.fit, inside) + offsets)
        size = f"degree {degree}" if curve.is_polynomial else f"{degree + 1} dof(s)"
        size += " or more" if degree == HIGH_DEGREE else ""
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
        values = shown.fit.in_units(pieces_at(shown.fit, knots) + offsets)
        ax.scatter(place(knots), values, 30, "w", ec="k", zorder=3, label="kink")


def draw_probabilities(ax: "Axes", shown: Shown, probabilities: Floats) -> None:
    """Draw each row's as a bar in a strip below the data, and what the bars add up to
    within a hundredth of the axis on either side."""
    low, high = ax.get_ylim()
    ax.set_ylim(high - (high - low) / (1 - STRIP), high)
    order = np.argsort(shown.t)[: np.count_nonzero(~np.isnan(shown.t))]
    t, shares = shown.t[order], probabilities[order]
    reach, sums = np.ptp(t) / 100, np.r_[0, shares.cumsum()]
    nearby = sums[t.searchsorted(t + reach, "right")] - sums[t.searchsorted(t - reach)]
    times, is_visible = shown.abscissa(ax)(t), shares > 1e-3
    style: dict[str, Any] = {"color": "C3", "transform": ax.get_xaxis_transform()}
    heights = STRIP * shares[is_visible]
    ax.vlines(times[is_visible], 0, heights, label="probability of a change", **style)
    heights = STRIP * nearby.clip(max=1)
    ax.fill_between(times, heights, alpha=0.25, lw=0, label="its sum nearby", **style)
    for share in 0, 1:
        ax.text(
            1.005,
            STRIP * share,
            str(share),
            c="C3",
            va="center",
            transform=ax.transAxes,
        )
    ax.plot([0, 1], [STRIP] * 2, color="0.85", linewidth=0.5, transform=ax.transAxes)


def draw_legend(ax: "Axes", **options: Any) -> None:
    """The backing keeps the words readable where breaks or shading run behind them."""
    ax.legend(edgecolor="none", framealpha=0.9, fontsize="small", **options)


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
