"""`model_averaging=True`: its curve, its deviation, and its features after the fact."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, changepoint_posterior
from dofppr.datasets import make_heavisine, make_paper_signal
from dofppr.segment_models import LeastAbsoluteDeviation

pytestmark = pytest.mark.filterwarnings("error")
T = np.arange(200.0)


def averaged(**options):
    return DofPPRRegressor(model_averaging=True, **options)


def step(size=3.0, seed=0):
    return np.random.default_rng(seed).normal(size * (T >= 120))


@pytest.mark.parametrize("make", [make_paper_signal, make_heavisine])
def test_it_is_nearer_to_the_signal_than_the_best_model(make):
    errors = np.zeros(3)
    for seed in range(8):
        t, y, signal, _ = make(300, random_state=seed)
        fitted = averaged().fit(t, y)
        of_the_paper = DofPPRRegressor(degree_cost=1).fit(t, y)
        values = fitted.predict(t), fitted.model_(t), of_the_paper.predict(t)
        errors += np.sum((values - signal) ** 2, 1)
    assert errors[0] < min(errors[1], 0.75 * errors[2])


def test_the_best_model_and_the_labels_stay():
    y = step()
    for kind in DofPPRRegressor, DofPPRChangepointDetector:
        plain, fitted = kind().fit(T, y), kind(model_averaging=True).fit(T, y)
        assert fitted.model_.to_dict() == plain.model_.to_dict()
    assert_array_equal(fitted.predict(T), plain.predict(T))


@pytest.mark.parametrize("options", [{}, {"variance": "per_segment"}], ids=str)
def test_it_is_free_of_units_and_of_row_order(options):
    rng = np.random.default_rng(0)
    t, y, _, _ = make_paper_signal(250, random_state=0)
    t, w, order = t.round(2), rng.uniform(0.5, 2, 250), rng.permutation(250)
    new = np.linspace(0, 1, 77)
    fitted = averaged(**options).fit(t, y, w)
    other = averaged(**options).fit(
        *(one[order] for one in (7e3 * t + 5, 9 - 1e-4 * y, 30 * w))
    )
    assert_allclose(
        other.predict(7e3 * new + 5), 9 - 1e-4 * fitted.predict(new), atol=1e-10
    )
    by_time = [
        pd.Series(changepoint_posterior(one).probabilities).groupby(times).sum()
        for one, times in ((fitted, t), (other, t[order]))
    ]
    assert_allclose(*by_time, atol=1e-7)
    again = averaged(**options).fit(t, y, w)
    assert_array_equal(again.predict(new), fitted.predict(new))


@pytest.mark.parametrize(
    "signal",
    [
        lambda t: 0 * t + 3,
        lambda t: 5.0 * (t >= 9),
        lambda t: t**2,
        lambda t: 1e9 - t / 3,
    ],
)
@pytest.mark.parametrize("n", [20, 150])
def test_exact_data_stay_exact(signal, n):
    t = np.arange(float(n))
    new = np.r_[t, 2.5, n - 1.5, n + 1]
    assert_allclose(averaged().fit(t, signal(t)).predict(new), signal(new), atol=1e-5)


def test_the_deviation_grows_where_the_break_is_in_doubt():
    y, ratios = step(1.5, seed=1), []
    for flag in True, False:
        ratios.append(
            DofPPRRegressor(model_averaging=flag).fit(T, y).predict(T, True)[1]
        )
    ratios = ratios[0] / ratios[1]
    assert ratios.min() >= 1
    assert abs(ratios.argmax() - 120) <= 8
    assert ratios.max() > 1.1 > ratios[10:60].max()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rho", [0, 0.6])
def test_no_value_is_wild_or_leaps_in_a_gap_or_beyond(seed, rho):
    rng = np.random.default_rng(seed)
    t = np.r_[rng.uniform(0, 1, 60), rng.uniform(3, 4, 60)] ** (1 + seed % 2)
    t.sort()
    y = np.sin(3 * t / t[-1] * 4) + 0.05 * lfilter([1], [1, -rho], rng.normal(size=120))
    fitted = averaged(seasonality=[]).fit(t, y)
    assert np.abs(fitted.predict(np.linspace(t[0], t[-1], 900))).max() < 2
    later, best = (
        t[-1] * np.linspace(1, 2, 9),
        DofPPRRegressor(seasonality=[]).fit(t, y),
    )
    assert np.ptp(fitted.predict(later) - best.predict(later)) < 1e-9
    assert_allclose(fitted.predict(t + 1e-12), fitted.predict(t - 1e-12), atol=1e-4)


def test_a_known_break_stays_sharp():
    fitted = averaged(known_breakpoints=119.25).fit(T, step(5))
    assert_allclose(fitted.predict([119.2, 119.25]), [0, 5], atol=0.6)


def test_seasons_covariates_and_outliers_are_held():
    x = np.random.default_rng(1).normal(size=200)
    signal = 3 * (T >= 120) + 4 * np.sin(T * np.pi / 6) + 2 * x
    y = signal + 0.3 * step(0) + 30 * (T == 50)
    fitted = averaged(seasonality=12, covariates=1, outlier_policy="omit")
    assert_allclose(fitted.fit(np.c_[T, x], y).predict(np.c_[T, x]), signal, atol=0.3)
    assert fitted.outliers_.tolist() == [50]


def test_channels_share_their_breaks_in_any_units():
    y = np.c_[step(4), 1e6 * step(0.7, seed=1), np.full(200, 7)]
    values = averaged(channel_scale="noise").fit(T, y).predict([117, 122])
    assert_allclose(np.diff(values, axis=0)[0] / [1, 1e6, 1], [4, 0.7, 0], atol=0.35)


def test_a_stream_gives_the_average_of_one_fit():
    y, stream = step(), averaged(gamma=15)
    for first, stop in pairwise([0, 1, 90, 125, 200]):
        stream.partial_fit(T[first:stop], y[first:stop]).predict(T)
    assert_array_equal(stream.predict(T), averaged(gamma=15).fit(T, y).predict(T))


def test_features_are_expectations():
    dates = pd.date_range("2024-01-01", periods=200)
    names = ["segment", "time_since_change", "trend", "slope", "jump", "departure"]
    detector = DofPPRChangepointDetector(model_averaging=True, features=names)
    y = 0.1 * step(0) + np.where(T < 120, 0, 5 + 0.1 * (T - 119.5))
    features = detector.fit_transform(dates, y)
    assert_allclose(features[60], [0, 60, 0, 0, 0, 0], atol=0.2)
    expected = [1, 60.5, 11.05, 0.1, 5, 11.05 - y[:180].mean()]
    assert_allclose(features[180], expected, rtol=0.03)


def test_the_departure_of_the_best_model():
    detector = DofPPRChangepointDetector(1, features=["departure"])
    features = detector.fit_transform(
        range(8), [2, 2, 2, 2, 8, 8, 8, 8], sample_weight=[3] + 7 * [1]
    )
    assert_allclose(features[:, 0], [0, 0, 0, 0, 6, 36 / 7, 4.5, 4])


@pytest.mark.parametrize(
    "other",
    [
        {"continuity": "joined"},
        {"nu_total": 5},
        {"n_segments": 2},
        {"segment_model": LeastAbsoluteDeviation()},
    ],
    ids=" ".join,
)
def test_what_it_lacks_is_refused_by_name(other):
    with pytest.raises(ValueError, match=f"model_averaging.*{next(iter(other))}"):
        averaged(**other).fit(T, step())
    fitted = DofPPRRegressor(9, **other).fit(T[100:140], step()[100:140])
    with pytest.raises(ValueError, match=f"changepoint_posterior.*{next(iter(other))}"):
        changepoint_posterior(fitted)
