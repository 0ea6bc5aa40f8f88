"""DataArrays and Datasets: which dimension is time, and what the channels are."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from dofppr import (
    ByGroup,
    DofPPRChangepointDetector,
    DofPPRRegressor,
    detect_changepoints,
)

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(120)
# The clocks change on the third day.
HOURS = pd.date_range("2021-03-26", periods=120, freq="h", tz="Europe/Berlin")
NAIVE = pd.date_range("2021-03-26", periods=120, freq="h")
Y = np.random.default_rng(0).normal(size=(120, 3)) + 6 * np.c_[ROWS >= 45]
SITES = xr.DataArray(Y, {"time": NAIVE, "site": list("abc")}, ("time", "site"))
ONE = SITES.sel(site="a", drop=True)
FURTHER = {
    "day": ("time", 100 * (ROWS // 24)),
    "date": ("time", NAIVE.floor("D")),
    "latitude": 52.5,
    "station": "north",
}


def assert_read_as(data, y, times=NAIVE, signal_column="v", **params):
    detector = DofPPRChangepointDetector(signal_column=signal_column, **params)
    expected = DofPPRChangepointDetector().fit(times, y)
    assert str(detector.fit(data).model_) == str(expected.model_)
    assert_array_equal(detector.predict(data), expected.predict(times))


@pytest.mark.parametrize("name", FURTHER)
def test_further_coordinates_are_no_channels(name):
    dataset = xr.Dataset({"v": ONE}, {name: FURTHER[name]})
    assert detect_changepoints(dataset).tolist() == [45]
    assert DofPPRRegressor().fit(NAIVE, dataset).channel_scale_.shape == (1,)
    assert_read_as(dataset, Y[:, 0])


@pytest.mark.parametrize("order", [("time", "site"), ("site", "time")])
@pytest.mark.parametrize("further", [{}, FURTHER])
def test_sites_are_channels(order, further):
    array = SITES.assign_coords(further).transpose(*order)
    for data in array, array.to_dataset(name="v"):
        assert detect_changepoints(data).tolist() == [45]
    assert_read_as(array.to_dataset(name="v"), Y)


def test_variables_of_several_shapes():
    grid = SITES.expand_dims(depth=[1, 2]) + xr.DataArray([0, 9], dims="depth")
    dataset = xr.Dataset({"crs": 0, "height": ("site", [1, 2, 3]), "u": ONE, "v": grid})
    assert DofPPRRegressor().fit(NAIVE, dataset).channel_scale_.shape == (7,)
    assert_read_as(dataset, np.c_[Y, Y + 9])
    assert_read_as(dataset, Y[:, 1] + 9, signal_column="v[2, b]")


def test_a_further_coordinate_can_be_named_as_the_time():
    dataset = xr.Dataset({"v": ONE}, {"depth": ("time", ROWS**2)})
    assert_read_as(dataset, Y[:, 0], ROWS**2, time_column="depth")
    with pytest.raises(ValueError, match=r"'depth' is a coordinate.*reset_coords"):
        detect_changepoints(dataset, covariates="depth")


def test_groups_are_read_from_a_long_frame():
    frame = SITES.to_dataset(name="v").to_dataframe()
    detector = DofPPRChangepointDetector(time_column="time", signal_column="v")
    fits = ByGroup(detector, "site").fit(frame).estimators_
    assert {site: fit.n_segments_ for site, fit in fits.items()} == dict.fromkeys(
        "abc", 2
    )


@pytest.mark.parametrize("dimension", ["time", "row"])
def test_the_time_keeps_its_zone(dimension):
    y = Y[:, 0] + 9 * np.isin(HOURS.hour, range(8, 17))
    array = xr.DataArray(y, {"time": HOURS}, "time")
    if dimension == "row":
        array = array.assign_coords(row=("time", ROWS)).swap_dims(time="row")
    expected = DofPPRRegressor(seasonality="day").fit(HOURS, y)
    fitted = DofPPRRegressor(seasonality="day").fit(array.time, array)
    assert str(fitted.breakpoints_.tz) == "Europe/Berlin"
    assert_array_equal(fitted.predict(array.time), expected.predict(HOURS))
    assert_read_as(array.copy(data=Y[:, 0]).to_dataset(name="v"), Y[:, 0], HOURS)
