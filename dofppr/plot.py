"""Pictures of a fit, its path and its cross-validation. They need matplotlib."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ._common import Data, Floats, import_optional
from ._estimators import (
    BaseDofPPR,
    BreakpointIntervals,
    check_own_estimator,
    outliers_among,
    rows_of,
)
from ._inputs import TimeAxis, read_times, zone_from_name
from ._results import RegularizationPath, curve_of, cv_floor_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_cv", "plot_fit", "plot_path"]


def plot_fit(
    estimator: BaseDofPPR,
    X: Data,
    y: Data = None,
    ax: "Axes | None" = None,
    *,
    intervals: BreakpointIntervals | None = None,
) -> "Axes":
    """Draw the data, each segment as a line of its own, the breaks and the outliers.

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

    Returns
    -------
    ax : matplotlib Axes
    """
    check_own_estimator(estimator)
    check_is_fitted(estimator)
    model = curve_of(estimator.model_)
    axis, rows = model.axis, rows_of(estimator, X, y)
    time, signal, _ = rows
    t = _for_matplotlib(axis, axis.encode(time))
    if intervals is not None and len(intervals.low) != len(model.changepoints):
        raise ValueError("intervals must have one entry per breakpoint of this fit.")
    ax = _axes(ax)
    single = signal.shape[1] == 1
    for channel, values in enumerate(signal.T):
        color = "0.6" if single else f"C{channel}"
        ax.scatter(t, values, s=9, color=color, alpha=0.6, linewidths=0)
    outliers = outliers_among(estimator, rows)
    if len(outliers):
        at = np.repeat(t[outliers], signal.shape[1])
        ax.scatter(
            at, signal[outliers], 30, "C3", marker="x", linewidths=1, label="outlier"
        )

    bounds = model.bounds
    labelled = set()
    for segment in np.argsort(model.degrees, kind="stable"):
        degree = model.degrees[segment]
        grid = np.linspace(bounds[segment], bounds[segment + 1], 100)
        curves = model.pieces.values(np.full(len(grid), segment), grid)
        size = f"degree {degree}" if model.is_polynomial else f"{degree + 1} dof(s)"
        for channel, curve in enumerate(curves.T):
            label = size if single else f"channel {channel}"
            ax.plot(
                _for_matplotlib(axis, grid),
                curve,
                color=f"C{degree if single else channel}",
                linewidth=2,
                label=f"_{label}" if label in labelled else label,
            )
            labelled.add(label)

    whole_height = ax.get_xaxis_transform()
    breaks = _for_matplotlib(axis, model.breaks[model.is_jump])
    ax.vlines(breaks, 0, 1, "0.4", ":", linewidth=1, transform=whole_height)
    if len(knots := model.breaks[~model.is_jump]):
        at = _for_matplotlib(axis, knots)
        ax.scatter(at, model.values(knots), 30, "w", ec="k", zorder=3, label="kink")
    if intervals is not None:
        ends = (
            _for_matplotlib(axis, axis.encode(read_times(times, "intervals")))
            for times in (intervals.low, intervals.high)
        )
        for low, high in zip(*ends, strict=True):
            ax.axvspan(low, high, color="C9", alpha=0.25, linewidth=0, zorder=0)
    _label_time(ax, axis)
    ax.legend(frameon=False)
    return ax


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
    edges = _log_edges(path.gammas, marks)
    for counts, label in (path.dofs, "dofs"), (path.n_segments, "segments"):
        ax.step(edges, np.r_[counts, counts[-1]], where="post", label=label)
    ax.set(yscale="log", ylabel="size of the model")
    return _finish_penalty_axis(ax, marks)


def plot_cv(
    estimator: BaseDofPPR | RegularizationPath, ax: "Axes | None" = None
) -> "Axes":
    """Draw the cross-validation score, with its standard error, against the penalty.

    With ``cv_loss="auto"`` that is the capped loss, the band is the error of the
    difference from the best score, and penalties that the noise rules out are grey.
    The parameters and the result are those of :func:`plot_path`.
    """
    path, marks = _path_and_marks(estimator)
    ax = _axes(ax)
    edges = _log_edges(path.cv_gammas, marks)
    scores = np.r_[path.cv_scores, path.cv_scores[-1]]
    errors = np.r_[path.cv_standard_errors, path.cv_standard_errors[-1]]
    ax.step(edges, scores, where="post", label="CV score")
    ax.fill_between(edges, scores - errors, scores + errors, step="post", alpha=0.2)
    if (least := scores.min()) > 0:
        # One wild extrapolation can be many orders of magnitude above the rest.
        ax.set(yscale="log", ylim=(least / 2, min(scores.max(), 100 * least) * 2))
    floor = cv_floor_of(path)
    if floor is not None and floor > edges[0]:
        ax.axvspan(
            edges[0], floor, fc="0.92", ec="0.7", label="noise would pay", zorder=0
        )
    ax.set_ylabel(f"{'' if floor is None else 'capped '}one-step prediction loss")
    return _finish_penalty_axis(ax, marks)


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    pyplot = import_optional("matplotlib.pyplot", "dofppr.plot")
    return pyplot.subplots(layout="constrained")[1]


def _for_matplotlib(axis: TimeAxis, t: Floats) -> Any:
    if axis.kind in ("number", "duration"):
        return t
    known = ~np.isnan(t)
    times = np.full(len(t), "NaT", f"M8[{axis.resolution}]")
    times[known] = replace(axis, zone=None).decode(t[known])
    return times


def _label_time(ax: "Axes", axis: TimeAxis) -> None:
    if axis.kind in ("naive", "aware"):
        dates = import_optional("matplotlib.dates", "dofppr.plot")
        zone = zone_from_name(axis.zone or "UTC")
        locator = dates.AutoDateLocator(tz=zone)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    elif not axis.is_identity:
        ax.set_xlabel(axis.meaning)


def _path_and_marks(
    estimator: BaseDofPPR | RegularizationPath,
) -> tuple[RegularizationPath, dict[str, float]]:
    if isinstance(estimator, RegularizationPath):
        return estimator, {"cv": estimator.gamma_cv, "ose": estimator.gamma_ose}
    check_own_estimator(estimator)
    check_is_fitted(estimator)
    if not hasattr(estimator, "path_"):
        raise ValueError(
            "This plot needs the path. Fit with compute_path=True, and without "
            "n_segments or continuity."
        )
    path, marks = _path_and_marks(estimator.path_)
    rule = estimator.gamma if isinstance(estimator.gamma, str) else "chosen"
    return path, marks | ({rule: estimator.gamma_} if estimator.gamma_ > 0 else {})


def _log_edges(lows: Floats, marks: dict[str, float]) -> Floats:
    """Close the first and the last interval, which a log axis cannot show."""
    shown = np.r_[lows[1:], list(marks.values())]
    return np.r_[shown.min() / 2, lows[1:], shown.max() * 2]


def _finish_penalty_axis(ax: "Axes", marks: dict[str, float]) -> "Axes":
    for index, (name, gamma) in enumerate(marks.items()):
        ax.axvline(
            gamma, color=f"C{index + 2}", linestyle="--", linewidth=1, label=name
        )
    ax.set(xscale="log", xlabel="gamma")
    # The smallest penalties only sort out which samples to interpolate.
    ax.set_xlim(left=max(ax.get_xlim()[0], min(marks.values()) / 1e3))
    ax.legend(frameon=False)
    return ax
