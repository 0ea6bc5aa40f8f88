"""Uneven noise and heavy tails are not cut into pieces."""

import numpy as np
import pytest
from scipy.signal import lfilter

from dofppr import DofPPRRegressor
from dofppr._selection import even_noise
from helpers import family_of

DRAWS = [np.random.SeedSequence([7, seed]) for seed in range(20)]


def share_right(is_right):
    return np.mean([is_right(np.random.default_rng(seed)) for seed in DRAWS])


def noise_of(t, y, weighs=True):
    return even_noise(family_of(t, y).samples, weighs)


@pytest.mark.parametrize("size", [30, 100, 1000])
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_clean_series_are_left_alone(size, correlation):
    def is_right(rng):
        t = np.sort(rng.uniform(0, 1, size))
        noise = lfilter([1], [1, -correlation], rng.normal(size=size))
        return noise_of(t, 3 * np.sin(5 * t) + 8 * (t > 0.6) + noise) is None

    assert share_right(is_right) >= 0.85


def test_the_variance_function_is_near_the_truth():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 3000)
    variances = (1.3 + np.sin(9 * t)) ** 2
    found = noise_of(t, rng.normal(5 * t, np.sqrt(variances))).variances
    errors = np.log(found * variances.mean() / variances)
    assert np.quantile(np.abs(errors), 0.9) < 0.5


def test_spikes_are_clipped_and_a_level_of_three_rows_is_not():
    t, y = np.arange(200), np.random.default_rng(0).normal(size=200)
    y[[20, 90, 91, 150, 151, 152]] += 25
    found = noise_of(t, y, weighs=False)
    assert np.flatnonzero(y > found.highs[:, 0] + 5).tolist() == [20, 90, 91]


def test_the_fit_is_a_mean_of_the_callers_values():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(size=1000), rng.lognormal(0, 1.5, 1000)
    fitted = DofPPRRegressor().fit(x, y)
    assert fitted.n_segments_ == 1
    assert fitted.predict(x).mean() == pytest.approx(y.mean())


def test_the_band_widens_with_the_noise():
    def is_right(rng):
        x = np.linspace(1, 10, 1000)
        fitted = DofPPRRegressor().fit(x, rng.normal(2 * x, 0.3 * x))
        deviations = fitted.predict([2, 5, 9], return_std=True)[1]
        return deviations == pytest.approx([0.6, 1.5, 2.7], rel=0.25)

    assert share_right(is_right) >= 0.85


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
