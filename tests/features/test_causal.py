"""When features are causal, and which rows they draw on."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_squared_error, r2_score
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr._fit.features import FEATURES
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import three_segments

pytestmark = pytest.mark.filterwarnings("error")
T, Y = three_segments()
FRAME = pd.DataFrame({"t": T, "sensor": Y})


def plain(**options):
    return DofPPRChangepointDetector(time_column="t", signal_column="sensor", **options)


def test_they_are_causal_where_x_holds_the_signal():
    whole, causal = (
        DofPPRChangepointDetector(causal=one).fit_transform(T, Y)
        for one in (False, True)
    )
    assert not np.allclose(whole, causal)
    assert_array_equal(DofPPRChangepointDetector().fit_transform(T, Y), whole)
    assert_array_equal(plain().fit_transform(FRAME, -Y), causal)
    assert_array_equal(plain(causal=False).fit_transform(FRAME), whole)
    stored = pickle.dumps(DofPPRChangepointDetector().fit(pd.Series(Y, T)))
    assert_array_equal(pickle.loads(stored).transform(T), causal)


def test_the_model_does_not_depend_on_causal_nor_the_features_on_the_model():
    y = Y + 9 * (T == 20)
    models = [
        DofPPRChangepointDetector(causal=one).fit(T, y).model_.to_dict()
        for one in ("auto", True, False)
    ]
    assert models[0] == models[1] == models[2]
    expected = plain().fit_transform(FRAME)
    for options in {"model_averaging": True}, {"gamma": 1e3}, {"gamma": "robust"}:
        assert_array_equal(plain(**options).fit_transform(FRAME), expected)


def test_a_row_without_a_history_has_the_training_mean_for_a_trend():
    detector = DofPPRChangepointDetector(causal=True, features=FEATURES)
    features = detector.fit(T, Y, 1 + T).transform([-5, 0])
    mean = np.average(Y, weights=1 + T)
    expected = [mean * (name in ("trend", "prediction")) for name in FEATURES]
    assert_allclose(features, [expected] * 2)


def test_the_signal_of_later_rows_is_followed():
    rng = np.random.default_rng(0)
    y = rng.normal(np.repeat([0, 5, -3, 2, 9, -4], 100))
    frame = pd.DataFrame({"t": np.arange(600), "sensor": y})
    model = make_pipeline(plain(), Ridge()).fit(frame[:400], y[:400])
    # The noise gives 1, and the two steps, which nothing foretells, 1.1.
    assert mean_squared_error(y[400:], model.predict(frame[400:])) < 2.3


@pytest.mark.parametrize("indexed", [False, True])
def test_other_rows_join_the_history_and_leave_the_estimator_alone(indexed):
    X = FRAME.set_index("t") if indexed else FRAME
    detector = plain().set_params(time_column=None if indexed else "t")
    expected = clone(detector).fit_transform(X)[1:]
    for is_known in T < 45, T >= 45, T % 3 > 0:
        stored = pickle.dumps(detector.fit(X[is_known]))
        for one in detector, detector, pickle.loads(stored):
            assert_allclose(one.transform(X.iloc[::-1])[-2::-1], expected, atol=1e-9)
            new = one.transform(X[~is_known])[T[~is_known] > 0]
            assert_allclose(new, expected[~is_known[1:]], atol=1e-9)
        assert pickle.dumps(detector) == stored


def test_further_readings_at_a_known_time_count_beside_the_known_ones():
    frame = FRAME.assign(t=T // 3)
    expected = plain().fit_transform(frame)[44:]
    assert_allclose(plain().fit(frame[:44]).transform(frame[44:]), expected, atol=1e-9)


def test_training_rows_keep_their_weights():
    weights = np.where(T == 20, 0, 1 + T % 3)
    detector = plain().fit(FRAME.assign(sensor=Y + 99 * (T == 20)), None, weights)
    expected = plain().fit(FRAME[T != 20], None, weights[T != 20])
    assert_array_equal(
        detector.transform(FRAME.assign(sensor=Y + 99 * (T == 20))),
        expected.transform(FRAME.assign(sensor=np.nan)),
    )


def test_gaps_in_later_rows_follow_the_nan_policy():
    detector = plain().fit(FRAME[:45])
    gappy = FRAME.mask(FRAME.index.isin([3, 50])[:, None] & [False, True])
    with pytest.raises(ValueError, match=r"signal is missing .*position 50\)"):
        detector.transform(gappy)
    gappy.loc[70, "t"] = np.nan
    features = detector.set_params(nan_policy="omit").transform(gappy)
    assert np.flatnonzero(np.isnan(features).any(axis=1)).tolist() == [70]


def test_features_help_on_later_folds():
    rng = np.random.default_rng(0)
    wear = np.concatenate([np.linspace(0, 4, n) for n in (170, 230, 200, 150, 250)])
    X = pd.DataFrame({"t": np.arange(1000), "sensor": rng.normal(wear)})
    target = rng.normal(wear, 0.4)
    options = {"cv": TimeSeriesSplit(3), "scoring": "neg_mean_squared_error"}
    detector = plain(features=["trend", "slope", "time_since_change"])
    ours = cross_val_score(make_pipeline(detector, Ridge()), X, target, **options)
    rolling = X[["sensor"]].rolling(10, min_periods=1).mean().shift().bfill()
    theirs = cross_val_score(Ridge(), rolling, target, **options)
    assert ours.mean() / theirs.mean() < 0.9


@pytest.mark.parametrize("causal", [True, False])
def test_the_season_and_the_prediction(causal):
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=300)
    season, ads = 6 * (days.day_of_week > 4) - 12 / 7, rng.normal(size=300)
    y = rng.normal(20 + season + 2 * ads + 4 * (np.arange(300) > 170))
    frame = pd.DataFrame({"t": days, "sensor": y, "ads": ads})
    features = ["trend", "season", "prediction"]
    detector = plain(seasonality="week", covariates="ads", features=features)
    trend, cycle, prediction = detector.set_params(causal=causal).fit_transform(frame).T
    assert mean_squared_error(cycle[100:], season[100:]) < 0.1
    assert_allclose((prediction - trend - cycle)[100:], 2 * ads[100:], rtol=0.1)
    assert r2_score(y[30:], prediction[30:]) > 0.88


def test_they_use_no_cycle_that_was_not_asked_for():
    frame = FRAME.assign(sensor=Y + 9 * np.sin(T))
    detector = plain(features=["season"]).fit(frame)
    assert detector.periods_.size
    assert not detector.transform(frame).any()


@pytest.mark.parametrize(
    "options",
    [
        {"nu_total": 4},
        {"n_segments": 2},
        {"min_change": 1},
        {"degrees": 2},
        {"degrees": [1, 0]},
        {"distribution": "poisson"},
        {"monotonic": "increasing"},
        {"segment_model": LeastAbsoluteDeviation()},
    ],
    ids=" ".join,
)
def test_what_they_cannot_honour_is_refused_at_transform(options):
    frame = FRAME.assign(sensor=np.abs(5 * Y).round())
    detector = plain(**options).fit(frame)
    assert len(detector.predict(frame)) == len(T)
    with pytest.raises(ValueError, match=f"{next(iter(options))}.*causal=False"):
        detector.transform(frame)
    assert detector.set_params(causal=False).transform(frame).shape == (len(T), 4)


def test_no_extrapolation_is_no_extrapolation():
    detector = DofPPRChangepointDetector(causal=True, extrapolation="error")
    with pytest.raises(ValueError, match="outside the fitted range"):
        detector.fit(T, Y).transform([90])


@pytest.mark.parametrize(
    "estimator", [DofPPRRegressor(), DofPPRChangepointDetector("robust")], ids=repr
)
def test_features_of_the_whole_fit_warn_when_they_must_forecast(estimator):
    estimator.fit(T, Y + 9 * (T % 47 > 14)).transform(T + 0.5)
    with pytest.warns(UserWarning, match="its own y.*signal_column"):
        estimator.transform(T + 90)
    estimator.fit(T, T + Y % 1).transform(T + 90)  # a line does forecast
