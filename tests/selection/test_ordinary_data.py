"""Series on which anyone can tell the right answer."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from dofppr import DofPPRRegressor, detect_changepoints
from dofppr.metrics import f1_score

pytestmark = pytest.mark.filterwarnings("error")
both_rules = pytest.mark.parametrize("rule", ["ose", "robust"])
T = np.arange(100)


def draws(count):
    return map(np.random.default_rng, range(count))


@both_rules
@pytest.mark.parametrize(
    ("levels", "lengths"),
    [
        ([0, 10, 110], [30, 40, 30]),
        ([0, 1, 0], [4, 4, 4]),
        ([5, 9], [8, 2]),
        ([9, 5], [2, 8]),
        ([1e-3, 2e-3, 1e6], [50, 50, 50]),
        ([0, 1], [3, 3]),
    ],
)
def test_noiseless_steps(rule, levels, lengths):
    found = detect_changepoints(np.repeat(levels, lengths), gamma=rule)
    assert_array_equal(found, np.cumsum(lengths)[:-1])


@both_rules
@pytest.mark.parametrize("large", [50, 1e6])
def test_a_large_step_hides_no_small_one(rule, large):
    signal = 10 * (T >= 30) + large * (T >= 70)
    found = [detect_changepoints(rng.normal(signal), gamma=rule) for rng in draws(100)]
    assert sum({30, 70} <= set(one) for one in found) >= 98


@pytest.mark.parametrize("spike", [20, -1e4])
def test_a_spike_hides_no_step(spike):
    found = exact = 0
    for rng in draws(100):
        y = rng.normal(5 * (T >= 43) + spike * (T == 10))
        found += np.isin(detect_changepoints(y), [42, 43, 44]).any()
        robust = DofPPRRegressor("robust").fit(T, y)
        exact += (robust.changepoints_.tolist(), robust.outliers_.tolist()) == (
            [43],
            [10],
        )
    assert found == 100
    # Noise moves a step of 5 deviations by a row in 1.2% of draws, under any rule.
    assert exact >= 95


@both_rules
def test_a_curve_is_followed_beside_a_large_step(rule):
    s = np.arange(200)
    y = np.sin(s / 15) + 100 * (s >= 100)
    assert_allclose(DofPPRRegressor(rule).fit(s, y).predict(s), y, atol=0.02)


@both_rules
def test_two_lines_in_fifteen_points(rule):
    x = np.arange(1, 16)
    y = np.round(np.where(x <= 6, 3 + 2 * x, 15 + 13.888 * (x - 6)), 2)
    fitted = DofPPRRegressor(rule).fit(x, y)
    assert fitted.degrees_.tolist() == [1, 1]
    assert_allclose(fitted.predict(x), y, atol=0.01)


@both_rules
@pytest.mark.parametrize(("times", "each"), [(5, 30), (2, 30), (3, 4)])
def test_replicates_are_evidence(rule, times, each):
    x, alarms = np.repeat(np.arange(times), each), 0
    signal = 20 * (x >= times // 2)
    for rng in draws(100):
        noise = rng.normal(size=len(x))
        assert_allclose(
            DofPPRRegressor(rule).fit(x, signal + noise).predict(x), signal, atol=2.5
        )
        alarms += DofPPRRegressor(rule).fit(x, noise).nu_ > 1
    assert alarms <= 5


@both_rules
def test_replicates_of_coarse_readings(rule):
    x = np.repeat(np.arange(6), 40)
    for rng in draws(10):
        y = rng.random(240) < np.where(x < 3, 0.1, 0.9)
        assert detect_changepoints(y, x, gamma=rule).tolist() == [120]


@both_rules
def test_precise_replicates_do_not_make_each_time_a_change(rule):
    x = np.repeat(T, 3)
    for rng in draws(5):
        y = rng.normal(5 * (T >= 50))[x] + rng.normal(0, 0.01, 300)
        assert detect_changepoints(y, x, gamma=rule).tolist() == [150]


@both_rules
def test_a_trend_in_slow_noise_is_followed(rule):
    signal = np.interp(T, [0, 27, 60, 90, 99], [115, 178, 195, 215, 200])
    for rng in draws(50):
        y = signal + 1.5 * lfilter([1], [1, -0.9], rng.normal(size=100))
        error = DofPPRRegressor(rule).fit(T, y).predict(T) - signal
        assert np.mean(error**2) < signal.var() / 10


@both_rules
def test_a_drop_in_a_random_walk(rule):
    for rng in draws(20):
        y = rng.normal(size=250).cumsum() - 25 * (np.arange(250) >= 120)
        found = detect_changepoints(y, gamma=rule)
        assert 120 in found
        assert len(found) <= 6


def test_levels_with_uneven_noise_and_an_outlier():
    signal = np.select([T < 15, T < 71], [26_700, 23_700], 27_500 + 10 * (T - 71))
    for rng in draws(20):
        y = rng.normal(signal, np.where(T < 71, 150, 350))
        y[10] = 15_700
        found = detect_changepoints(y, gamma="robust", min_segment_length=5)
        assert {15, 71} <= set(found)
        assert len(found) <= 3


@both_rules
@pytest.mark.parametrize("n", [8, 12, 20, 30])
def test_short_white_noise(rule, n):
    found = [detect_changepoints(rng.normal(size=n), gamma=rule) for rng in draws(200)]
    assert np.mean(list(map(len, found)) > np.zeros(200)) <= 0.05


@both_rules
def test_a_cycle_is_no_change(rule):
    cycle = 20 * np.sin(np.arange(220) * np.pi / 6)
    for rng in draws(20):
        assert len(detect_changepoints(rng.normal(cycle, 4), gamma=rule)) == 0


@both_rules
@pytest.mark.parametrize("length", [3, 5])
def test_dense_steps(rule, length):
    scores = []
    for rng in draws(10):
        levels = np.cumsum(rng.uniform(5, 8, 40) * rng.choice([-1, 1], 40))
        found = detect_changepoints(rng.normal(np.repeat(levels, length)), gamma=rule)
        scores.append(f1_score(length * np.arange(1, 40), found, margin=1))
    assert np.mean(scores) > (0.9 if rule == "robust" else 0.8)


@both_rules
def test_steps_in_correlated_noise(rule):
    signal, scores = np.repeat([0, 5, 0], 200), []
    for rng in draws(10):
        y = signal + lfilter([1], [1, -0.7], rng.normal(size=600))
        scores.append(f1_score([200, 400], detect_changepoints(y, gamma=rule)))
    assert np.mean(scores) >= 0.95


def test_heavy_tails_are_no_change():
    robust = partial(detect_changepoints, gamma="robust")
    assert sum(len(robust(rng.standard_t(3, 300))) > 0 for rng in draws(60)) <= 6


def test_a_burst_is_not_overfitted_and_a_pulse_is_kept():
    s, extra = np.arange(600), 0
    for rng in draws(10):
        y = rng.normal(4 * (s >= 400), np.where(np.abs(s - 200) < 30, 8, 1))
        found = detect_changepoints(y, gamma="robust")
        assert np.abs(found - 400).min() <= 1
        extra += len(found) - 1
        pulse = rng.normal(8 * np.isin(s, range(300, 304)))
        assert detect_changepoints(pulse, gamma="robust").tolist() == [300, 304]
    assert extra <= 5


@pytest.mark.parametrize("seed", range(6))
def test_robust_is_the_same_without_the_path(seed):
    rng = np.random.default_rng(seed)
    noise = [
        rng.normal(size=300),
        rng.standard_t(2, 300),
        rng.normal(size=300).cumsum(),
    ]
    y = noise[seed % 3] + np.repeat(rng.normal(0, 5, 6), 50)
    with_path, without = (
        DofPPRRegressor("robust", compute_path=flag).fit(range(300), y)
        for flag in (True, False)
    )
    assert with_path.gamma_ == without.gamma_
    assert with_path.model_.to_dict() == without.model_.to_dict()
