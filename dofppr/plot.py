"""Pictures of a fit: its components, terms, sensitivities, path and
cross-validation."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._common import Data, Floats, check_confidence_level, check_option, import_optional
from ._drawing import (
    Abscissa,
    Shown,
    draw_band,
    draw_bars,
    draw_legend,
    draw_lines,
    draw_points,
    draw_prediction,
    draw_probabilities,
    draw_segments,
    draw_term,
)
from ._estimators import (
    BaseDofPPR,
    fit_of,
    options_of,
    own_estimator,
    read_for,
    rows_of,
    why_no_path,
)
from ._fit import Sensitivities, interval_of
from ._inputs import name_period, read_times
from .additive import DofPPRAdditiveRegressor, model_and_rows
from .bootstrap import BreakpointIntervals
from .path import RegularizationPath, record_of
from .posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "plot_components",
    "plot_cv",
    "plot_fit",
    "plot_path",
    "plot_sensitivity",
    "plot_terms",
]


def plot_fit(
    estimator: BaseDofPPR,
    X: Data,
    y: Data = None,
    ax: "Axes | None" = None,
    *,
    intervals: BreakpointIntervals | None = None,
    band: bool | float | str = False,
    posterior: Posterior | None = None,
) -> "Axes":
    """Draw the data, each segment as a line of its own, the breaks and the outliers.

    The lines are what ``predict`` gives, so they take the bridges across gaps. A thin
    line shows the predictions where they are more than the segments: beyond the data,
    and with seasons, covariates, ``model_averaging`` or ``residuals="follow"``.
    The segments are drawn with the covariates at their means over these rows.

    Parameters
    ----------
    estimator : DofPPRRegressor or DofPPRChangepointDetector
        Fitted. With one channel, a line's colour tells its degree.
    X, y : array-like
        The data to show, as for ``fit``. Outliers are marked if these are the rows of
        the fit.
    ax : matplotlib Axes, default=None
        Where to draw; by default on a new figure.
    intervals : result of :func:`~dofppr.bootstrap_breakpoints`, default=None
        Shaded around the breaks.
    band : bool, float or "mean", default=False
        Shade where this share of new observations should lie, as ``predict_interval``
        gives it. True means 0.95. "mean" shades the 95% interval of the curve itself.
    posterior : result of :func:`~dofppr.changepoint_posterior`, default=None
        Its probabilities are drawn below the data. X must hold the rows of the fit.

    Returns
    -------
    ax : matplotlib Axes
    """
    shown = _shown(estimator, X, y)
    curve = shown.curve
    if intervals is not None and len(intervals.low) != len(curve.changepoints):
        raise ValueError("intervals must have one entry per breakpoint of this fit.")
    kind = "observation"
    if isinstance(band, str):
        kind, band = check_option("band", band, ["mean"]), True
    level = 0.95 if band is True else band and check_confidence_level("band", band)
    limits = (
        interval_of(shown.fit, shown.line[1], level, kind, "band") if level else None
    )
    if posterior is not None and (
        not isinstance(posterior, Posterior)
        or len(posterior.probabilities) != len(shown.t)
    ):
        raise ValueError(
            "posterior must come from changepoint_posterior, with a probability for "
            "each row of X. Pass the rows of the fit."
        )
    ax = _axes(ax)
    abscissa = shown.abscissa(ax)
    draw_points(ax, shown, shown.y)
    draw_prediction(ax, shown)
    if limits is not None:
        label = f"{100 * level:g}% band" + " of the curve" * (kind == "mean")
        draw_band(ax, shown, *limits, label)
    draw_segments(ax, shown, shown.effect_of_means)
    if intervals is not None:
        ends = (
            abscissa(curve.axis.encode(read_times(times, "intervals")))
            for times in (intervals.low, intervals.high)
        )
        for low, high in zip(*ends, strict=True):
            ax.axvspan(low, high, color="C9", alpha=0.25, linewidth=0, zorder=0)
    if posterior is not None:
        draw_probabilities(ax, shown, posterior.probabilities)
    abscissa.label(ax)
    title = "trend at the covariates' means" if len(shown.terms.drivers) else None
    draw_legend(ax, title=title)
    return ax


def plot_components(estimator: BaseDofPPR, X: Data, y: Data = None) -> NDArray[Any]:
    """Draw the trend, each season, the covariates and the residuals on a new figure.

    The trend is drawn on what the other terms leave of the data. For counts, those
    terms are on the link's scale. The parameters are those of :func:`plot_fit`.

    Returns
    -------
    axes : ndarray of matplotlib Axes
        From top to bottom, without the terms that the fit does not have.
    """
    shown = _shown(estimator, X, y)
    curve, terms = shown.curve, shown.terms
    names = [f"season {name_period(one.length, curve.axis)}" for one in terms.cycles]
    parts: dict[str, Any] = defaultdict(float)
    for name, block in zip([*names, "covariates"], terms.blocks, strict=True):
        if block.stop > block.start:
            values = shown.design[:, block] @ terms.coefficients[block]
            parts[name.replace("'", "")] += values
    figure = import_optional("matplotlib.pyplot", "dofppr.plot").figure(
        figsize=(9, 4.5 + 1.5 * len(parts)), layout="constrained"
    )
    axes = figure.subplots(
        len(parts) + 2, sharex=True, height_ratios=[2] + [1] * (len(parts) + 1)
    )
    draw_points(axes[0], shown, shown.adjusted)
    draw_segments(axes[0], shown)
    draw_legend(axes[0])
    for ax, values in zip(axes[1:], parts.values(), strict=False):
        draw_lines(ax, shown, shown.t, values)
    draw_points(axes[-1], shown, shown.residuals)
    axes[-1].axhline(0, color="0.3", linewidth=0.8)
    for ax, name in zip(axes, ["trend", *parts, "residuals"], strict=True):
        ax.set_ylabel(name)
    shown.abscissa(axes[-1]).label(axes[-1])
    return axes


def plot_terms(estimator: DofPPRAdditiveRegressor, X: Data, y: Data) -> NDArray[Any]:
    """Draw a panel for each column, the most important first, on a new figure.

    Each shows the column's term over its partial residuals, which are the term plus
    what the whole model leaves. For counts, both are on the link's scale.

    Parameters
    ----------
    estimator : DofPPRAdditiveRegressor
        Fitted.
    X, y : array-like
        The data to show, as for ``fit``.

    Returns
    -------
    axes : ndarray of matplotlib Axes
        One for each column. They share their vertical scale.
    """
    model, names, table, target = model_and_rows(estimator, X, y)
    contributions = model.contributions(table)
    residuals = model.residuals(target, contributions)
    across = min(len(names), 3 if len(names) <= 9 else 4)
    down = -(-len(names) // across)
    figure = import_optional("matplotlib.pyplot", "dofppr.plot").figure(
        figsize=(3.2 * across + 0.4, 2.6 * down), layout="constrained"
    )
    axes = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for ax in axes[len(names) :]:
        ax.remove()
    for ax, position in zip(axes, model.ranking, strict=False):
        term = model.terms[position]
        draw_term(ax, term, term.feature.read(table, position), residuals)
        ax.set_title(str(names[position]), fontsize="medium", parse_math=False)
    # A few far residuals must not flatten the terms.
    low = contributions.min() + np.quantile(residuals, 0.05)
    high = contributions.max() + np.quantile(residuals, 0.95)
    if low < high:
        axes[0].set_ylim(low, high)
    figure.supylabel("contribution", fontsize="medium")
    return axes[: len(names)]


def plot_sensitivity(estimator: BaseDofPPR, X: Data, y: Data = None) -> NDArray[Any]:
    """Draw the data, and below it each change over the sensitivities that keep it.

    Find a height at which the bars are the changes that you mean, and pass its number
    as ``sensitivity``. The estimator's own is a dashed line.

    Parameters
    ----------
    estimator : DofPPRRegressor or DofPPRChangepointDetector
        With a rule for ``gamma``. It need not be fitted, and is not changed.
    X, y : array-like
        As for ``fit``.

    Returns
    -------
    axes : ndarray of two matplotlib Axes
        Of a new figure. The range ends where no change is left, and at some sixty more
        than twice the estimator's own.
    """
    pyplot = import_optional("matplotlib.pyplot", "dofppr.plot")
    options = options_of(estimator := own_estimator(estimator))
    rows = read_for(estimator, X, y).rows
    at = Sensitivities(rows, options, "plot_sensitivity")
    spans, t = at.spans(), at.axis.encode(rows.time)
    figure = pyplot.figure(figsize=(9, 6), layout="constrained")
    top, bottom = axes = figure.subplots(2, sharex=True, height_ratios=[2, 3])
    place = Abscissa(bottom, at.axis, t)
    top.plot(place(np.sort(t)), rows.y[t.argsort()], ".-", markersize=3, linewidth=0.4)
    for time in place(t[at(at.own).changepoints]):
        top.axvline(time, color="0.4", linestyle=":", linewidth=1)
    draw_bars(bottom, place, t, spans)
    bottom.axhline(at.own, color="C3", ls="--", lw=1, label=f"sensitivity={at.own:g}")
    draw_legend(bottom, loc="upper right")
    place.label(bottom)
    return axes


def plot_path(
    estimator: BaseDofPPR | RegularizationPath, ax: "Axes | None" = None
) -> "Axes":
    """Draw the dofs and the number of segments against the penalty.

    Parameters
    ----------
    estimator : a fitted estimator, or a RegularizationPath
    ax : matplotlib Axes, default=None

    Returns
    -------
    ax : matplotlib Axes
    """
    path, marks = _path_and_marks(estimator)
    ax = _axes(ax)
    edges = _log_edges(path.gammas, list(marks.values()))
    for counts, label in (path.dofs, "dofs"), (path.n_segments, "segments"):
        ax.step(edges, np.r_[counts, counts[-1]], where="post", label=label)
    ax.set(yscale="log", ylabel="size of the model")
    return _finish_penalty_axis(ax, marks)


def plot_cv(
    estimator: BaseDofPPR | RegularizationPath, ax: "Axes | None" = None
) -> "Axes":
    """Draw the cross-validation score, with its standard error, against the penalty.

    With ``cv_loss="auto"`` that is the capped loss, the band is the error of the
    difference from the best score, and the penalties beyond the bounds that were used
    are shaded.
    The parameters and the result are those of :func:`plot_path`.
    """
    path, marks = _path_and_marks(estimator)
    ax = _axes(ax)
    bounds = record_of(path).cv_bounds
    floor, ceiling = bounds or (0, np.inf)
    shown = [*marks.values(), *(one for one in (floor, ceiling) if 0 < one < np.inf)]
    edges = _log_edges(path.cv_gammas, shown)
    scores = np.r_[path.cv_scores, path.cv_scores[-1]]
    errors = np.r_[path.cv_standard_errors, path.cv_standard_errors[-1]]
    ax.step(edges, scores, where="post", label="CV score")
    ax.fill_between(edges, scores - errors, scores + errors, step="post", alpha=0.2)
    if (least := scores.min()) > 0:
        # One wild extrapolation can be many orders of magnitude above the rest.
        ax.set(yscale="log", ylim=(least / 2, min(scores.max(), 100 * least) * 2))
    if floor > edges[0]:
        ax.axvspan(edges[0], floor, label="below the floor", fc="0.88", zorder=0)
    if ceiling < edges[-1]:
        ax.axvspan(
            ceiling, edges[-1], label="above the ceiling", fc="#f7efdf", zorder=0
        )
    ax.set_ylabel(f"{'capped ' if bounds else ''}one-step prediction loss")
    return _finish_penalty_axis(ax, marks)


def _shown(estimator: BaseDofPPR, X: Data, y: Data) -> Shown:
    estimator = own_estimator(estimator)
    return Shown(fit_of(estimator), rows_of(estimator, X, y))


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    pyplot = import_optional("matplotlib.pyplot", "dofppr.plot")
    return pyplot.subplots(layout="constrained")[1]


def _path_and_marks(
    estimator: BaseDofPPR | RegularizationPath,
) -> tuple[RegularizationPath, dict[str, float]]:
    if isinstance(estimator, RegularizationPath):
        return estimator, {"cv": estimator.gamma_cv, "ose": estimator.gamma_ose}
    fit = fit_of(estimator := own_estimator(estimator))
    if not hasattr(estimator, "path_"):
        raise ValueError(f"This plot needs the path, and {why_no_path(estimator)}.")
    path, marks = _path_and_marks(estimator.path_)
    gamma, sensitivity = fit.settings.gamma, fit.settings.sensitivity
    rule = gamma if isinstance(gamma, str) and sensitivity == 1 else "chosen"
    return path, marks | ({rule: fit.gamma} if fit.gamma > 0 else {})


def _log_edges(lows: Floats, marks: list[float]) -> Floats:
    """Close the first and the last interval, which a log axis cannot show."""
    shown = np.r_[lows[1:], marks]
    return np.r_[shown.min() / 2, lows[1:], shown.max() * 2]


def _finish_penalty_axis(ax: "Axes", marks: dict[str, float]) -> "Axes":
    for index, (name, gamma) in enumerate(marks.items()):
        ax.axvline(
            gamma, color=f"C{index + 2}", linestyle="--", linewidth=1, label=name
        )
    ax.set(xscale="log", xlabel="gamma")
    # The smallest penalties only sort out which samples to interpolate.
    ax.set_xlim(left=max(ax.get_xlim()[0], min(marks.values()) / 1e3))
    draw_legend(ax)
    return ax
