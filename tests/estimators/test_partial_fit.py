import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr._fit import flow
from dofppr._solvers import resuming
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import random_series, three_segments

T, Y = three_segments()
OPTIONS = [
    {},
    {"gamma": "robust", "compute_path": False},
    {"gamma": 2, "min_segment_length": 5},
    {
        "gamma": 0.5,
        "compute_path": False,
        "segment_penalty": 1,
        "outlier_policy": "omit",
    },
    {"nu_total": 6},
    {"gamma": 3, "segment_model": LeastAbsoluteDeviation()},
]


@pytest.mark.usefixtures("noise_as_it_is")
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    seed=st.integers(0, 10**6),
    options=st.sampled_from(OPTIONS),
    kind=st.sampled_from(["noisy", "tied runs"]),
    cuts=st.sets(st.integers(20, 199), min_size=1, max_size=5).map(sorted),
    order=st.sampled_from(["in time", "shuffled", "with ties", "dates"]),
    is_stored=st.booleans(),
)
def test_any_split_gives_the_model_of_one_fit(
    seed, options, kind, cuts, order, is_stored
):
    t, y, w = random_series(seed, 200, kind)
    rng = np.random.default_rng(seed)
    y[rng.choice(200, 3)] += 20
    t = {
        "in time": t,
        "shuffled": rng.permutation(t),
        "with ties": np.floor(t / 1.5),
        "dates": np.datetime64("2020-01-01") - np.arange(200).astype("m8[D]"),
    }[order]
    growing = DofPPRRegressor(**options)
    for rows in np.split(np.arange(200), cuts):
        growing.partial_fit(t[rows], y[rows], w[rows])
        growing = pickle.loads(pickle.dumps(growing)) if is_stored else growing
    policy = "omit" if options.get("gamma") == "robust" else growing.outlier_policy
    whole = (
        clone(growing)
        .set_params(
            gamma=growing.gamma_,
            degree_cost=growing.degree_cost_,
            outlier_policy=policy,
        )
        .fit(t, y, w)
    )
    assert growing.model_.to_dict() == whole.model_.to_dict()
    assert_array_equal(growing.outliers_, whole.outliers_)
    assert_array_equal(growing.breakpoints_, whole.breakpoints_)


def test_the_first_call_is_a_fit_and_later_ones_drop_the_path():
    growing = DofPPRRegressor().partial_fit(T[:50], Y[:50])
    gamma = DofPPRRegressor().fit(T[:50], Y[:50]).gamma_
    assert growing.gamma_ == growing.path_.gamma_ose == gamma
    for time, value in zip(T[50:], Y[50:], strict=True):
        growing.partial_fit([time], [value])
        assert time > 58 or growing.gamma_ == gamma
    assert growing.changepoints_.tolist() == [30, 60]
    assert not hasattr(growing, "path_")
    assert growing.fit(T[:20], Y[:20]).n_segments_ == 1


@pytest.mark.parametrize("gamma", [25, "robust"])
def test_later_rows_continue_the_solver(gamma, monkeypatch):
    t = np.arange(3000)
    y = np.random.default_rng(0).normal(5 * (t // 700 % 2))
    growing = DofPPRRegressor(gamma, compute_path=False).partial_fit(t[:2500], y[:2500])
    monkeypatch.setattr(resuming, "new_solver", None)
    for rows in np.split(t[2500:], 5):
        growing.partial_fit(rows, y[rows])
    assert growing.changepoints_.tolist() == [700, 1400, 2100, 2800]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([50, 51], [1, np.nan]), r"signal is missing .*position 1\)"),
        (([50], [[1, 2]]), "2 channel"),
        ((["2020-01-01"], [1]), "fitted on numbers"),
        (([50], [1e200]), "Rescale"),
        (([[50, 1]], [1]), "expecting 1 features"),
    ],
)
def test_a_failed_call_changes_nothing(arguments, message):
    growing = DofPPRRegressor(0.5).partial_fit(T[:50], Y[:50])
    before = pickle.dumps(growing)
    with pytest.raises(ValueError, match=message):
        growing.partial_fit(*arguments)
    assert pickle.dumps(growing) == before
    assert growing.partial_fit(T[50:], Y[50:]).changepoints_.tolist() == [30, 60]


def test_the_rows_are_the_estimators_own():
    t, y = T[:50].copy(), Y[:50].copy()
    growing = DofPPRRegressor(0.5).partial_fit(t, y)
    t[:], y[:] = 0, 0
    assert growing.partial_fit(T[50:], Y[50:]).changepoints_.tolist() == [30, 60]


