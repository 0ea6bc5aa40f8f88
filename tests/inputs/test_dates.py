import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, detect_changepoints
from helpers import three_segments

T, Y = three_segments()
DAYS = np.datetime64("2021-03-01") + np.arange(90).astype("m8[D]")
INDEX = pd.DatetimeIndex(DAYS.astype("M8[s]"))
BERLIN = INDEX.tz_localize("UTC").tz_convert("Europe/Berlin")  # spans a clock change
EXPECTED = DofPPRRegressor().fit(T, Y)

NAIVE = {
    **{unit: DAYS.astype(f"M8[{unit}]") for unit in ["D", "h", "15m", "s", "ms", "ns"]},
    "column": DAYS[:, None],
    "scalars": list(DAYS),
    "index": INDEX,
    "series": pd.Series(INDEX),
    "frame": pd.DataFrame({"day": INDEX}),
    "periods": INDEX.to_period("D"),
    "period series": pd.Series(INDEX.to_period("D")),
    "arrow": pd.Series(INDEX, dtype="timestamp[ms][pyarrow]"),
    "arrow dates": pd.Series(DAYS.tolist(), dtype="date32[pyarrow]"),
    "date objects": DAYS.tolist(),
    "datetime objects": DAYS.astype("M8[us]").tolist(),
    "timestamps": list(INDEX),
    "strings": DAYS.astype(str),
    "bytes": DAYS.astype("S10"),
    "strings with times": [f"{day}T00:00:00.000" for day in DAYS],
    "pandas strings": pd.Series(DAYS.astype(str)),
    "polars dates": pl.Series(DAYS),
    "polars datetimes": pl.Series(DAYS.astype("M8[ms]")),
    "polars strings": pl.Series(DAYS.astype(str)),
    "arrow array": pa.array(DAYS),
    "arrow dictionary": pa.array(DAYS.astype(str)).dictionary_encode(),
    "xarray": xr.DataArray(INDEX),
    "strings and objects": [str(DAYS[0]), *DAYS[1:].tolist()],
}
OFFSET = dt.timezone(-dt.timedelta(hours=3, minutes=30))
AWARE = {
    "index": (BERLIN, "Europe/Berlin"),
    "frame": (pd.DataFrame({"day": BERLIN}), "Europe/Berlin"),
    "objects": (BERLIN.to_pydatetime(), "Europe/Berlin"),
    "dateutil": (BERLIN.tz_convert("dateutil/Asia/Tokyo"), "Asia/Tokyo"),
    "polars": (pl.from_pandas(pd.Series(BERLIN.as_unit("us"))), "Europe/Berlin"),
    "arrow": (
        pd.Series(BERLIN, dtype="timestamp[us, tz=Europe/Berlin][pyarrow]"),
        "Europe/Berlin",
    ),
    "arrow array": (pa.array(BERLIN), "Europe/Berlin"),
    "record batch": (pa.record_batch({"day": pa.array(BERLIN)}), "Europe/Berlin"),
    "pandas array": (pd.array(BERLIN), "Europe/Berlin"),
    "polars frame": (
        pl.DataFrame(pa.table({"day": BERLIN.as_unit("us")})),
        "Europe/Berlin",
    ),
    "offset": (BERLIN.tz_convert(OFFSET), "UTC-03:30"),
    "strings": ([f"{day}T00:00Z" for day in DAYS], "UTC"),
    "strings of two offsets": ([moment.isoformat() for moment in BERLIN], "UTC"),
}
DURATIONS = {
    "numpy": DAYS - DAYS[0],
    "scalars": list(DAYS - DAYS[0]),
    "pandas": INDEX - INDEX[0],
    "polars": pl.Series((DAYS - DAYS[0]).astype("m8[us]")),
    "objects": (DAYS - DAYS[0]).tolist(),
}


def assert_like_numbers(fitted, times):
    assert fitted.changepoints_.tolist() == [30, 60]
    assert_allclose(fitted.predict(times), EXPECTED.predict(T))
    assert_allclose(fitted.model_(times).ravel(), EXPECTED.predict(T))


@pytest.mark.parametrize("kind", NAIVE)
def test_naive_dates(kind):
    fitted = DofPPRRegressor().fit(NAIVE[kind], Y)
    assert_like_numbers(fitted, NAIVE[kind])
    assert_like_numbers(
        DofPPRRegressor().fit(DAYS, Y), NAIVE[kind if kind != "frame" else "D"]
    )
    days = (fitted.breakpoints_ - DAYS[0]) / np.timedelta64(1, "D")
    assert_allclose(days, EXPECTED.breakpoints_)


