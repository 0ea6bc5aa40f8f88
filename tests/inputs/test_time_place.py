"""Time in an index, in a column of the signal's table, or nowhere."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, detect_changepoints
from dofppr.plot import plot_fit
from helpers import three_segments

pytestmark = pytest.mark.filterwarnings("error")
T, Y = three_segments()
# Shuffled, so that the row order cannot pass for the time.
ORDER = np.arange(90) * 7 % 90
DAYS = pd.date_range("2020-01-01", periods=90, name="day")[ORDER]
FRAME = pd.DataFrame({"day": DAYS, "site": "a", "level": Y[ORDER]})
EXPECTED = DofPPRChangepointDetector().fit(DAYS, Y[ORDER])
LEFT_OVER = {
    "concat": pd.concat([pd.Series(Y[:40]), pd.Series(Y[40:])]),
    "sort_values": FRAME.sort_values("day")["level"],
    "reversed": pd.Series(Y[::-1])[::-1],
    "frame": FRAME.sort_values("day")[["level"]],
}
INDEXED = {
    "dates": FRAME.set_index("day")["level"],
    "text": pd.Series(Y[ORDER], DAYS.strftime("%b %d, %Y")),
    "levels": FRAME.set_index(["site", "day"])["level"],
    "levels with a number": FRAME.assign(depth=3).set_index(["day", "depth"])["level"],
    "xarray": xr.DataArray(Y[ORDER], {"time": DAYS.to_numpy()}),
    "xarray, other coordinate": xr.DataArray(Y[ORDER], {"when": ("row", DAYS)}, "row"),
}


@pytest.mark.parametrize("kind", ["sort_values", "reversed", "frame"])
def test_row_labels_out_of_order_have_two_readings(kind):
    with pytest.raises(ValueError, match=r"train_test_split.*t=.*reset_index"):
        detect_changepoints(LEFT_OVER[kind])


def test_row_labels_that_repeat_are_not_time():
    with pytest.warns(UserWarning, match="t=") as caught:
        assert detect_changepoints(LEFT_OVER["concat"]).tolist() == [30, 60]
    assert [warning.filename for warning in caught] == [__file__]


def test_the_detector_keeps_to_the_row_order_after_left_over_labels():
    with pytest.warns(UserWarning, match="repeats"):
        labels = DofPPRChangepointDetector().fit_predict(LEFT_OVER["concat"])
    assert_array_equal(labels, T // 30)


def test_integer_labels_that_are_named_or_ascend_are_time():
    named = pd.Series(Y[ORDER], pd.Index(ORDER, name="year"))
    assert ORDER[detect_changepoints(named)].tolist() == [30, 60]
    line_with_gaps = pd.Series(T).drop(range(40, 60))
    assert len(detect_changepoints(line_with_gaps)) == 0


@pytest.mark.parametrize("kind", INDEXED)
def test_a_series_alone(kind):
    series = INDEXED[kind]
    assert_array_equal(detect_changepoints(series), EXPECTED.changepoints_)
    detector = pickle.loads(
        pickle.dumps(DofPPRChangepointDetector(causal=False).fit(series))
    )
    assert_array_equal(detector.breakpoints_, EXPECTED.breakpoints_)
    for new in series[:9], DAYS[:9], FRAME["day"][:9]:
        assert_array_equal(detector.transform(new), EXPECTED.transform(DAYS[:9]))


def test_channels_of_xarray_in_either_order():
    both = xr.DataArray(
        np.c_[Y, -Y][ORDER], {"time": DAYS.to_numpy()}, ["time", "probe"]
    )
    for array in both, both.T, both.to_dataset("probe"):
        assert_array_equal(detect_changepoints(array), EXPECTED.changepoints_)


@pytest.mark.parametrize("levels", [["day"], ["site", "day"]])
@pytest.mark.parametrize("time_column", [None, "day"])
def test_signal_column_with_time_in_the_index(levels, time_column):
    frame = FRAME.set_index(levels)
    options = {"time_column": time_column, "signal_column": "level"}
    detector = DofPPRChangepointDetector(causal=False, **options)
    assert_array_equal(detector.fit_transform(frame), EXPECTED.transform(DAYS))
    assert_array_equal(detect_changepoints(frame, **options), EXPECTED.changepoints_)
    assert len(plot_fit(detector, frame).lines) == 3
    with (
        pytest.raises(ValueError, match="index that X lacks"),
        pytest.warns(UserWarning, match="names"),
    ):
        detector.transform(frame.to_numpy())


def test_the_regressor_takes_a_level():
    frame = FRAME.set_index("day")
    fitted = DofPPRRegressor(time_column="day").fit(frame, frame["level"])
    assert_array_equal(fitted.predict(frame), EXPECTED.model_(DAYS))
    with pytest.raises(ValueError, match="index that X lacks"):
        fitted.predict(frame.reset_index(drop=True))


def test_two_levels_of_times_are_refused():
    series = pd.Series(Y, pd.MultiIndex.from_arrays([T // 12, T % 12]))
    with pytest.raises(ValueError, match="2 levels that could be the time"):
        detect_changepoints(series)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
def test_a_table_that_holds_the_signal(convert):
    frame = convert(FRAME)
    for found in (
        detect_changepoints(frame, time_column="day", signal_column="level"),
        detect_changepoints(frame, time_column=0, signal_column=[-1]),
        detect_changepoints(frame[["level", "day"]], time_column="day"),
        detect_changepoints(frame, DAYS, signal_column="level"),
        detect_changepoints(frame["level"], frame, time_column="day"),
    ):
        assert_array_equal(found, EXPECTED.changepoints_)
    in_order = convert(FRAME.sort_values("day", ignore_index=True))
    assert detect_changepoints(in_order, signal_column="level").tolist() == [30, 60]
    with pytest.raises(ValueError, match="set time_column"):
        detect_changepoints(frame)