def test_the_detector_on_a_series_with_gaps():
    series = pd.Series(Y, pd.date_range("2020", periods=90, tz="Asia/Tokyo")).mask(
        T % 9 == 4
    )
    options = {"gamma": 0.5, "nan_policy": "omit", "causal": True}
    growing = DofPPRChangepointDetector(**options)
    for rows in np.split(np.arange(90), [40, 41, 70]):
        growing.partial_fit(series.iloc[rows])
    whole = DofPPRChangepointDetector(**options).fit(series)
    assert growing.breakpoints_.equals(whole.breakpoints_)
    assert_array_equal(growing.transform(series), whole.transform(series))


@pytest.mark.parametrize("rule", ["ose", "robust"])
def test_a_quiet_first_batch_gives_a_penalty_for_its_noise(rule):
    for seed in range(10):
        y = np.random.default_rng(seed).normal(size=100)
        assert DofPPRRegressor(rule).partial_fit(range(100), y).gamma_ > 10 * y.var()


KINDS = pytest.mark.parametrize("kind", [DofPPRRegressor, DofPPRChangepointDetector])


@KINDS
@pytest.mark.parametrize("batch", [7, 200])
@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_a_flat_first_batch_does_not_fix_the_penalty(kind, unit, batch):
    t = np.arange(260)
    y = unit * np.random.default_rng(0).normal(5 + 5 * (t >= 160)) * (t >= 60)
    growing = kind()
    for rows in np.split(t, range(60, 260, batch)):
        growing.partial_fit(rows, y[rows])
    assert growing.changepoints_.tolist() == [60, 160]


@KINDS
@pytest.mark.parametrize("quiet", [60, 900])
def test_the_penalty_follows_noise_that_grows(kind, quiet):
    t = np.arange(1000)
    for seed in range(3):
        y = np.random.default_rng(seed).normal(0, np.where(t < quiet, 1, 3))
        growing = kind()
        for rows in np.split(t, range(60, 1000, 60)):
            growing.partial_fit(rows, y[rows])
        assert growing.n_segments_ <= kind().fit(t, y).n_segments_ + 2


def test_all_choices_together_read_each_row_a_few_times(monkeypatch):
    read, select = [], flow.select_model
    monkeypatch.setattr(
        flow,
        "select_model",
        lambda family, goal: read.append(len(family.samples)) or select(family, goal),
    )
    t = np.arange(3000)
    y = np.random.default_rng(0).normal(9 * (t // 170 % 2), 1.001**t)
    growing = DofPPRRegressor(seasonality=[])
    for rows in np.split(t, 150):
        growing.partial_fit(rows, y[rows])
    assert 3000 < sum(read) <= 21 * 3000


@pytest.mark.parametrize("options", OPTIONS)
def test_a_batch_without_weight_is_as_if_absent(options):
    plain, padded = (DofPPRRegressor(**options).fit(T[:40], Y[:40]) for _ in range(2))
    padded.partial_fit(T[:30], Y[:30], np.zeros(30))
    assert_array_equal(padded.predict(T), plain.predict(T))
    for rows in slice(40, 45), slice(45, 90):
        for one in plain, padded:
            one.partial_fit(T[rows], Y[rows])
        assert padded.gamma_ == plain.gamma_
        assert_array_equal(padded.predict(T), plain.predict(T))
    later = plain.changepoints_ >= 40
    assert_array_equal(padded.changepoints_, plain.changepoints_ + 30 * later)
    with pytest.raises(ValueError, match="sample_weight is all zero"):
        DofPPRRegressor(**options).partial_fit(T, Y, np.zeros(len(T)))


@pytest.mark.parametrize("seed", range(5))
def test_a_monitor_of_steps_alarms_when_the_best_split_first_gains_gamma(seed):
    """That is the generalised likelihood ratio test, which FOCuS computes."""
    y = np.random.default_rng(seed).normal(1.5 * (np.arange(200) >= 120))
    monitor = DofPPRRegressor(20, max_degree=0, seasonality=[])
    for seen in range(1, 201):
        splits, sums = np.arange(1, seen), np.cumsum(y[:seen] - y[:seen].mean())
        gains = sums[:-1] ** 2 * seen / (splits * (seen - splits))
        has_alarm = monitor.partial_fit([seen], [y[seen - 1]]).n_segments_ > 1
        assert has_alarm == (gains > 20).any()
        if has_alarm:
            break
    assert 120 < seen < 160


def test_rows_that_an_overlap_repeats_count_once():
    t = np.arange(60)
    y = np.random.default_rng(0).normal(5 * (t > 30))
    grown = DofPPRRegressor(9).partial_fit(t[:40], y[:40])
    with pytest.warns(UserWarning, match="overlap: 20 of these 40"):
        grown.partial_fit(t[20:], y[20:])
    assert_allclose(grown.predict(t), DofPPRRegressor(9).fit(t, y).predict(t))
