import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dofppr import DofPPRRegressor, fit_groups
from helpers import three_segments

SITES = ["north", "east", "south", "west"]
DAYS = pd.date_range("2020-01-01", periods=90)
SERIES = {site: three_segments(seed=seed)[1] for seed, site in enumerate(SITES)}
FRAME = pd.DataFrame({"day": DAYS, **SERIES}).melt("day", var_name="site")
FRAME = FRAME.sort_values("day", kind="stable").assign(depth=1, other=0.5)
COLUMNS = {"by": "site", "time": "day", "value": "value"}


def assert_like_single_fits(fitted):
    assert list(fitted) == SITES
    for site, estimator in fitted.items():
        expected = DofPPRRegressor().fit(DAYS, SERIES[site])
        assert estimator.changepoints_.tolist() == [30, 60]
        assert (estimator.model_(DAYS) == expected.predict(DAYS)).all()


@pytest.mark.parametrize(
    "convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas]
)
def test_frames(convert):
    estimator = DofPPRRegressor()
    assert_like_single_fits(fit_groups(estimator, convert(FRAME), **COLUMNS))
    assert not hasattr(estimator, "model_")


@pytest.mark.parametrize("levels", [["day"], ["site"], ["depth", "day", "site"]])
def test_levels_of_the_index(levels):
    frame = FRAME.set_index(levels)
    assert_like_single_fits(fit_groups(DofPPRRegressor(), frame, **COLUMNS))
    assert frame.index.names == levels


def test_processes():
    assert_like_single_fits(fit_groups(DofPPRRegressor(), FRAME, **COLUMNS, n_jobs=2))


def test_dask():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert_like_single_fits(
            fit_groups(DofPPRRegressor(), FRAME, **COLUMNS, n_jobs=-1)
        )
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) > 0


@pytest.mark.filterwarnings("error")
def test_several_keys_and_channels():
    columns = {"by": ["site", "depth"], "time": "day", "value": ["value", "other"]}
    fitted = fit_groups(DofPPRRegressor(), FRAME, **columns)
    assert list(fitted) == [(site, 1) for site in SITES]
    assert fitted["east", 1].predict(DAYS).shape == (90, 2)
    assert fitted["east", 1].predict(FRAME[["day"]]).shape == (360, 2)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_failing_series_is_named(n_jobs):
    broken = FRAME.assign(value=np.where(FRAME["site"] == "south", np.nan, 1))
    with pytest.raises(ValueError, match="group 'south' failed: The signal is missing"):
        fit_groups(DofPPRRegressor(), broken, **COLUMNS, n_jobs=n_jobs)


@pytest.mark.parametrize("parameter", COLUMNS)
def test_unknown_columns(parameter):
    with pytest.raises(ValueError, match=f"{parameter} must name columns"):
        fit_groups(DofPPRRegressor(), FRAME, **{**COLUMNS, parameter: "typo"})


def test_bad_frames():
    with pytest.raises(ValueError, match="'site' of by has gaps"):
        fit_groups(DofPPRRegressor(), FRAME.replace("west", None), **COLUMNS)
    with pytest.raises(TypeError, match="got ndarray"):
        fit_groups(DofPPRRegressor(), FRAME.to_numpy(), **COLUMNS)