@pytest.mark.parametrize("kind", AWARE)
def test_aware_dates(kind):
    times, zone = AWARE[kind]
    if kind == "dateutil":
        try:
            list(times)
        except AttributeError:
            pytest.skip("this pandas cannot read the zones of this dateutil")
    fitted = DofPPRRegressor().fit(times, Y)
    assert_like_numbers(fitted, times)
    assert_like_numbers(fitted, BERLIN.tz_convert("America/Lima").as_unit("ns"))
    assert str(fitted.breakpoints_.tz) == zone
    days = (fitted.breakpoints_ - BERLIN[0]) / pd.Timedelta(days=1)
    assert_allclose(days, EXPECTED.breakpoints_)


@pytest.mark.parametrize("kind", DURATIONS)
def test_durations(kind):
    fitted = DofPPRRegressor().fit(DURATIONS[kind], Y)
    assert_like_numbers(fitted, DURATIONS[kind])
    assert_allclose(fitted.breakpoints_ / np.timedelta64(1, "D"), EXPECTED.breakpoints_)


@pytest.mark.parametrize("unit", ["Y", "M", "W", "m", "us", "ns", "ps"])
def test_any_unit(unit):
    times = np.arange(90).astype(f"M8[{unit}]")
    fitted = DofPPRRegressor().fit(times, Y)
    assert fitted.changepoints_.tolist() == [30, 60]
    assert fitted.breakpoints_.dtype.kind == "M"


@pytest.mark.parametrize("first", ["0622", "2900", "-400000"])
def test_years_that_nanoseconds_cannot_hold(first):
    years = np.datetime64(first, "Y") + np.arange(90).astype("m8[Y]")
    breaks = DofPPRRegressor(breakpoint_rule="midpoint").fit(years, Y).breakpoints_
    assert_array_equal(breaks.astype("M8[Y]"), years[[29, 59]])


def test_breakpoints_show_no_rounding_noise():
    hours = pd.date_range("2020-01-01 00:07", periods=90, freq="77h", unit="ns")
    breaks = DofPPRRegressor(breakpoint_rule="midpoint").fit(hours, Y).breakpoints_
    assert_array_equal(breaks, hours[[29, 59]] + pd.Timedelta("38h30min"))


def test_slopes_and_ages_are_in_days():
    hours = DAYS[0] + np.arange(90).astype("m8[h]")
    by_hour = DofPPRChangepointDetector().fit_transform(T, Y)
    by_day = DofPPRChangepointDetector().fit_transform(hours, Y)
    assert_allclose(by_day, by_hour * [1, 1 / 24, 1, 24], atol=1e-9)


@pytest.mark.parametrize(
    "wrap",
    [
        np.array,
        list,
        pl.Series,
        lambda v: v.astype(np.uint64),
        lambda v: pd.Series(v, dtype="Int64"),
        lambda v: v.view("M8[ns]"),
        lambda v: v.view("M8[ns]").astype(str),
        lambda v: list(pd.DatetimeIndex(v, tz="UTC")),
    ],
)
def test_nanosecond_epochs_stay_distinct(wrap):
    times = wrap(1_700_000_000_999_999_900 + 3 * np.arange(90))
    fitted = DofPPRRegressor().fit(times, Y)
    assert_like_numbers(fitted, times)
    assert fitted.model_.to_frame()["samples"].sum() == 90


def test_long_integers_keep_their_digits_beside_other_values():
    times = 1_700_000_000_000_000_001 + 2 * np.arange(90)
    options = {"nan_policy": "omit", "breakpoint_rule": "midpoint"}
    frame = pd.DataFrame({"t": pd.array([None, *times[1:]], "Int64"), "other": Y})
    with_a_gap = [None, *times[1:].tolist()]
    for X, column in (
        (frame, "t"),
        (pa.RecordBatch.from_pandas(frame), "t"),
        ([np.nan, *with_a_gap[1:]], None),
        (pa.array(with_a_gap), None),
        (pd.array(with_a_gap), None),
        (["", *map(str, with_a_gap[1:])], None),
    ):
        fitted = DofPPRRegressor(time_column=column, **options).fit(X, Y)
        assert_array_equal(fitted.breakpoints_, times[[30, 60]] - 1)


