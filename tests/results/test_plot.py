import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, bootstrap_breakpoints
from dofppr.plot import plot_components, plot_cv, plot_fit, plot_path
from helpers import three_segments

T, Y = three_segments()
FITTED = DofPPRRegressor().fit(T, Y)


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def test_each_segment_is_its_own_line(ax):
    assert plot_fit(FITTED, T, Y, ax) is ax
    lines = sorted(ax.lines, key=lambda line: line.get_xdata()[0])
    for line, piece in zip(lines, FITTED.model_.polynomials, strict=True):
        assert_allclose(line.get_ydata(), piece(line.get_xdata()))
    assert_allclose([line.get_xdata()[0] for line in lines[1:]], FITTED.breakpoints_)
    assert [text.get_text() for text in ax.get_legend().texts] == [
        "degree 0",
        "degree 1",
    ]


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_dates_gaps_channels_and_intervals(zone, ax):
    days = pd.Series(pd.date_range("2020-01-01", periods=90, tz=zone)).mask(T == 4)
    fitted = DofPPRRegressor(nan_policy="omit").fit(days, np.c_[Y, -Y])
    intervals = bootstrap_breakpoints(fitted, days, np.c_[Y, -Y], n_resamples=5)
    plot_fit(fitted, days, np.c_[Y, -Y], ax, intervals=intervals).figure.canvas.draw()
    assert len(ax.lines) == 6
    assert "Feb" in [label.get_text() for label in ax.get_xticklabels()]
    shaded = [
        patch.get_patch_transform().transform(patch.get_path().vertices)[:, 0].min()
        for patch in ax.patches
    ]
    assert_allclose(shaded, mdates.date2num(intervals.low), rtol=0, atol=1e-6)


def test_durations_are_drawn_in_days(ax):
    t = T.astype("m8[h]")
    plot_fit(DofPPRRegressor().fit(t, Y), t, Y, ax)
    assert ax.get_xlabel().startswith("days since")
    assert 89 / 24 < ax.get_xlim()[1] < 4


@pytest.mark.parametrize(
    ("plot", "values"), [(plot_path, "dofs"), (plot_cv, "cv_scores")]
)
def test_penalty_plots(plot, values, ax):
    assert plot(FITTED, ax) is ax
    assert_allclose(ax.lines[0].get_ydata()[:-1], getattr(FITTED.path_, values))
    assert ax.lines[-1].get_xdata()[0] == FITTED.gamma_
    plot(DofPPRRegressor(0).fit(T, np.ones(90))).figure.canvas.draw()
    with pytest.raises(ValueError, match="compute_path='auto'"):
        plot(DofPPRRegressor(1, compute_path=False).fit(T, Y))
    with pytest.raises(NotFittedError):
        plot(DofPPRRegressor())


def test_outliers_are_marked_on_the_rows_of_the_fit(ax):
    y = Y + 9 * (T == 12)
    fitted = DofPPRRegressor("robust").fit(T, y)
    marks = plot_fit(fitted, T, y, ax).collections[1]
    assert (marks.get_label(), marks.get_offsets().tolist()) == (
        "outlier",
        [[12, y[12]]],
    )
    for rows in slice(5), slice(5, None):
        others = plot_fit(fitted, T[rows], y[rows]).collections
        assert "outlier" not in [one.get_label() for one in others]


@pytest.mark.parametrize("cv_loss", ["auto", "squared_error"])
def test_the_cv_plot_says_what_was_used(cv_loss, ax):
    plot_cv(DofPPRRegressor(cv_loss=cv_loss).fit(T, Y), ax)
    assert ("capped" in ax.get_ylabel()) == bool(ax.patches) == (cv_loss == "auto")


@pytest.mark.parametrize("kind", [DofPPRRegressor, DofPPRChangepointDetector])
def test_the_cv_plot_shades_what_lies_beyond_both_bounds(kind, ax):
    fitted = kind(sensitivity=4).fit(T, Y)
    below, above = plot_cv(fitted, ax).patches
    assert (below.get_label(), above.get_label()) == (
        "below the floor",
        "above the ceiling",
    )
    floor, ceiling = (
        patch.get_extents().transformed(ax.transData.inverted()).intervalx[side]
        for patch, side in ((below, 1), (above, 0))
    )
    assert floor * 0.999 <= fitted.path_.gamma_ose <= ceiling * 1.001
    marks = {line.get_label(): line.get_xdata()[0] for line in ax.lines}
    assert_allclose(marks["chosen"], marks["ose"] / 4)


