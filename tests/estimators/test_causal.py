import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr.segment_models import BasisLeastSquares, LeastAbsoluteDeviation
from helpers import random_series, three_segments

pytestmark = pytest.mark.filterwarnings("error")
FEATURES = ["segment", "time_since_change", "degree", "jump", "trend", "slope"]
T, Y = three_segments()
FRAME = pd.DataFrame({"t": T, "sensor": Y})


def causal(gamma=1.0, **options):
    return DofPPRChangepointDetector(
        gamma, causal=True, **{"features": FEATURES} | options
    )


def by_refitting(detector, t, y, w, time):
    """The features at one time, from a fit to the rows before it."""
    past = t < time
    length = min(detector.min_segment_length, len(np.unique(t[past])))
    plain = clone(detector).set_params(causal=False, min_segment_length=length)
    if plain.extrapolation == "auto":  # one step is within any segment's reach
        plain.set_params(extrapolation="continue")
    row = plain.fit(t[past], y[past], w[past]).transform([time])[0]
    last = past & (t >= (t[past][plain.changepoints_[-1]] if row[0] else t.min()))
    allowed = max(len(np.unique(t[last])) // 5, 2)
    if row[2] + 1 > allowed and detector.segment_model is None:
        days = (np.r_[t[last], time] - time) / (
            np.timedelta64(1, "D") if t.dtype.kind == "M" else 1
        )
        guarded = [
            Polynomial.fit(days[:-1], one, allowed - 1, w=np.sqrt(w[last]))
            for one in y[last].reshape(last.sum(), -1).T
        ]
        row[-2 * len(guarded) :] = [f(0) for f in guarded] + [
            f.deriv()(0) for f in guarded
        ]
    return row


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gamma": 0.1},
        {"min_segment_length": 6, "breakpoint_rule": "midpoint"},
        {"segment_penalty": 2, "compute_path": False},
        {"max_degree": 1, "extrapolation": "constant"},
        {"max_degree": 1, "extrapolation": "linear"},
        {"segment_model": LeastAbsoluteDeviation()},
        {"segment_model": BasisLeastSquares([np.ones_like, np.sin])},
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("kind", ["plain", "dates with ties and channels"])
def test_equals_fitting_each_prefix(options, kind):
    t, y, w = random_series(0, 70, "noisy")
    if kind != "plain":
        order = np.arange(70) * 3 % 70
        hours = (np.floor(t * 0.7) * 5).astype("m8[h]")
        t, w = (np.datetime64("2020-01-01T00") + hours)[order], w[order]
        y = np.c_[y, np.sin(y * 9) + y][order]
    detector = causal(**options)
    features = detector.fit(t, y, w).transform(t)
    for time, row in list(zip(t, features, strict=True))[::2]:
        if time > t.min():
            expected, slopes = by_refitting(detector, t, y, w, time), -(y.size // 70)
            assert_allclose(row[:slopes], expected[:slopes], rtol=1e-5, atol=1e-5)
            # A slope is shrunk: it lies between 0 and that of the fit.
            half = expected[slopes:] / 2
            assert all(abs(row[slopes:] - half) <= 1.0001 * abs(half) + 1e-5)


def test_a_slope_is_shrunk_by_its_uncertainty():
    t = np.arange(400.0)
    signal, noise = np.where(t < 100, 30, t - 100), np.sin(t**2)

    def shares(level, unit=1):
        y = unit * (signal + level * noise)
        detector = causal(10.0 * unit**2, max_degree=1, features=["slope"]).fit(t, y)
        plain = [np.polyfit(t[100:stop], y[100:stop], 1)[0] for stop in (107, 115, 400)]
        return detector.transform([107, 115, 400])[:, 0] / plain

    young, older, old = shares(1)
    assert 0.1 < young < 0.6 < older < 0.95 < 0.999 < old < 1
    assert_allclose(shares(1, unit=1e6), shares(1))
    assert_allclose(shares(0), 1)


@pytest.mark.usefixtures("noise_as_it_is")
def test_the_default_rule_is_the_regressors():
    detector = causal("ose").fit(T, Y)
    assert detector.gamma_ == DofPPRRegressor(degree_cost=1).fit(T, Y).gamma_
    assert not len(detector.fit(T, Y + 9 * (T == 20)).outliers_)


def test_a_young_segment_is_tame():
    t = np.arange(46.0)
    y = np.r_[np.zeros(40), 30, 0, 10, 0, 40, 140]
    detector = causal(1e-6, min_segment_length=6, features=["degree", "trend"]).fit(
        t, y
    )
    degree, trend = detector.transform([46])[0]
    assert degree == 4
    assert_allclose(trend, Polynomial.fit(t[40:], y[40:], 1)(46))


def test_the_first_row_has_its_own_signal_for_a_trend():
    features = causal().fit(T, Y).transform([-5, 0])
    assert_array_equal(features, [[0, 0, 0, 0, Y[0], 0]] * 2)


@given(
    seed=st.integers(0, 10**6),
    kept=st.integers(1, 110),
    kind=st.sampled_from(["noisy", "tied", "tied runs"]),
    policy=st.sampled_from(["keep", "omit"]),
    scale=st.sampled_from([0, 1, 1e4]),
)
def test_later_samples_change_no_earlier_feature(seed, kept, kind, policy, scale):
    t, y, w = random_series(seed, 120, kind)
    rng = np.random.default_rng(seed)
    y[rng.choice(120, 8)] += 20
    other = np.r_[y[:kept], rng.normal(0, scale, 120 - kept)]
    first, second = (
        causal(2, outlier_policy=policy).fit(t, one, w).transform(t[: kept + 1])
        for one in (y, other)
    )
    assert_allclose(first, second, rtol=1e-9, atol=1e-9)


def test_a_spike_is_ignored_and_a_step_waits_for_two_samples():
    y = np.random.default_rng(0).normal(30 * (T >= 60) + 50 * (T == 30))
    detector = causal("robust", features=["segment", "trend"])
    segment, trend = detector.fit_transform(T, y).T
    assert_array_equal(segment, T >= 63)
    assert np.abs(trend[10:63]).max() < 1


@pytest.mark.parametrize("policy", ["keep", "omit"])
@pytest.mark.parametrize("indexed", [False, True])
def test_later_rows_continue_the_signal_and_leave_the_estimator_alone(policy, indexed):
    X = FRAME.set_index("t") if indexed else FRAME
    options = {"time_column": None if indexed else "t", "signal_column": "sensor"}
    detector = causal(0.5, outlier_policy=policy, **options)
    expected = clone(detector).fit_transform(X)
    stored = pickle.dumps(detector.fit(X[:45] if not indexed else X.iloc[:45]))
    for one in detector, detector, pickle.loads(stored):
        assert_allclose(one.transform(X.iloc[::-1])[::-1], expected, atol=1e-9)
        assert_allclose(one.transform(X.iloc[45:]), expected[45:], atol=1e-9)
    assert pickle.dumps(detector) == stored
    assert expected[-1, 0] == 2


def test_gaps_in_later_rows_follow_the_nan_policy():
    detector = causal(0.5, time_column="t", signal_column="sensor").fit(FRAME[:45])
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
    target, options = (
        rng.normal(wear, 0.4),
        {"cv": TimeSeriesSplit(3), "scoring": "neg_mean_squared_error"},
    )
    features = ["trend", "slope", "time_since_change"]
    detector = causal("ose", features=features, time_column="t", signal_column="sensor")
    ours = cross_val_score(make_pipeline(detector, Ridge()), X, target, **options)
    rolling = X[["sensor"]].rolling(10, min_periods=1).mean().shift().bfill()
    assert (
        ours.mean() / cross_val_score(Ridge(), rolling, target, **options).mean() < 0.9
    )


def test_what_is_refused():
    with pytest.raises(ValueError, match=r"causal=True.*nu_total"):
        causal(nu_total=4).fit(T, Y)
    with pytest.raises(ValueError, match="outside the fitted range"):
        causal(extrapolation="error").fit(T, Y).transform([90])
