"""The noise model, against statsmodels and known processes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.stats import kurtosis
from statsmodels.tsa.arima_process import arma_acf
from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg

from dofppr._common import Samples
from dofppr._kernels import (
    clipped_steps,
    partial_correlations,
    residual_moments,
    steps_without_jumps,
)
from dofppr._noise import block_noise, estimate_noise


def process(seed, n, *lags):
    return lfilter([1], np.r_[1, np.negative(lags)], draws(seed, n))


def draws(seed, n):
    return np.random.default_rng(seed).normal(size=n)


def noise_of(y, length=None):
    """Around a mean for each run of this length."""
    runs = y.reshape(-1, length or len(y))
    starts = np.arange(0, len(y), runs.shape[1], dtype=np.intp)
    residuals = (runs - runs.mean(axis=1, keepdims=True)).ravel()
    return estimate_noise(residuals, starts, np.ones_like(starts))


def correlations_within(y, starts, lags):
    """Segments without dofs leave no bias to correct."""
    starts = np.array(starts, np.intp)
    return partial_correlations(y, starts, np.zeros_like(starts), lags)[0]


def test_partial_correlations_equal_statsmodels():
    y = process(0, 300, 0.9, -0.4)
    found = correlations_within(y, [0], 6)
    assert_allclose(found, pacf_burg(y, 6, demean=False)[0][1:])


def test_no_pair_spans_a_break():
    y = process(0, 50, 0.6)
    once = correlations_within(y, [0], 4)
    twice = correlations_within(np.r_[y, 1e9, -y], [0, 50, 51], 4)
    assert_allclose(twice, once)


def test_moments():
    y = draws(0, 90)
    y -= y.mean()
    squares, fourth, windows = residual_moments(y, 25)
    assert_allclose([squares, fourth], [y @ y, kurtosis(y, fisher=False)])
    sums = np.convolve(np.diff(y) ** 2, np.ones(25), "valid")
    assert_allclose(windows, [sums.max(), sums.mean(), np.sort(sums)[len(sums) // 4]])


@pytest.mark.parametrize("n", [2, 3, 4, 5, 30, 31, 1000])
def test_the_kernels_medians_equal_numpys(n):
    for y in draws(n, n), draws(n, n).round(), np.arange(n) ** 2.0, np.arange(n) % 3.0:
        steps = np.diff(y) - np.median(np.diff(y))
        usual = np.median(abs(steps)) or abs(steps).mean()
        unit, clipped = clipped_steps(y, 2)
        assert_allclose(clipped * unit, steps.clip(-2 * usual, 2 * usual), atol=1e-12)
        is_jump = steps_without_jumps(y, np.ones(n), 1.7)[1]
        assert is_jump.tolist() == (abs(steps) > 1.7 * usual).tolist()


@pytest.mark.parametrize(
    ("n", "length"), [(30, 30), (120, 3), (120, 6), (600, 12), (1000, 100)]
)
def test_white_noise_is_mostly_just_that(n, length):
    found = [noise_of(draws(seed, n), length) for seed in range(200)]
    assert np.mean([not one.partials for one in found]) > 0.85
    assert np.mean([one.tail_inflation == 1 for one in found]) > 0.85
    assert abs(np.mean([one.score for one in found])) < 0.25


@pytest.mark.parametrize("lags", [(0.4,), (0.8,), (-0.5,), (1.2, -0.5)])
def test_the_long_run_variance(lags):
    correlations = arma_acf(np.r_[1, np.negative(lags)], [1], 500)
    found = np.median([noise_of(process(s, 2000, *lags)).long_run for s in range(20)])
    assert_allclose(found, 2 * correlations.sum() - 1, rtol=0.1)


def test_a_cycle_is_slow_though_its_long_means_cancel():
    noise = noise_of(5 * np.sin(np.arange(600) / 3) + draws(0, 600))
    assert noise.long_run < 1 < 10 < noise.peak_long_run


def test_the_correlation_matrix():
    noise = noise_of(process(0, 200, 1.0, -0.4))
    lags = levinson_durbin_pacf(np.r_[1, noise.partials])[0]
    expected = toeplitz(arma_acf(np.r_[1, -lags], [1], 200))
    assert len(lags) > 1
    columns = [noise.correlation_times(one) for one in np.eye(200)]
    assert_allclose(columns, expected, atol=1e-9)


def test_the_model_is_continuous_from_white_to_slow_noise():
    found = [
        noise_of(process(0, 200, rho)).long_run for rho in np.arange(0, 0.7, 0.002)
    ]
    assert found[0] == 1 < 4 < found[-1]
    assert np.abs(np.diff(np.log(found))).max() < 0.03


@pytest.mark.parametrize("rho", [0, 0.7])
def test_a_channels_long_run_noise_ignores_its_steps(rho):
    t = np.arange(10_000.0)
    y = np.c_[3 * process(0, 10_000, rho) + 1e4 * (t > 5000), np.ones(10_000)]
    found = block_noise(Samples(t, y, np.ones(10_000)))
    assert_allclose(found, [3 / (1 - rho), 0], rtol=0.25)