@pytest.mark.filterwarnings("ignore:Period.*:FutureWarning")
@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2015", periods=90, freq="MS"),
        pd.date_range("2015", periods=90, freq="ME"),
        pd.date_range("2015", periods=90, freq="B"),
        pd.date_range("2015", periods=90, freq="15min", tz="Asia/Tokyo"),
        pd.period_range("2015", periods=90, freq="Q"),
        pd.timedelta_range(0, periods=90, freq="min"),
    ],
    ids=lambda index: index.freqstr,
)
def test_a_fit_is_drawn_onto_the_plot_of_pandas(index, ax):
    series = pd.Series(Y, index)
    places = series.plot(ax=ax).lines[0].get_xydata()[:, 0]
    ticks = ax.xaxis.get_major_formatter()
    plot_fit(DofPPRRegressor().fit(index, series), index, series, ax, band=True)
    assert ax.xaxis.get_major_formatter() is ticks
    assert_allclose(ax.collections[0].get_offsets()[:, 0], places, rtol=1e-12)
    starts = sorted(line.get_xydata()[0, 0] for line in ax.lines[1:])
    assert_allclose(np.interp(starts, places, T), [0, 29.5, 59.5], atol=0.51)


@pytest.mark.parametrize(
    ("step", "unit", "span"),
    [(10_000, "minutes", 89 / 6), (600_000, "hours", 89 / 6), (100, "seconds", 8.9)],
)
def test_short_durations_are_drawn_in_their_own_unit(step, unit, span, ax):
    t = np.timedelta64(9, "h") + (T * step).astype("m8[ms]")
    plot_fit(DofPPRRegressor().fit(t, Y), t, Y, ax)
    assert ax.get_xlabel() == f"{unit} since 9:00:00"
    assert ax.dataLim.x1 == pytest.approx(span)


def test_a_frozen_estimator_is_drawn_and_resampled():
    frozen = FrozenEstimator(FITTED)
    intervals = bootstrap_breakpoints(frozen, T, Y, n_resamples=5)
    assert len(plot_fit(frozen, T, Y, intervals=intervals).lines) == 3
    assert len(plot_components(frozen, T, Y)) == 2
    assert plot_path(frozen).lines[-1].get_xdata()[0] == FITTED.gamma_
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variance": "per_segment"}, "variance='per_segment'"),
        ({"n_segments": 2}, "n_segments"),
        ({"continuity": "auto", "max_degree": 1}, "continuity='auto'"),
        ({"compute_path": False}, "compute_path=False"),
        ({}, "partial_fit"),
    ],
)
def test_a_missing_path_is_blamed_on_its_cause_alone(options, cause):
    fitted = DofPPRRegressor(**options).fit(T[:80], Y[:80]).partial_fit(T[80:], Y[80:])
    with pytest.raises(ValueError, match=cause) as error:
        plot_path(fitted)
    names = "variance", "n_segments", "continuity", "compute_path", "partial_fit"
    assert sum(name in str(error.value) for name in names) == 1


def test_the_lines_are_what_predict_gives(ax):
    t = np.r_[np.linspace(0, 1, 40), np.linspace(3, 4, 40), 5]
    y = np.random.default_rng(0).normal(np.sin(3 * t), 0.03)
    fitted = DofPPRRegressor(seasonality=[]).fit(t[:-1], y[:-1])
    plot_fit(fitted, t, y, ax, band=True)
    assert "beyond the data" in [line.get_label() for line in ax.lines]
    for line in ax.lines:
        x, values = line.get_xydata()[1:-1].T
        assert_allclose(values[~np.isnan(values)], fitted.predict(x[~np.isnan(values)]))
    band = ax.collections[1].get_paths()[0].vertices
    assert np.ptp(band[np.abs(band[:, 0] - 2) < 0.05, 1]) > 1
