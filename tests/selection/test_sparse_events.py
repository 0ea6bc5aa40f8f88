"""Series that rest at one value between events of varied size, as rain does."""

import numpy as np
import pytest

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, detect_changepoints


def rain(rates, seed):
    rng = np.random.default_rng(seed)
    return (rng.uniform(size=len(rates)) < rates) * rng.exponential(5, len(rates))


@pytest.mark.parametrize("size", [300, 2000])
@pytest.mark.parametrize("rate", [0.05, 0.12])
@pytest.mark.parametrize("decimals", [1, 9])
def test_steady_events_are_no_changes(size, rate, decimals):
    draws = (rain(np.full(size, rate), seed).round(decimals) for seed in range(10))
    assert sum(len(detect_changepoints(y)) > 0 for y in draws) <= 1


@pytest.mark.parametrize(("resting", "unit"), [(0, 1), (40, -1e-3)])
def test_a_change_in_their_rate_is_found_alone(resting, unit):
    y = resting + unit * rain(np.repeat([0.03, 0.3], [2400, 1600]), 0)
    assert detect_changepoints(y) == pytest.approx([2400], abs=100)


def test_a_gross_event_is_an_outlier_and_ordinary_ones_are_not():
    y = rain(np.full(500, 0.1), 1)
    y[200] = 1e4
    detector = DofPPRChangepointDetector().fit(np.arange(500), y)
    assert 200 in detector.outliers_
    assert len(detector.outliers_) < np.count_nonzero(y) / 5


def test_the_regressor_seldom_gives_the_events_of_a_short_series_segments():
    draws = (rain(np.full(100, 0.1), seed) for seed in range(30))
    fits = (DofPPRRegressor().fit(np.arange(100), y) for y in draws)
    assert sum(len(one.changepoints_) > 0 for one in fits) <= 8


def test_spikes_on_small_clean_steps_remain_outliers():
    y = np.repeat([0, 0.01, 0], [300, 100, 100])
    spikes = np.arange(7, 500, 25)
    y[spikes] += np.random.default_rng(0).uniform(5, 20, len(spikes))
    detector = DofPPRChangepointDetector().fit(np.arange(500), y)
    assert detector.changepoints_.tolist() == [300, 400]
    assert detector.outliers_.tolist() == spikes.tolist()
