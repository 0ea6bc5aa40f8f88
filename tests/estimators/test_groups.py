import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.base import clone

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, fit_groups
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


@pytest.mark.parametrize("kind", [DofPPRRegressor, DofPPRChangepointDetector])
@pytest.mark.parametrize(
    "times",
    [
        FRAME["day"],
        FRAME["day"].dt.tz_localize("Europe/Paris"),
        FRAME["day"].dt.day_of_year,
        FRAME["day"].dt.strftime("%Y-%m-%d"),
        FRAME["day"].where(FRAME.index != 7),
    ],
    ids=["naive", "aware", "numbers", "text", "a gap"],
)
def test_reading_once_equals_reading_each_group(kind, times):
    frame = FRAME.assign(day=times, rain=np.random.default_rng(0).normal(size=360))
    estimator = kind(covariates="rain", nan_policy="omit")
    for site, fitted in fit_groups(estimator, frame, **COLUMNS).items():
        rows = frame[frame["site"] == site]
        X = rows[["day", "rain"]]
        single = clone(estimator).fit(X, rows[["value"]])
        assert fitted.path_.gammas.tolist() == single.path_.gammas.tolist()
        assert vars(fitted).keys() == vars(single).keys()
        assert fitted.model_.to_dict() == single.model_.to_dict()
        assert fitted.feature_names_in_.tolist() == ["day", "rain"]
        np.testing.assert_array_equal(fitted.predict(X), single.predict(X))


def test_a_subclass_keeps_its_own_fit():
    class Doubling(DofPPRRegressor):
        def fit(self, X, y):
            return super().fit(X, 2 * y)

    plain, doubled = (
        fit_groups(kind(), FRAME, **COLUMNS)["east"].model_(DAYS)
        for kind in (DofPPRRegressor, Doubling)
    )
    np.testing.assert_allclose(doubled, 2 * plain)


def test_text_is_read_in_each_groups_own_layout():
    layouts = np.where(FRAME["site"] == "east", "%d/%m/%Y", "%m/%d/%Y")
    frame = FRAME.assign(day=list(map(pd.Timestamp.strftime, FRAME["day"], layouts)))
    assert_like_single_fits(fit_groups(DofPPRRegressor(), frame, **COLUMNS))
