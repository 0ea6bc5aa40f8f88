"""`changepoint_posterior`, as its users meet it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.exceptions import NotFittedError

from dofppr import (
    BreakpointIntervals,
    DofPPRChangepointDetector,
    DofPPRRegressor,
    changepoint_posterior,
)
from dofppr._averaging import partitions
from dofppr.datasets import make_paper_signal
from dofppr.plot import plot_fit

pytestmark = pytest.mark.filterwarnings("error")
T = np.arange(200)


def noise(seed, n=200, rho=0.0):
    innovations = np.random.default_rng(seed).normal(size=n + 50)
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], innovations)[50:]


def posterior_of(y, **options):
    return changepoint_posterior(DofPPRRegressor(**options).fit(np.arange(len(y)), y))


def test_noise_alone_has_no_change():
    said = [posterior_of(noise(seed, 100)).probability(0, 99) for seed in range(60)]
    assert np.mean(np.array(said) > 0.5) <= 0.05


@pytest.mark.parametrize(("rho", "tolerance"), [(0, 0.12), (0.5, 0.17)])
def test_probabilities_come_true(rho, tolerance):
    said, seen = [], []
    for seed in range(50):
        rng = np.random.default_rng([seed, 1])
        is_change = (rng.random(200) < 0.02) & (T > 0)
        posterior = posterior_of(
            np.cumsum(is_change * rng.normal(0, 2, 200)) + noise(seed, rho=rho)
        )
        said += [posterior.probability(first, first + 9) for first in T[::10]]
        seen += list(is_change.reshape(-1, 10).any(axis=1))
    bins = np.searchsorted([0.15, 0.7], said)
    misses = np.bincount(bins, np.subtract(said, seen)) / np.bincount(bins)
    assert np.abs(misses).max() < tolerance


def test_correlated_noise_widens_the_intervals():
    widths = []
    for rho in 0, 0.6:
        fits = (
            posterior_of(2.5 * (T >= 90) + noise(seed, rho=rho), gamma=60)
            for seed in range(20)
        )
        widths.append(
            np.mean([np.ptp(one.intervals()[:2], axis=0).max() for one in fits])
        )
    assert widths[1] > 1.3 * widths[0]


def test_it_sees_a_change_that_the_fit_did_not_keep():
    y = 40 * (T >= 60) + 2.5 * (T >= 140) + noise(0)
    fitted = DofPPRChangepointDetector(sensitivity=0.03).fit(T, y)
    assert fitted.changepoints_.tolist() == [60]
    assert changepoint_posterior(fitted).probability(135, 145) > 0.9


def test_it_sees_a_change_in_spread():
    y = noise(0) * np.where(T < 120, 1, 4)
    posterior = posterior_of(y, variance="per_segment")
    assert posterior.probability(115, 125) > 0.9
    assert posterior.n_segments.argmax() == 2


def test_rows_and_dates_are_the_callers():
    order = np.random.default_rng(0).permutation(200)
    dates = pd.date_range("2024-01-01", periods=100, tz="Europe/Berlin").repeat(2)[
        order
    ]
    y = (9 * (T >= 120) + noise(0) + 50 * (T == 30))[order]
    y[order == 7] = np.nan
    fitted = DofPPRChangepointDetector(nan_policy="omit").fit(dates, y)
    posterior = changepoint_posterior(fitted)
    assert np.flatnonzero(posterior.probabilities > 0.5).tolist() == [
        *fitted.changepoints_
    ]
    assert posterior.probabilities[np.isin(order, [0, 1, 7, 30])].tolist() == [0] * 4
    assert posterior.probability(dates[order == 110][0], dates[order == 120][0]) > 0.99
    intervals = posterior.intervals()
    assert isinstance(intervals, BreakpointIntervals)
    assert intervals.low[0] <= fitted.breakpoints_[0] <= intervals.high[0]
    assert intervals.high[0] == dates[order == 120][0]
    (draw,) = posterior.sample(1, random_state=0)
    assert fitted.changepoints_[0] in draw.changepoints
    assert str(draw.breakpoints.tz) == "Europe/Berlin"


def test_a_known_break_is_certain_and_its_own_interval():
    posterior = posterior_of(noise(0), known_breakpoints=70)
    assert posterior.probabilities[70] == 1
    assert posterior.n_segments[1] == 0
    assert_array_equal(posterior.intervals(), [[70], [70], [1]])


def test_a_higher_level_gives_a_wider_interval():
    posterior = posterior_of(1.2 * (T >= 90) + noise(3))
    narrow, wide = posterior.intervals(0.5), posterior.intervals(0.99)
    assert np.ptp(narrow[:2]) < np.ptp(wide[:2])
    assert wide.low[0] < 89.5 < wide.high[0]


def test_merging_starts_changes_little(monkeypatch):
    fitted = DofPPRRegressor().fit(*make_paper_signal(400, random_state=0)[:2])
    merged = changepoint_posterior(fitted)
    monkeypatch.setattr(partitions, "EXACT", 400)
    exact = changepoint_posterior(fitted)
    assert 0 < np.abs(merged.probabilities - exact.probabilities).max() < 0.1


def test_the_counts_of_a_long_series_have_the_probabilities_mean():
    t = np.arange(5000)
    levels = np.random.default_rng(1).normal(0, 2, 100)
    posterior = posterior_of(levels[t // 50] + noise(0, 5000), seasonality=[])
    counts = posterior.n_segments
    assert_allclose(counts.sum(), 1)
    assert_allclose(counts @ np.arange(len(counts)), 1 + posterior.probabilities.sum())


def test_draws_follow_their_seed_and_a_posterior_can_be_pickled():
    posterior = posterior_of(3 * (T >= 90) + noise(0))
    both = (
        one.sample(3, 5) for one in (posterior, pickle.loads(pickle.dumps(posterior)))
    )
    first, second = ([one.to_dict() for one in draws] for draws in both)
    assert first == second
    assert first[0] != first[1]
    assert posterior.sample(0) == []


def test_bad_arguments():
    posterior = posterior_of(noise(0))
    for ends in (9, 3), ([1, 2], 5), (np.nan, 5):
        with pytest.raises(ValueError, match="start"):
            posterior.probability(*ends)
    with pytest.raises(ValueError, match="confidence_level"):
        posterior.intervals(90)
    with pytest.raises(NotFittedError):
        changepoint_posterior(DofPPRRegressor())


def test_the_plot_shows_each_rows_probability():
    figures = pytest.importorskip("matplotlib.figure")
    y = 6 * (T >= 90) + noise(0)
    fitted = DofPPRRegressor(model_averaging=True).fit(T, y)
    posterior, ax = changepoint_posterior(fitted), figures.Figure().subplots()
    plot_fit(fitted, T, y, ax, posterior=posterior)
    drawn = {one.get_label(): one for one in ax.get_children()}
    assert_allclose(drawn["average"].get_ydata(), fitted.predict(T))
    bars = np.array(drawn["probability of a change"].get_segments())
    assert bars[bars[:, 1, 1].argmax(), 0, 0] == 90
    with pytest.raises(ValueError, match="rows of the fit"):
        plot_fit(fitted, T[1:], y[1:], ax, posterior=posterior)
