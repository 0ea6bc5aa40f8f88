"""Noise that grows with the time or with the level is not cut into pieces."""

import numpy as np
import pytest
from scipy.signal import lfilter

from dofppr import DofPPRRegressor
from dofppr._noise import fit_variance_function
from dofppr._selection.critical_values import BASE, PER_PLACE
from dofppr._selection.uneven_noise import critical_gain

DRAWS = [np.random.SeedSequence([7, seed]) for seed in range(20)]


def share_right(is_right):
    return np.mean([is_right(np.random.default_rng(seed)) for seed in DRAWS])


def test_the_variance_function_finds_its_driver():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 3000)
    level = 1.1 + np.sin(9 * t)
    variances, gain, kurtosis = fit_variance_function(rng.normal(0, level), t, level)
    assert gain > 100
    assert kurtosis == pytest.approx(3, abs=0.5)
    assert np.quantile(np.abs(np.log(variances / level**2)), 0.9) < 0.4
    assert fit_variance_function(rng.standard_t(4, 3000), t, level).gain < 30


def test_even_noise_has_the_usual_critical_value():
    usual = 4 * (BASE + PER_PLACE * np.log(500))
    assert critical_gain(np.full(500, 4.0)) == pytest.approx(usual)


def test_a_line_in_proportional_noise_stays_whole():
    def is_right(rng):
        x = rng.lognormal(size=800)
        fitted = DofPPRRegressor().fit(x, x * rng.normal(1, 0.2, 800))
        return fitted.degrees_.tolist() == [1]

    assert share_right(is_right) >= 0.85


def test_a_load_has_one_threshold():
    def is_right(rng):
        x = np.linspace(-10, 30, 365)
        y = (8 + 6 * np.maximum(x - 17, 0)) * rng.lognormal(0, 0.2, 365)
        return DofPPRRegressor().fit(x, y).n_segments_ == 2

    assert share_right(is_right) >= 0.85


def test_a_noisy_start_does_not_zigzag():
    def is_right(rng):
        i = np.arange(200)
        y = np.log(np.abs(rng.normal(np.minimum(0.012 * np.exp(0.0525 * i), 1), 0.003)))
        fitted = DofPPRRegressor(continuity="joined", max_degree=1).fit(i, y)
        return abs(fitted.summary()["slope"].max() / 0.0525 - 1) < 0.25

    assert share_right(is_right) >= 0.85


def test_clear_steps_in_growing_noise_are_kept():
    def is_right(rng):
        y = np.repeat([10, 30, 15, 50], 75) * rng.normal(1, 0.1, 300)
        found = DofPPRRegressor().fit(np.arange(300), y).changepoints_
        return len(found) == 3 and np.abs(found - [75, 150, 225]).max() <= 1

    assert share_right(is_right) >= 0.9


@pytest.mark.filterwarnings("error")
def test_a_summary_of_followed_noise_names_the_robust_rule():
    t = np.arange(1500)
    y = 0.01 * t + lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=1500))
    fitted = DofPPRRegressor(seasonality=[]).fit(t, y)
    with pytest.warns(UserWarning, match="gamma='robust'"):
        assert len(fitted.summary()) > 100
    assert len(DofPPRRegressor("robust").fit(t, y).summary()) == 1
    steps = np.random.default_rng(0).normal(np.tile([0, 6], 15).repeat(50))
    assert len(DofPPRRegressor(seasonality=[]).fit(t, steps).summary()) == 30
