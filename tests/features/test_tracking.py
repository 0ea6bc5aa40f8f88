"""The filter behind causal features."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import DofPPRChangepointDetector
from dofppr._averaging import tracking
from dofppr._fit.features import FEATURES

pytestmark = pytest.mark.filterwarnings("error")
T = np.arange(300.0)
NOISE = np.random.default_rng(0).normal(size=300)


def features(y, names=FEATURES, t=T, **options):
    detector = DofPPRChangepointDetector(causal=True, features=names, **options)
    return detector.fit_transform(t, y)


def test_with_one_kind_it_is_a_bayesian_line(monkeypatch):
    only_lines = np.array([[1e-300, 0, 0, 50, 0, -1, 1, 0], [0, 1, 0, 0, 0, -1, 1, 0]])
    monkeypatch.setattr(tracking, "KINDS", only_lines)
    y = 0.2 * T[:9] + NOISE[:9]
    found = features(y, ["trend", "slope"], T[:9])
    for stop in range(2, 9):
        design = np.c_[np.ones(stop), T[:stop]]
        precision = design.T @ design + np.diag([0, 50.0**-2])
        level, slope = np.linalg.solve(precision, design.T @ y[:stop])
        assert_allclose(found[stop], [level + slope * stop, slope])


def test_with_one_gain_it_is_exponential_smoothing(monkeypatch):
    wandering = [[1e-300, 0, 0, 0, 0, 0.4, 0, 0], [0, 1, 0, 0, 0, -1, 1, 0]]
    monkeypatch.setattr(tracking, "KINDS", np.array(wandering))
    expected = pd.Series(NOISE).ewm(alpha=0.4).mean().shift()
    assert_allclose(features(NOISE, ["trend"])[60:, 0], expected[60:], atol=1e-9)


def test_a_random_walk_is_forecast_as_well_as_by_its_last_value():
    walks = np.random.default_rng(2).normal(size=(10, 300)).cumsum(axis=1)
    errors = [features(y, ["trend"], seasonality=[])[1:, 0] - y[1:] for y in walks]
    assert np.mean(np.square(errors)) < 1.08 * np.mean(np.diff(walks) ** 2)


@pytest.mark.parametrize("deviation", [0.3, 1])
def test_rounded_readings_have_no_changes(deviation):
    noises = np.random.default_rng(3).normal(391, deviation, (300, 150)).round()
    options = {"t": T[:150], "gamma": 1e3, "seasonality": []}
    assert max(features(y, ["segment"], **options)[-1, 0] for y in noises) < 3


def test_sensitivity_says_how_readily_a_change_is_followed():
    y = NOISE + 2.5 * (T >= 200)
    trends = [features(y, ["trend"], sensitivity=one)[:, 0] for one in (0.3, 1, 3)]
    assert (np.diff([one[201:206].mean() for one in trends]) > 0).all()
    assert (np.diff([np.diff(one[20:200]).std() for one in trends]) > 0).all()


def test_spikes_are_soon_known_for_what_they_are():
    y = NOISE + 50 * (T % 40 == 30)
    assert np.abs(features(y, ["trend"], seasonality=[])[100:]).max() < 3


def test_joined_pieces_never_jump_and_lines_always_slope():
    y = NOISE + 8 * (T >= 200)
    assert not features(y, ["jump"], continuity="joined").any()
    lines, free = (features(y, ["slope"], degrees=one)[20:199] for one in (1, None))
    assert np.abs(lines).mean() > 2 * np.abs(free).mean()


def test_they_beat_every_rolling_mean():
    rng = np.random.default_rng(1)
    steps = np.repeat(rng.normal(0, 3, 20), 75)
    ramps = np.cumsum(np.repeat(rng.normal(0, 0.05, 20), 75))
    for signal in steps, ramps, steps + ramps:
        y = pd.Series(rng.normal(signal))
        trend = features(y.to_numpy(), ["trend"], y.index, seasonality=[])[:, 0]
        rolling = (y.rolling(window).mean().shift() for window in (3, 5, 10, 20))
        least = min(np.mean((one - signal)[50:] ** 2) for one in rolling)
        assert np.mean((trend - signal)[50:] ** 2) < 0.9 * least


def test_they_find_a_step_and_a_faint_slope():
    names = ["segment", "time_since_change", "trend", "jump"]
    segment, age, trend, jump = features(NOISE + 8 * (T >= 200), names)[[199, 230]].T
    assert_allclose(
        [np.diff(segment)[0], age[1], trend[1], jump[1]], [1, 30.5, 8, 8], rtol=0.25
    )
    assert 0.001 < features(NOISE + 0.004 * T, ["slope"])[150:].mean() < 0.008


def test_they_are_free_of_units():
    y = NOISE + 4 * (T >= 100) + 0.03 * T
    other = features(5 - 1e4 * y, t=60 * T + 7) - [0, 0, 5, 0, 0, 0, 0, 0, 5]
    units = [1, 60, -1e4, -1e4 / 60, 1, -1e4, -1e4, 1, -1e4]
    assert_allclose(other / units, features(y), atol=1e-7)


@pytest.mark.parametrize(
    "y", [0 * T, 0 * T + 7, 5.0 * (T >= 50), 2 * T, 1e100 * (T // 90)]
)
def test_exact_data_are_followed(y):
    trend = features(y, ["trend"], seasonality=[])[:, 0]
    assert_allclose(trend[[40, 70, 250]], y[[40, 70, 250]], atol=1e-3 * np.ptp(y))


def test_constants_have_no_slope_and_a_known_break_begins_anew():
    y = NOISE + 0.05 * T
    assert not features(y, ["slope", "degree"], max_degree=0).any()
    age = features(y, ["time_since_change"], known_breakpoints=99.5)
    assert_allclose(age[101], 1.5)


def test_later_rows_go_on_from_the_training_rows():
    frame = pd.DataFrame({"t": T, "y": NOISE + 4 * (T >= 200)})
    options = {"time_column": "t", "signal_column": "y", "features": FEATURES}
    detector = DofPPRChangepointDetector(**options)
    later = detector.fit(frame[:150]).transform(frame[150:])
    assert_array_equal(later, detector.fit_transform(frame)[150:])
