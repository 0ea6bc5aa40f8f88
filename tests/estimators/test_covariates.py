"""Seasons and covariates through the estimators' other doors."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from dofppr import (
    ByGroup,
    DofPPRChangepointDetector,
    DofPPRRegressor,
    bootstrap_breakpoints,
    detect_changepoints,
)
from dofppr.plot import plot_components, plot_fit
from dofppr.segment_models import LeastAbsoluteDeviation

pytestmark = pytest.mark.filterwarnings("error")
RNG, T = np.random.default_rng(0), np.arange(210)
X = pd.DataFrame(
    {"ads": RNG.normal(size=210), "day": pd.date_range("2024", periods=210)}
)
TREND = 20 + 5.0 * (T >= 130)
Y = RNG.normal(TREND + 7 * (T % 7 > 4) - 2 + 2 * X["ads"], 0.5)
FRAME = X.assign(sales=Y)
SHARED = {"seasonality": "week", "covariates": ["ads"]}
FITTED = DofPPRRegressor(**SHARED).fit(X, Y)


def test_the_model_and_the_trend_feature_are_the_piecewise_part():
    assert_allclose(FITTED.model_(X["day"]), TREND, atol=0.15)
    assert np.std(FITTED.predict(X) - Y) < 0.55
    detector = DofPPRChangepointDetector(features=["trend"], **SHARED).fit(X, Y)
    assert_array_equal(detector.transform(X)[:, 0], FITTED.model_(X["day"]))
    assert_array_equal(detector.predict(X["day"]), T >= 130)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (X.set_index("day"), {}),
        (pl.from_pandas(X), {}),
        (X.assign(note="text"), {"time_column": "day"}),
        (X.to_numpy(), {"covariates": 0}),
        (X.astype({"ads": str}), {"covariates": np.array(["ads"])}),
    ],
    ids=["index", "polars", "more columns", "array", "text"],
)
def test_every_table_gives_the_same_fit(table, options):
    fitted = DofPPRRegressor(**SHARED | options).fit(table, Y)
    assert_allclose(fitted.predict(table), FITTED.predict(X))


def test_the_functions_take_covariates():
    for found in (
        detect_changepoints(FRAME, time_column="day", **SHARED),
        detect_changepoints(FRAME.set_index("day"), **SHARED),
        detect_changepoints(FRAME[["sales", "ads"]], X["day"], **SHARED),
        detect_changepoints(FRAME[["sales", "ads"]], X[["day"]], **SHARED),
        detect_changepoints(Y, X, **SHARED),
        detect_changepoints(Y, X.set_index("day"), **SHARED),
        detect_changepoints(np.c_[Y, -Y], X.set_index("day"), **SHARED),
    ):
        assert found.tolist() == [130]
    long = pd.concat([FRAME.assign(shop=1), FRAME.assign(shop=2, sales=-Y)])
    panel = ByGroup(clone(FITTED), "shop")
    fits = panel.fit(long[[*X.columns, "shop"]], long["sales"]).estimators_
    assert_allclose([fits[1].coef_, -fits[2].coef_], [FITTED.coef_] * 2)


@pytest.mark.parametrize(
    "column",
    [0.1, 3 - 2 * X["ads"], T % 7 == 2, 5 * T],
    ids=["constant", "collinear", "weekly", "time"],
)
def test_a_covariate_that_adds_nothing_gets_zero(column):
    table = X.assign(extra=column)
    with pytest.warns(UserWarning, match=r"\[1\] of covariates.*coef_ is 0"):
        fitted = clone(FITTED).set_params(covariates=["ads", "extra"]).fit(table, Y)
    assert_allclose(fitted.coef_, [*FITTED.coef_, 0])
    assert_allclose(fitted.predict(table), FITTED.predict(X))
    assert np.isnan(fitted.summary().attrs["coef_se"][1])


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (np.nan, "covariate is missing.*position 3.*nan_policy"),
        (np.inf, "'ads' of X contains infinity"),
        ("many", "'ads' of X must hold numbers.*encode"),
    ],
)
def test_a_bad_covariate_is_named(value, text):
    table = X.assign(ads=[*X["ads"][:3], value, *X["ads"][4:]])
    for call in lambda: clone(FITTED).fit(table, Y), lambda: FITTED.predict(table):
        with pytest.raises(ValueError, match=text):
            call()


def test_a_prediction_needs_the_covariates():
    for times in X["day"], "2024-09-01":
        with pytest.raises(ValueError, match="must hold the covariates"):
            FITTED.predict(times)
    with pytest.raises(ValueError, match="same order"):
        FITTED.predict(X[["day", "ads"]])


@pytest.mark.parametrize("name", SHARED)
def test_a_segment_model_is_refused(name):
    options = {name: SHARED[name], "segment_model": LeastAbsoluteDeviation()}
    with pytest.raises(ValueError, match=f"segment_model.*{name}"):
        DofPPRRegressor(time_column="day", **options).fit(X, Y)


def test_partial_fit_pickle_and_search():
    grown = clone(FITTED).partial_fit(X[:100], Y[:100])
    grown = pickle.loads(pickle.dumps(grown)).partial_fit(X[100:], Y[100:])
    whole = clone(FITTED).set_params(gamma=grown.gamma_).fit(X, Y)
    assert_array_equal(grown.predict(X), whole.predict(X))
    folds = TimeSeriesSplit(2, test_size=20)
    search = GridSearchCV(FITTED, {"seasonality": [[], "week"]}, cv=folds).fit(X, Y)
    assert search.best_params_ == {"seasonality": "week"}


@pytest.mark.parametrize("policy", ["keep", "omit"])
def test_causal_features_estimate_the_shared_terms_from_the_past(policy):
    detector = DofPPRChangepointDetector(
        5, causal=True, time_column="day", signal_column="sales", **SHARED
    ).set_params(outlier_policy=policy)
    features = detector.fit_transform(FRAME)
    assert_allclose(features[140:, 2], TREND[140:], atol=0.6)
    other = FRAME.assign(sales=np.where(T < 100, Y, -Y))
    assert_allclose(detector.fit_transform(other)[1:101], features[1:101])
    later = detector.fit(FRAME[:90]).transform(FRAME[:89:-1])
    assert_allclose(later, features[:89:-1])


def test_the_bootstrap_holds_the_shared_terms():
    y = Y + 40 * (T == 20)
    fitted = DofPPRRegressor("robust", **SHARED).fit(X, y)
    low, high, support = bootstrap_breakpoints(fitted, X, y, n_resamples=20)
    assert X["day"][128] < low[0] < high[0] < X["day"][131]
    assert support.tolist() == [1]
    with pytest.raises(ValueError, match="other data"):
        bootstrap_breakpoints(fitted, X.assign(ads=0), y)


def test_the_components_add_up():
    axes = plot_components(FITTED, X, Y)
    names = [ax.get_ylabel() for ax in axes]
    assert names == ["trend", "season week", "covariates", "residuals"]
    left, residuals = (axes[i].collections[0].get_offsets()[:, 1] for i in (0, 3))
    season, ads = (ax.lines[0].get_ydata() for ax in axes[1:3])
    assert_allclose(left + season + ads, Y)
    assert_allclose(ads, X["ads"] * FITTED.coef_[0])
    assert_allclose(residuals, Y - FITTED.predict(X), atol=1e-12)
    assert len(plot_components(DofPPRRegressor(1).fit(T, TREND), T, TREND)) == 2


def test_the_band_is_that_of_return_std():
    mean, std = FITTED.predict(X, return_std=True)
    for band, factor in (True, 1.959964), (0.5, 0.67449):
        ax = plot_fit(FITTED, X, Y, band=band)
        assert_allclose(ax.lines[0].get_ydata(), mean)
        outline = ax.collections[1].get_paths()[0].vertices[:, 1]
        assert outline.max() == pytest.approx((mean + factor * std).max())
    with pytest.raises(ValueError, match="band"):
        plot_fit(FITTED, X, Y, band=95)


def test_the_bootstrap_refuses_missing_rows():
    longer = pd.concat([X, X[:1]], ignore_index=True)
    with pytest.raises(ValueError, match="signal is missing"):
        bootstrap_breakpoints(FITTED, longer, np.r_[Y, np.nan], n_resamples=2)