def test_times_that_a_float_cannot_tell_apart_are_refused():
    with pytest.raises(ValueError, match="Round the times"):
        DofPPRRegressor().fit([0, 2**60, 2**60 + 1], [1, 2, 3])


@pytest.mark.parametrize("wrap", [np.array, pd.DatetimeIndex, list, pl.Series])
def test_not_a_time(wrap):
    days = DAYS.astype("M8[ms]")
    days[30] = "NaT"
    with pytest.raises(ValueError, match=r"time is missing .*position 30"):
        DofPPRRegressor().fit(wrap(days), Y)
    assert detect_changepoints(Y, wrap(days), nan_policy="omit").tolist() == [31, 60]


@pytest.mark.parametrize(
    ("fitted_on", "asked", "message"),
    [
        (DAYS, T, "fitted on dates without a time zone, but these times are numbers"),
        (T, DAYS, "fitted on numbers, but these times are dates"),
        (BERLIN, DAYS, "dates with a time zone.*without a time zone.*tz_localize"),
        (DAYS, BERLIN, "without a time zone.*with a time zone.*tz_localize"),
        (DAYS, DAYS - DAYS[0], "are durations"),
    ],
)
def test_kinds_of_time_do_not_mix(fitted_on, asked, message):
    with pytest.raises(ValueError, match=message):
        DofPPRRegressor().fit(fitted_on, Y).predict(asked)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (
            ["03/04/2021", "04/04/2021"],
            r"day first \(2021-04-03\) or month first \(2021-03-04\)",
        ),
        (["1,5", "2,5"], "numbers with a comma"),
        (
            [dt.datetime(2020, 1, 1), dt.datetime(2020, 1, 2, tzinfo=ZoneInfo("UTC"))],
            "mixes aware and naive",
        ),
        (np.array([1, 2], "m8[M]"), "no fixed length"),
    ],
)
def test_ambiguous_times_are_refused(times, message):
    with pytest.raises(ValueError, match=message):
        DofPPRRegressor().fit(times, [1, 2])


def test_a_series_brings_its_own_times():
    order = np.arange(90) * 7 % 90
    found = detect_changepoints(pd.Series(Y, INDEX).iloc[order])
    assert order[found].tolist() == [30, 60]
    with pytest.raises(ValueError, match=r"index of y.*t=range"):
        detect_changepoints(pd.Series([1, 2], ["a", "b"]))


def test_a_model_takes_a_frame_of_long_integers_with_a_gap():
    times = 1_700_000_000_000_000_001 + 2 * np.arange(90)
    model = DofPPRRegressor().fit(times, Y).model_
    values = model(pl.DataFrame({"t": [None, *times[1:].tolist()]}))
    assert_array_equal(values[:, 0], [np.nan, *model(times[1:])])


@pytest.mark.parametrize("year", [1649, 2300])
def test_nanosecond_text_beyond_the_range_of_nanoseconds(year):
    days = np.datetime64(f"{year}-01-01") + np.arange(90).astype("m8[D]")
    fitted = DofPPRRegressor().fit([f"{day}T00:00:00.000000123" for day in days], Y)
    assert_array_equal(fitted.breakpoints_.astype("M8[D]"), days[[29, 59]])


def test_durations_under_a_microsecond_are_printed():
    fitted = DofPPRRegressor(1).fit(np.arange(0, 40, 10).astype("m8[ns]"), [0, 0, 9, 9])
    assert "0:00:00.000000015 <= time <= 0:00:00.000000030" in str(fitted.model_)


@pytest.mark.parametrize(
    ("times", "one"),
    [
        (T, 40),
        (T, np.float32(40)),
        (T, np.array(40)),
        (DAYS, INDEX[40]),
        (DAYS, DAYS[40]),
        (DAYS, "10 Apr 2021"),
        (BERLIN, BERLIN[40]),
        (DAYS - DAYS[0], dt.timedelta(40)),
    ],
)
def test_one_time_gives_one_value(times, one):
    value = DofPPRRegressor().fit(pd.DataFrame({"t": times}), Y).predict(one)
    assert np.ndim(value) == 0
    assert_allclose(value, EXPECTED.predict([40]))
    detector = DofPPRChangepointDetector().fit(times, Y)
    assert (detector.predict(one), detector.transform(one).shape) == (1, (1, 4))
    with pytest.raises(ValueError, match="1-D or 2-D"):
        DofPPRRegressor(time_column=0).fit(pd.DataFrame({"t": times}), Y).predict(one)
