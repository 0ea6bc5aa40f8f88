"""Counts and shares through the estimators: the rules, odd input and new times."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.base import clone

from dofppr import (
    ByGroup,
    DofPPRChangepointDetector,
    DofPPRRegressor,
    bootstrap_breakpoints,
    detect_changepoints,
    plot,
)
from dofppr.segment_models import LeastAbsoluteDeviation

ESTIMATORS = DofPPRRegressor, DofPPRChangepointDetector
# Explosions in British coal mines by year, from 1851 (Jarrett, 1979).
COAL = """45410434063340263354531441553425223421322111130010110031
03220111010100021000110233112111123300014000100000100101"""


def generators(count):
    return map(np.random.default_rng, range(count))


def counts(rng, means, dispersion=1):
    excess = dispersion - 1
    return rng.poisson(rng.gamma(means / excess, excess) if excess else means)


def poisson(y, t=None, **options):
    t = np.arange(len(y)) if t is None else t
    return DofPPRRegressor(distribution="poisson", **options).fit(t, y)


def finds(changepoints, *true, margin):
    return all(np.abs(changepoints - one).min(initial=99) <= margin for one in true)


@pytest.mark.parametrize("gamma", ["ose", "cv", "robust"])
@pytest.mark.parametrize("kind", ESTIMATORS)
def test_the_coal_disasters_break_once(kind, gamma):
    y = [int(digit) for digit in COAL if digit != "\n"]
    fitted = kind(gamma, distribution="poisson").fit(np.arange(1851, 1963), y)
    assert sum(y) == 191
    assert len(fitted.breakpoints_) == 1
    assert 1886 <= fitted.breakpoints_[0] <= 1893


@pytest.mark.parametrize("distribution", ["normal", "binomial", "poisson"])
@pytest.mark.parametrize("kind", ESTIMATORS)
def test_an_idle_covariate_does_not_hide_that_rows_are_yes_or_no(kind, distribution):
    for rng in generators(5):
        x = rng.uniform(0, 10, 250).clip(1.5)
        y = rng.random(250) < 0.45 * np.exp(-(x - 4).clip(0) / 2)
        fitted = kind(distribution=distribution, covariates=[1])
        fitted.fit(np.c_[x, rng.integers(0, 2, 250)], y)
        assert fitted.n_segments_ <= 3
        assert not len(fitted.outliers_)


def test_rare_events_become_common():
    rates = np.repeat([0.02, 0.2], 300)
    found = [
        detect_changepoints(rng.random(600) < rates, distribution="binomial")
        for rng in generators(20)
    ]
    assert (
        np.mean([len(one) == 1 and finds(one, 300, margin=30) for one in found]) >= 0.9
    )


def test_an_outbreak_is_found_among_seasons():
    t, hits = np.arange(312), []
    for rng in generators(20):
        means, start = (
            3 * np.exp(0.5 * np.sin(2 * np.pi * t / 52)),
            rng.integers(60, 280),
        )
        means[start : start + 8] += 8
        y = rng.negative_binomial(7, 7 / (7 + means))
        found = detect_changepoints(y, distribution="poisson", seasonality=52)
        hits.append(finds(found, start, start + 8, margin=4))
    assert np.mean(hits) >= 0.8


def test_a_faint_fall_is_read_as_one():
    years = np.arange(1990, 2020)
    means = 300 * np.where(years < 2008, 1.03, 0.99) ** (years - 2008)
    fits = [
        poisson(rng.poisson(means), years, degrees=1, continuity="joined")
        for rng in generators(100)
    ]
    last = pd.DataFrame([one.summary().iloc[-1] for one in fits])
    assert last["percent_change"].median() == pytest.approx(-1, abs=0.3)
    assert (last["percent_change"] != 0).all()
    holds = (last["percent_change_low"] <= -1) & (last["percent_change_high"] >= -1)
    assert holds.mean() >= 0.9


@pytest.mark.parametrize("dispersion", [1, 3])
def test_one_rate_seldom_gives_a_change(dispersion):
    found = [
        detect_changepoints(
            counts(rng, np.full(n, rate), dispersion), distribution="poisson"
        )
        for rate in (0.02, 0.2, 2, 1000)
        for n in (20, 200)
        for rng in generators(25)
    ]
    assert np.mean([len(one) > 0 for one in found]) <= 0.05


def test_a_rate_that_wanders_is_not_cut_up():
    found = []
    for rng in generators(20):
        slow = lfilter([1], [1, -0.7], rng.normal(0, 0.15, 400))
        found.append(
            detect_changepoints(rng.poisson(200 * np.exp(slow)), distribution="poisson")
        )
    assert np.mean(list(map(len, found))) <= 0.3


def test_a_change_of_exposure_is_none_of_the_rate():
    exposure = np.repeat([1e3, 5e4], 50)
    y = np.random.default_rng(0).poisson(0.002 * exposure) / exposure
    fitted = DofPPRRegressor(distribution="poisson").fit(np.arange(100), y, exposure)
    assert fitted.nu_ == 1
    assert fitted.predict(7) == pytest.approx(np.average(y, weights=exposure))


@pytest.mark.parametrize("factor", [1e-5, 0.37, 1e4])
def test_rates_without_their_exposure_find_the_same_changes(factor):
    y = np.random.default_rng(0).poisson(np.repeat([50, 70, 40], 60))
    assert_array_equal(poisson(factor * y).changepoints_, poisson(y).changepoints_)


def test_rows_of_yes_or_no_equal_their_shares():
    rng, t = np.random.default_rng(0), np.arange(40)
    rows = rng.random((40, 25)) < np.where(t < 15, 0.02, 0.3)[:, np.newaxis]
    detector = DofPPRChangepointDetector(distribution="binomial")
    each = clone(detector).fit(t.repeat(25), rows.ravel())
    merged = clone(detector).fit(t, rows.mean(axis=1), 25)
    assert not len(each.outliers_)
    assert_allclose(each.transform(t), merged.transform(t))


@pytest.mark.parametrize("seasonality", [None, 7])
def test_the_detector_sets_a_spike_aside(seasonality):
    y = np.random.default_rng(0).poisson(np.repeat([5, 15], 100))
    y[40] = 90
    detector = DofPPRChangepointDetector(
        distribution="poisson", seasonality=seasonality
    )
    detector.fit(np.arange(200), y)
    assert (detector.outliers_.tolist(), detector.changepoints_.tolist()) == (
        [40],
        [100],
    )


def test_a_day_without_any_events_is_part_of_the_cycle():
    t = np.arange(280)
    means = np.array([9, 12, 11, 10, 14, 4, 0])[t % 7] * np.where(t < 150, 1, 2)
    fitted = poisson(np.random.default_rng(0).poisson(means), seasonality="auto")
    assert_allclose(fitted.periods_, [7])
    assert_allclose(fitted.changepoints_, [150], atol=2)
    assert_allclose(fitted.predict(t), means, rtol=0.2, atol=0.01)


def test_a_covariate_may_tell_the_days_without_events():
    rng, t = np.random.default_rng(0), np.arange(200)
    is_open = rng.random(200) < 0.7
    means = is_open * 500 * np.exp(0.5 * np.sin(2 * np.pi * t / 40))
    X = np.c_[t, is_open]
    fitted = poisson(counts(rng, means + 1e-12, 20), X, covariates=[1], seasonality=40)
    assert_allclose(fitted.predict(X), means, rtol=0.1, atol=0.01)


def test_a_covariate_far_from_0_does_not_overflow():
    rng, t = np.random.default_rng(0), np.arange(200)
    x = rng.normal(size=200)
    y = rng.poisson(np.exp(2 + 0.5 * x + (t >= 80)))
    fitted = poisson(y, np.c_[t, x + 5000], covariates=[1], degrees=0)
    assert fitted.changepoints_.tolist() == [80]
    assert_allclose(fitted.coef_, 0.5, atol=0.03)


def test_between_even_samples_it_predicts_the_model():
    y = np.random.default_rng(0).poisson(
        np.r_[np.full(70, 0.5), np.geomspace(20, 90, 70)]
    )
    fitted, grid = poisson(y), np.linspace(0, 139, 1000)
    assert_allclose(fitted.predict(grid), np.exp(fitted.model_(grid)))


def test_categories_multiply_the_rate():
    rng, t = np.random.default_rng(0), np.arange(300)
    X = pd.DataFrame({"t": t, "shop": pd.Categorical(rng.integers(0, 6, 300))})
    means = np.exp(np.linspace(2, 4, 6))[X["shop"]] * np.where(t < 100, 1, 1.5)
    fitted = poisson(rng.poisson(means), X, covariates=["shop"])
    assert_allclose(fitted.predict(X), means, rtol=0.12)


@pytest.mark.parametrize("options", [{}, {"degrees": 1}, {"continuity": "joined"}])
@pytest.mark.parametrize(
    ("distribution", "y"),
    [
        ("poisson", [0] * 30),
        ("poisson", [0] * 15 + [9, 12, 8] * 5),
        ("poisson", [9, 12, 8] * 5 + [0] * 15),
        ("binomial", [1] * 30),
        ("binomial", [0] * 15 + [1] * 15),
    ],
)
def test_zeros_and_separation_are_ordinary(distribution, y, options):
    fitted = DofPPRRegressor(distribution=distribution, **options).fit(range(30), y)
    values, deviations = fitted.predict([-20, 3, 27.5, 50], return_std=True)
    expected = np.repeat([np.mean(y[:15]), np.mean(y[15:])], 2)
    assert_allclose(values, expected, atol=0.05, rtol=0.6)
    assert (deviations > 0).all()
    assert np.isfinite(
        [*deviations, *fitted.summary()["level"], *fitted.noise_std_]
    ).all()


def test_growth_goes_on_and_then_levels_off():
    t = np.arange(30)
    fitted = poisson(np.random.default_rng(0).poisson(1000 * 1.05**t), t)
    assert_allclose(
        fitted.predict([35, 45]), 1000 * 1.05 ** np.array([35, 45]), rtol=0.03
    )
    assert fitted.predict(1e6) < 200 * 1000 * 1.05**29


def test_a_gap_holds_no_wild_rate():
    t = np.r_[np.arange(40), 400 + np.arange(40)]
    for rng in generators(5):
        y = rng.poisson(np.r_[np.geomspace(1, 300, 40), np.geomspace(300, 1, 40)])
        assert poisson(y, t).predict(np.arange(440)).max() < 3 * y.max()


@pytest.mark.parametrize(("rate", "dispersion"), [(0.3, 1), (50, 1), (50, 4)])
def test_the_deviation_is_that_of_new_counts(rate, dispersion):
    y = counts(np.random.default_rng(0), np.repeat([rate, 5 * rate], 400), dispersion)
    fitted, expected = poisson(y), np.sqrt(dispersion * rate * np.array([1, 5]))
    assert_allclose(fitted.noise_std_, expected, rtol=0.15)
    assert_allclose(
        fitted.predict([9.5, 700.5], return_std=True)[1], expected, rtol=0.2
    )


@pytest.mark.parametrize("dispersion", [1, 4])
def test_the_bootstrap_holds_the_break(dispersion):
    hits, t = [], np.arange(120)
    for rng in generators(20):
        y = counts(rng, dispersion * np.repeat([2.0, 5], 60), dispersion)
        low, high, _ = bootstrap_breakpoints(
            poisson(y, degrees=0), t, y, n_resamples=60, random_state=0
        )
        hits += [(low[0] <= 59.5 <= high[0], high[0] - low[0])] * (len(low) == 1)
    share, width = np.mean(hits, axis=0)
    assert share >= 0.8
    assert width < 12


def test_plots_are_in_the_units_of_y():
    t = np.arange(140)
    y = np.random.default_rng(0).poisson(np.where(t < 70, 0.5, 40))
    ax = plot.plot_fit(poisson(y, degrees=0), t, y, Figure().subplots(), band=True)
    heights = sorted(line.get_ydata()[0] for line in ax.lines)
    assert_allclose(heights, [y[:70].mean(), y[70:].mean()])
    assert min(path.vertices[:, 1].min() for path in ax.collections[1].get_paths()) == 0


def test_groups_and_streams():
    rng, t = np.random.default_rng(0), np.arange(60)
    frame = pd.DataFrame({"site": np.repeat(["a", "b"], 60), "t": np.tile(t, 2)})
    y = rng.poisson(np.r_[100 * 1.02**t, 100 * 0.97**t])
    estimator = DofPPRRegressor(distribution="poisson", degrees=1, time_column="t")
    table = ByGroup(estimator, "site").fit(frame, y).summary()
    assert_allclose(table["percent_change"], [2, -3], atol=0.3)
    for rows in np.split(t, 3):
        estimator.partial_fit(frame.iloc[rows], y[rows])
    assert estimator.summary()["percent_change"][0] == table["percent_change"].iloc[0]


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({"distribution": "gamma"}, 1, "distribution must be one of"),
        ({}, [1, 1, -1, 1, 1, 1], "negative in 1 of 6 rows"),
        ({"distribution": "binomial"}, [0, 1, 2, 1, 0, 0], "above 1.*sample_weight"),
        ({}, np.ones((6, 2)), "distribution='poisson' does not work with several"),
        *(
            ({name: value}, 1, f"distribution.*{name}|{name}.*distribution")
            for name, value in {
                "nu_total": 3,
                "variance": "per_segment",
                "segment_model": LeastAbsoluteDeviation(),
                "channel_scale": "noise",
                "cv_loss": "absolute_error",
                "model_averaging": True,
                "min_change": 1,
            }.items()
        ),
    ],
)
def test_refusals(options, y, message):
    detector = DofPPRChangepointDetector(**{"distribution": "poisson"} | options)
    with pytest.raises(ValueError, match=message):
        detector.fit(np.arange(6), np.full(6, y) if np.isscalar(y) else y)


def test_there_is_no_path():
    with pytest.raises(
        AttributeError, match="a fit with distribution='poisson' has none"
    ):
        _ = poisson([1, 2, 3]).path_
