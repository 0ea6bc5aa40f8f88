"""Input that could mean something else is read rightly, refused or warned of."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr.plot import plot_fit

pytestmark = pytest.mark.filterwarnings("error")
NOISE = np.random.default_rng(0).normal(size=600)


def fit(times):
    return DofPPRRegressor(1.0).fit(times, np.arange(len(times)))


@pytest.mark.parametrize("day", ["", "2024-01-05 "])
@pytest.mark.parametrize("ending", ["{}", " {}", "{}.", "{}m", " {}.m."])
def test_afternoon_with_one_letter(day, ending):
    clocks = [("9:00", "a"), ("12:30", "P"), ("1:00", "p"), ("10:00", "p")]
    texts = [day + clock + ending.format(half) for clock, half in clocks]
    fitted = DofPPRRegressor(1e-6).fit(texts, [9, 12.5, 13, 22])
    assert_allclose(fitted.model_.derivative().segment_means(), [24])


@pytest.mark.parametrize(
    "layout", ["2024-01-05 {:02}:00-{:02}:00", "{:02}:30 -{:02}:30"]
)
@pytest.mark.parametrize("hours", [range(9, 11), range(23)])
def test_a_range_is_no_zone(layout, hours):
    with pytest.raises(ValueError, match="end of a range or an offset"):
        fit([layout.format(hour, hour + 1) for hour in hours])


def test_a_western_offset_that_changes_is_no_range():
    for frequency in "h", "D":
        times = pd.date_range(
            "2024-03-08", periods=99, freq=frequency, tz="America/Toronto"
        )
        assert fit([one.isoformat() for one in times]).n_segments_ == 1


@pytest.mark.parametrize(
    "texts", [["Jan-31", "Mar-31", "May-31"], ["Jan-31", "Feb-28", "Mar-31", "Apr-30"]]
)
def test_the_ends_of_months_are_no_years(texts):
    with pytest.raises(ValueError, match="may be day or year"):
        fit(texts)
    assert fit(["Jan-31", "Feb-31", "Mar-31"]).n_segments_ == 1


def test_hours_that_may_be_minutes():
    with pytest.warns(UserWarning, match="minutes and seconds"):
        fit(["58:10", "59:30", "61:45"])
    with pytest.warns(UserWarning, match="minutes and seconds"):
        fit(["-61:45", "-1:30", "0:10"])
    fit(["58:10:00", "59:30:00", "61:45:00"])
    fit(["22:10", "23:30", "24:00"])


@pytest.mark.parametrize("dtype", [float, np.float32, str])
@pytest.mark.parametrize(
    ("part", "count", "unit"),
    [("quarter", 4, 10), ("month", 12, 100), ("week", 52, 100)],
)
def test_a_year_with_its_part_after_the_point(part, count, unit, dtype):
    years, parts = np.divmod(np.arange(2 * count), count)
    with pytest.warns(UserWarning, match=f"years with their {part}"):
        fit((2015 + years + (parts + 1) / unit).round(2).astype(dtype))
    fit(2015 + years + parts / count)
    fit(2015 + years + (parts + 0.5) / count)


def test_an_array_without_a_length():
    class Bare:
        def __array__(self, dtype=None, copy=None):
            return np.array([1.0, 2.0])

    assert_allclose(fit(range(9)).predict(Bare()), [1, 2])


def test_causal_features_of_no_rows():
    detector = DofPPRChangepointDetector(causal=True).fit(range(600), NOISE)
    assert detector.transform(np.empty(0)).shape == (0, 4)


def test_a_category_of_numbers_is_no_amount():
    values = np.resize([10, 20, 30], 600)
    for frame in (
        pd.DataFrame({"t": range(600), "x": pd.Categorical(values)}),
        pl.DataFrame(
            {"t": range(600), "x": pl.Series(values.astype(str), dtype=pl.Categorical)}
        ),
    ):
        names = DofPPRRegressor(covariates="x").fit(frame, NOISE).covariate_names_
        assert names.tolist() == ["x_10", "x_20", "x_30"]


def test_swapped_columns_with_integer_labels():
    frame = pd.DataFrame(np.c_[range(600), NOISE[::-1], NOISE**2])
    fitted = DofPPRRegressor(covariates=[1, 2]).fit(frame, NOISE)
    for call in fitted.predict, lambda X: fitted.partial_fit(X, NOISE):
        with pytest.raises(ValueError, match="same order"):
            call(frame[[0, 2, 1]])
    assert_allclose(fitted.predict(frame.to_numpy()), fitted.predict(frame))


def test_the_plot_has_the_trend_at_the_covariates_means():
    X = np.c_[range(600), 100 + NOISE[::-1]]
    y = 7 + 2 * X[:, 1] + NOISE
    ax = plot_fit(DofPPRRegressor(covariates=1).fit(X, y), X, y)
    assert_allclose(ax.lines[-1].get_ydata(), y.mean())
    assert "covariates' means" in ax.get_legend().get_title().get_text()


def test_batches_whose_index_starts_again():
    first, second = (pd.DataFrame({"y": NOISE[:100] + level}) for level in (0, 5))
    detector = DofPPRChangepointDetector(signal_column="y").partial_fit(first)
    with pytest.raises(ValueError, match=r"index of X.*starts again"):
        detector.partial_fit(second)
    second.index += 100
    assert detector.partial_fit(second).changepoints_.tolist() == [100]


def test_batches_that_overlap():
    t = np.arange(600)
    regressor = DofPPRRegressor().partial_fit(t[:100], NOISE[:100])
    with pytest.warns(UserWarning, match="overlap: 90 of these 100"):
        regressor.partial_fit(t[10:110], NOISE[10:110])
    regressor.partial_fit(t[:100], NOISE[100:200])  # new readings at the same times
