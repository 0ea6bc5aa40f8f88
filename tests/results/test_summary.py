"""Standard errors, against statsmodels and by their coverage."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.exceptions import NotFittedError

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import design_of_fit, three_segments

pytestmark = pytest.mark.filterwarnings("error")
T = np.arange(240.0)
LINES = np.select([T < 80, T < 160], [0.2 * T, 60 - 0.2 * T], 0.3 * T - 70)


@pytest.mark.parametrize("continuity", ["none", "joined"])
@pytest.mark.parametrize("repeats", [1, 2])
def test_white_noise_equals_statsmodels(continuity, repeats):
    rng, t = np.random.default_rng(3), np.tile(T, repeats)
    X, w = np.c_[t, rng.normal(5, 1, len(t))], rng.uniform(0.5, 2, len(t))
    trend = np.select([t < 60, t < 150], [0, (t - 60) / 3], 30 - (t - 150) ** 2 / 100)
    trend += 20 * (continuity == "none") * (np.abs(t - 104.5) < 45)
    y = rng.normal(trend + 4 * np.sin(t * np.pi / 6) + X[:, 1], w**-0.5)
    fitted = DofPPRRegressor(
        20, continuity=continuity, max_degree=2, seasonality=12, covariates=1
    ).fit(X, y, w)
    assert fitted.degrees_.tolist() == [0, 1, 2]
    expected = sm.WLS(y, design_of_fit(fitted, X, harmonics=1), w).fit()
    summary = fitted.summary(0.9)

    def trend_at(times):
        rows = design_of_fit(fitted, np.c_[times, times], harmonics=1)
        rows[:, -3:] = 0
        return rows

    for segment in (1, 2) if continuity == "none" else ():  # kinks: test_intervals.py
        row = summary.loc[segment]
        span, inside = (
            row["end"] - row["start"],
            [row["start"] + 1e-9, row["end"] - 1e-9],
        )
        before, start, middle, end = trend_at(
            [row["start"] - 1e-9, inside[0], np.mean(inside), inside[1]]
        )
        contrasts = {
            "level": (start + 4 * middle + end) / 6,
            "slope": (end - start) / span,
            "jump": start - before,
        }
        for name, contrast in contrasts.items():
            test = expected.t_test(contrast)
            assert_allclose(
                row[[name, f"{name}_se", f"{name}_low", f"{name}_high"]],
                [test.effect.item(), test.sd.item(), *test.conf_int(0.1)[0]],
                rtol=1e-6,
            )
    assert summary["slope"][0] == 0 < summary["slope_se"][0]
    assert summary.loc[0].filter(like="jump").isna().all()
    assert (summary["jump_se"] == 0).any() == (continuity == "joined")
    assert_allclose(summary.attrs["coef_se"], expected.bse[-1:], rtol=0.02)
    new = np.array([[0.5, 1], [100.5, 5], [230, 9]])
    errors = expected.get_prediction(design_of_fit(fitted, new, harmonics=1)).se_mean
    assert_allclose(
        fitted.predict(new, return_std=True)[1] ** 2,
        errors**2 + expected.scale / np.median(w),
    )


@pytest.mark.parametrize("rho", [0, 0.6])
def test_coverage(rho):
    rng, slopes, holds, new = np.random.default_rng(0), [0.2, -0.2, 0.3], [], []
    for _ in range(100):
        y, other = LINES + lfilter([1], [1, -rho], rng.normal(size=(2, 240)))
        fitted = DofPPRRegressor(150, max_degree=1, compute_path=False).fit(T, y)
        rows = fitted.summary().iloc[fitted.breakpoints_.searchsorted([40, 120, 200])]
        holds.append((rows["slope_low"] <= slopes) & (slopes <= rows["slope_high"]))
        mean, std = fitted.predict(T, return_std=True)
        new.append(np.abs(other - mean) < 1.96 * std)
    assert 0.9 <= np.mean(holds) <= 0.98
    assert 0.93 <= np.mean(new) <= 0.97


def test_many_segments_have_the_errors_of_their_own_means():
    t = np.arange(2000)
    y = np.random.default_rng(0).normal(30 * (t // 40 % 2))
    fitted = DofPPRRegressor(100, compute_path=False).fit(t, y)
    sigma = np.sqrt(np.sum((y - fitted.predict(t)) ** 2) / (2000 - 50))
    summary = fitted.summary()
    assert_allclose(summary["level_se"], sigma / 40**0.5)
    assert_allclose(summary["jump_se"][1:], sigma / 20**0.5)


def test_memory_does_not_grow_with_the_segments():
    t, peaks = np.arange(20_000), []
    noise = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=len(t)))
    for length in 10_000, 500:
        y = 30 * (t // length % 2) + noise
        fitted = DofPPRRegressor(300, max_degree=0, compute_path=False).fit(t, y)
        tracemalloc.start()
        assert len(fitted.summary()) == len(t) // length
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_dates_channels_and_outliers():
    t, y = three_segments()
    days = pd.date_range("2024", periods=90, tz="Asia/Tokyo")
    single = DofPPRRegressor(1).fit(np.delete(t, 9), np.delete(y, 9)).summary()
    y[9] = 50
    both = DofPPRChangepointDetector("robust").fit(days, np.c_[y, -2 * y]).summary()
    assert (both["start"][0], both["end"][2]) == (days[0], days[-1])
    for name in "level", "slope", "jump":
        assert_allclose(both[f"{name}_0"], single[name])
        assert_allclose(both[f"{name}_1_se"], 2 * single[f"{name}_se"])


def test_return_std_follows_the_extrapolation():
    y = np.random.default_rng(0).normal(T**2 / 100)
    stds = {}
    for mode in "continue", "linear", "constant":
        fitted = DofPPRRegressor(extrapolation=mode, nan_policy="omit").fit(T, y)
        stds[mode] = fitted.predict([239, 900, np.nan], return_std=True)[1]
        assert fitted.predict(239, return_std=True)[1] == stds[mode][0]
        assert np.isnan(stds[mode][2])
    # The band grows, and more so as the value strays from the forecast.
    assert stds["linear"][0] < stds["linear"][1] < stds["continue"][1]
    assert stds["constant"][0] < stds["constant"][1] < stds["continue"][1]


def test_refusals():
    with pytest.raises(NotFittedError):
        DofPPRRegressor().summary()
    with pytest.raises(ValueError, match="confidence_level"):
        DofPPRRegressor(1).fit(*three_segments()).summary(95)
    medians = DofPPRRegressor(1, segment_model=LeastAbsoluteDeviation())
    with pytest.raises(ValueError, match=r"segment_model.*return_std"):
        medians.fit(*three_segments()).predict([1], return_std=True)
