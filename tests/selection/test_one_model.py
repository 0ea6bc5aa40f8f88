"""Where the rule has made degrees cheaper or the noise even, every view of the fit
still shows the model that it chose."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import ByGroup, DofPPRRegressor, bootstrap_breakpoints
from helpers import assert_same_segments


@pytest.fixture(params=["white", "growing", "spiky"])
def noise(request):
    return request.param


@pytest.fixture(params=[120, 400])
def series(request, noise):
    """The first draw in which cheaper degrees change the model."""
    t = np.linspace(0, 1, request.param)
    for rng in map(np.random.default_rng, range(20)):
        errors = rng.normal(size=len(t))
        if noise == "growing":
            errors *= 0.1 + 2 * t**2
        if noise == "spiky":
            errors[rng.choice(len(t), len(t) // 25)] += 12
        y = np.where(t < 0.5, 2 * np.sin(12 * t), 15 + 3 * np.sin(7 * t)) + errors
        if DofPPRRegressor().fit(t, y).degree_cost_ < 1:
            return t, y
    pytest.fail("degrees never became cheaper")


@pytest.fixture
def fitted(series, noise):
    fitted = DofPPRRegressor().fit(*series)
    assert (fitted._record.evening == "none") == (noise == "white")
    return fitted


def test_the_path_holds_the_model_at_its_penalty(series, fitted):
    model = fitted.path_.model(gamma=fitted.gamma_)
    assert_array_equal(model.changepoints, fitted.changepoints_)
    assert_allclose(model(series[0]), fitted.model_(series[0]), atol=1e-8)
    assert fitted.path_.gamma_ose == fitted.gamma_


@pytest.mark.parametrize("sensitivity", [0.2, 6])
def test_sensitivity_walks_that_path(series, fitted, sensitivity):
    other = DofPPRRegressor(sensitivity=sensitivity).fit(*series)
    assert other.gamma_ == pytest.approx(fitted.gamma_ / sensitivity)
    model = fitted.path_.model(gamma=other.gamma_)
    assert_array_equal(model.changepoints, other.changepoints_)
    assert_array_equal(model.degrees, other.degrees_)


def test_a_cap_changes_no_price(series, fitted):
    assert_same_segments(DofPPRRegressor(nu_total=fitted.nu_).fit(*series), fitted)
    capped = DofPPRRegressor(nu_total=3).fit(*series)
    assert (capped.gamma_, capped.degree_cost_) == (fitted.gamma_, fitted.degree_cost_)
    assert capped.nu_ <= 3


def test_a_stream_keeps_the_prices(series, fitted):
    t, y = series
    growing = DofPPRRegressor().partial_fit(t, y)
    growing.partial_fit([1.001], fitted.model_([1.001]))
    assert (growing.gamma_, growing.degree_cost_) == (
        fitted.gamma_,
        fitted.degree_cost_,
    )
    assert_array_equal(growing.changepoints_, fitted.changepoints_)
    # The new row moves the variance function a little, which may tip a near tie.
    near = [fitted.path_.model(gamma=fitted.gamma_ * one) for one in (0.9, 1, 1.1)]
    assert list(growing.degrees_) in [list(one.degrees) for one in near]


def test_the_bootstrap_finds_the_same_breaks(series, fitted):
    found = bootstrap_breakpoints(fitted, *series, n_resamples=20, random_state=0)
    assert np.abs(fitted.breakpoints_ - 0.5).min() < 0.01
    assert_allclose([found.low, found.high], [fitted.breakpoints_] * 2, atol=0.02)


def test_a_group_is_fitted_as_it_is_alone(series, fitted):
    X = pd.DataFrame({"shop": "a", "t": series[0]})
    own = ByGroup(DofPPRRegressor(), "shop").fit(X, series[1]).estimators_["a"]
    assert_same_segments(own, fitted)


def test_a_stored_fit_has_the_same_band_and_path(series, fitted):
    opened, t = pickle.loads(pickle.dumps(fitted)), series[0]
    assert_allclose(*(one.predict(t, return_std=True) for one in (opened, fitted)))
    assert_allclose(opened.path_.gammas, fitted.path_.gammas)


@pytest.mark.parametrize("noise", ["white"])
def test_in_even_noise_the_two_prices_repeat_the_model(series, fitted):
    again = DofPPRRegressor(fitted.gamma_, degree_cost=fitted.degree_cost_)
    assert_same_segments(again.fit(*series), fitted)
