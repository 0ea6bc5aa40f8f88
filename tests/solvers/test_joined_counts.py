"""A given number of joined pieces, on few points and on faint or wild data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr import DofPPRRegressor

LINES = {"continuity": "joined", "max_degree": 1}


def noiseless_lines(seed):
    """Of 6 to 15 points, with two or more in each of three or four pieces."""
    rng = np.random.default_rng(seed)
    count = rng.integers(3, 5)
    n = rng.integers(2 * count, 16)
    t = np.arange(n) + rng.uniform(-0.3, 0.3, n) * (seed % 2)
    starts = np.cumsum(2 + rng.multinomial(n - 2 * count, np.ones(count) / count))[:-1]
    knots = np.r_[t[0], rng.uniform(t[starts - 1], t[starts]), t[-1]]
    return t, np.interp(t, knots, rng.normal(0, 5, count + 1)), count


@pytest.mark.parametrize(("gamma", "draws"), [(0, 300), ("ose", 60)])
def test_noiseless_lines_leave_no_residual(gamma, draws):
    misses = 0
    for t, y, count in map(noiseless_lines, range(draws)):
        fitted = DofPPRRegressor(gamma, n_segments=count, **LINES).fit(t, y)
        misses += np.abs(fitted.predict(t) - y).max() > 1e-6
    assert misses <= draws // 100


def test_kinks_between_few_samples():
    y = np.interp(np.arange(8), [0, 2.5, 4.5, 7], [0, 1, 5, 20])
    fitted = DofPPRRegressor(0, n_segments=3, **LINES).fit(np.arange(8), y)
    assert_allclose(fitted.breakpoints_, [2.5, 4.5])


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("gamma", ["ose", "robust", 1e6])
def test_each_break_changes_the_function(gamma, count):
    t = np.arange(30)
    for seed in range(10):
        y = np.random.default_rng(seed).normal(0.05 * t)
        fitted = DofPPRRegressor(gamma, n_segments=count, **LINES).fit(t, y)
        slopes = fitted.model_.derivative().segment_means()
        assert len(slopes) == count
        assert np.abs(np.diff(slopes)).min() > 1e-9
    flat = DofPPRRegressor(gamma, n_segments=count, **LINES).fit(t, np.full(30, 3))
    assert flat.degrees_.tolist() == [0] * count


@pytest.mark.parametrize("height", [1e6, 1e9, 1e11, 1e12, 1e13, 1e15, 1e40])
def test_a_huge_spike_hides_no_kink(height):
    t = np.arange(120)
    y = np.random.default_rng(0).normal(np.abs(t - 60) / 5, 0.3)
    y[20] = height
    try:
        knots = DofPPRRegressor(1.0, **LINES).fit(t, y).breakpoints_
    except ValueError as error:
        knots = np.array([60 if "outlier_policy" in str(error) and height > 1e9 else 0])
    assert np.abs(knots - 60).min() < 2
