"""`extrapolation="forecast"`, and the band beyond the data in every mode."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from dofppr import DofPPRRegressor
from helpers import three_segments

pytestmark = pytest.mark.filterwarnings("ignore:The series has a strong cycle")
T = np.arange(150.0)
PAST, LATER = slice(120), slice(120, None)
SERIES = {
    "walk": lambda e: np.cumsum(e[0]),
    "drifting walk in noise": lambda e: np.cumsum(e[0] + 0.5) + 2 * e[1],
    "wandering slope": lambda e: np.cumsum(lfilter([1], [1, -0.9], e[0])),
    "rare steps": lambda e: np.cumsum(8 * e[0] * (e[2] > 1.8)) + e[1],
}


def forecaster(**options):
    return DofPPRRegressor(extrapolation="forecast", **options)


def draws(name, count=40):
    return map(SERIES[name], np.random.default_rng(0).normal(size=(count, 3, 150)))


@pytest.mark.parametrize("name", SERIES)
def test_it_beats_the_default_and_keeps_up_with_the_last_value(name):
    errors = []
    for y in draws(name):
        fits = (one.fit(T[PAST], y[PAST]) for one in (forecaster(), DofPPRRegressor()))
        values = [*(one.predict(T[LATER]) for one in fits), np.full(30, y[119])]
        errors.append(np.abs(values - y[LATER]).mean(axis=1))
    ours, default, last = np.mean(errors, axis=0)
    assert ours < 1.1 * last
    assert ours < 1.02 * default


@pytest.mark.parametrize("mode", ["forecast", "continue", "linear", "constant"])
@pytest.mark.parametrize("name", SERIES)
def test_the_band_covers_later_and_earlier_rows(name, mode):
    scores = []
    for y in draws(name, 25):
        fitted = DofPPRRegressor(extrapolation=mode).fit(T[15:-15], y[15:-15])
        values, deviations = fitted.predict(T, return_std=True)
        scores.append((np.abs(y - values) / deviations)[np.r_[:15, -15:0]])
    assert np.mean(np.array(scores) < 1.96) > 0.87
    assert np.mean(np.array(scores) < 0.1) < 0.5  # nor is it wide for the sake of it


@pytest.mark.parametrize("start", [0, 60])
@pytest.mark.parametrize("noise", [0, 1])
def test_a_long_segment_that_fits_gives_its_tangent(start, noise):
    y = np.random.default_rng(0).normal(np.where(start > T, 50, 0.3 * T), noise)
    fitted, new = forecaster().fit(T, y), [149.5, 160, 230 if start and noise else 1000]
    line = np.polynomial.Polynomial.fit(T[start:], y[start:], 1)
    assert_allclose(fitted.predict(new), line(np.array(new)), rtol=1e-7 + 2e-3 * noise)


def test_on_a_line_the_band_is_nearly_that_of_least_squares():
    y = np.random.default_rng(0).normal(0.3 * T)
    _, deviation = forecaster().fit(T, y).predict(160, return_std=True)
    assert 1 < deviation / np.std(y - 0.3 * T) < 1.3


def test_a_short_curved_end_does_not_run_away():
    y = np.r_[np.zeros(142), (T[:8] - 2) ** 3 / 10] + 0.05 * np.sin(T**2)
    continued = DofPPRRegressor(0.2, extrapolation="continue").fit(T, y)
    values, deviations = continued.predict([180], return_std=True)
    assert 1000 < values < 2 * deviations
    assert y[-1] / 2 < forecaster().fit(T, y).predict(180) < 10 * y[-1]


def test_the_model_and_the_values_inside_are_those_of_linear():
    t, y = three_segments()
    fitted = forecaster().fit(t[:65], y[:65])
    linear = DofPPRRegressor(extrapolation="linear").fit(t[:65], y[:65])
    assert fitted.model_.to_dict() == linear.model_.to_dict()
    assert_array_equal(fitted.predict(t[:65], True), linear.predict(t[:65], True))


def test_a_horizon_is_elapsed_time():
    """Four rows a step, at first, must not make the drift four times slower."""
    t = np.r_[np.arange(0, 100, 0.25), np.arange(100.0, 200)]
    steps = np.random.default_rng(0).normal(size=500) * np.diff(t, prepend=0) ** 0.5
    y = 2 * t + np.cumsum(steps)
    values, deviations = forecaster().fit(t, y).predict([224], return_std=True)
    assert_allclose(values - y[-1], 50, rtol=0.1)
    assert 4 < deviations < 8


def test_the_season_and_the_covariate_go_on():
    rng = np.random.default_rng(0)
    X = np.c_[T, rng.normal(100, 1, 150)]
    shared = 10 * np.sin(T * np.pi / 6) + 5 * X[:, 1]
    y = shared + np.cumsum(rng.normal(0, 0.3, 150))
    fitted = forecaster(seasonality=12, covariates=[1]).fit(X[PAST], y[PAST])
    values, deviations = fitted.predict(X[LATER], return_std=True)
    assert np.std(values - shared[LATER]) < 0.5
    assert deviations[0] < 1 < deviations[-1] < 4
