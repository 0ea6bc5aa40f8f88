"""Periods as words and durations, "auto", and the warning without either."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from dofppr import DofPPRRegressor

pytestmark = pytest.mark.filterwarnings("error")
DAYS = pd.date_range("2023-01-02", periods=140)
WEEKENDS = 6.0 * (DAYS.day_of_week > 4)


def noisy(signal, sigma=1.0):
    return np.random.default_rng(0).normal(signal, sigma)


def fit(X, y, seasonality):
    regressor = DofPPRRegressor("robust", seasonality=seasonality, compute_path=False)
    return regressor.fit(X, y)


@pytest.mark.parametrize(
    "period",
    [
        *["week", "Weekly", "7D", "7 days", "168h", "1W", "auto", 7, [7, "week"]],
        *[np.array([7.0]), dt.timedelta(7), pd.Timedelta("7D"), np.timedelta64(1, "W")],
    ],
    ids=str,
)
def test_every_spelling_of_a_week_continues_into_the_future(period):
    for times in DAYS, DAYS - DAYS[0]:
        fitted = fit(times, noisy(WEEKENDS, 0.1), period)
        assert fitted.periods_.tolist() == [7]
        assert_allclose(
            fitted.predict(times + pd.Timedelta("700D")), WEEKENDS, atol=0.1
        )


@pytest.mark.parametrize("period", ["day", "auto"])
def test_a_day_follows_the_local_clock(period):
    hours = pd.date_range("2024-03-15", "2024-11-15", freq="h", tz="Europe/Berlin")
    signal, past = 8.0 * np.isin(hours.hour, range(9, 17)), slice(24 * 30)
    fitted = fit(hours[past], noisy(signal[past], 0.1), period)
    assert fitted.n_segments_ == 1
    assert_allclose(fitted.predict(hours.tz_convert("UTC")), signal, atol=0.1)
    assert fit(hours[past], signal[past], "24h").score(hours, signal) < 0.9


@pytest.mark.parametrize("frequency", ["MS", "ME", "QS"])
@pytest.mark.parametrize("period", ["year", "auto"])
def test_a_year_follows_the_calendar(period, frequency):
    dates = pd.date_range("2001", "2060", freq=frequency)
    signal, past = 9.0 * (dates.month == 10) + dates.month / 4, dates.year < 2016
    fitted = fit(dates[past], noisy(signal[past], 0.05), period)
    assert fitted.periods_.tolist() == [365.2425]
    assert_allclose(fitted.predict(dates), signal, atol=0.1)


def test_days_of_the_year_and_of_the_month():
    days = pd.date_range("2019", periods=1500)
    yearly = 9 * np.cos(2 * np.pi * (days.day_of_year - 1) / (365 + days.is_leap_year))
    monthly = 4 * np.sin(2 * np.pi * (days.day - 1) / days.days_in_month)
    for periods in ["year", "month"], "auto":
        fitted = fit(days[:1200], noisy((yearly + monthly)[:1200], 0.1), periods)
        assert_allclose(fitted.predict(days), yearly + monthly, atol=0.05)


def test_the_trend_stays_with_the_data_if_the_nights_are_missing():
    hours = pd.date_range("2024-01-01", periods=24 * 40, freq="h")
    hours = hours[np.isin(hours.hour, range(9, 17))]
    y = noisy(50 + (hours.hour - 12.0) ** 2)
    assert fit(hours, y, "day").model_(hours[0]) == pytest.approx(y.mean(), abs=0.1)


@pytest.mark.parametrize(
    ("periods", "signal"),
    [
        ([37.3], lambda t: 3 * np.sin(2 * np.pi * t / 37.3) + t / 20),
        ([250], lambda t: 5 * np.sin(2 * np.pi * t / 250) + 3 * (t > 400)),
        ([2], lambda t: t % 2),
        ([10], lambda t: np.sin(np.pi * t / 5) + 4 * np.sin(2 * np.pi * t / 5)),
        ([24, 168], lambda t: 5 * np.sin(np.pi * t / 12) + 9 * np.sin(np.pi * t / 84)),
        ([30], lambda t: 8 * (t % 30 == 0)),
        ([24, 168], lambda t: 4 * np.sin(np.pi * t / 12) + 3 * (t % 168 >= 120)),
    ],
)
def test_auto_finds_the_periods(periods, signal):
    t = np.arange(1100)
    assert fit(t, noisy(signal(t)), "auto").periods_ == pytest.approx(periods, rel=0.01)


def test_auto_seldom_finds_a_period_in_noise_or_steps():
    rng, t, found = np.random.default_rng(0), np.arange(200), 0
    for _ in range(25):
        noise, jumps = rng.normal(size=(2, 200))
        steps = 3 * np.cumsum(jumps * (rng.random(200) < 0.03))
        for y in noise, lfilter([1], [1, -0.8], noise), noise.cumsum(), noise + steps:
            found += len(fit(t, y, "auto").periods_)
    assert found <= 5


def test_auto_without_a_period_is_the_plain_fit():
    t = np.arange(200)
    y = noisy(5 * (t > 80))
    auto, plain = (DofPPRRegressor(seasonality=s).fit(t, y) for s in ("auto", None))
    assert_array_equal(auto.predict(t), plain.predict(t))
    assert auto.periods_.shape == auto.coef_.shape == (0,)


def test_a_strong_cycle_is_fitted_and_a_faint_one_is_not():
    y = noisy(WEEKENDS)
    for times in DAYS, np.arange(140):
        for rule in "ose", "robust":
            assert DofPPRRegressor(rule).fit(times, y).periods_.tolist() == [7]
    t = np.arange(3000)
    faint = fit(t, noisy(0.5 * np.sin(t)), None)
    assert (faint.n_segments_, faint.periods_.size) == (1, 0)


@pytest.mark.parametrize(
    ("period", "text", "periods"),
    [("year", "shorter", []), ("day", "do not show", []), (100, "only 1.4", [100])],
)
def test_a_period_that_the_times_cannot_show(period, text, periods):
    with pytest.warns(UserWarning, match=text):
        assert fit(DAYS, noisy(WEEKENDS), period).periods_.tolist() == periods


@pytest.mark.parametrize(
    ("frequency", "period", "word"),
    [("MS", 12, "year"), ("h", 24, "day"), ("W", 52, "year")],
)
def test_a_count_of_samples_is_not_read_as_days(frequency, period, word):
    with pytest.raises(ValueError, match=f"counts days.*Pass '{word}'"):
        fit(pd.date_range("2020", periods=140, freq=frequency), WEEKENDS, period)
