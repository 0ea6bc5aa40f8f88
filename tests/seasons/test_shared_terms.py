"""Seasons and covariates, fitted with the trend."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from dofppr import DofPPRRegressor
from dofppr._common import Cycle, Seasonality, SortedRows
from dofppr._inputs import Clock, TimeAxis
from dofppr._seasons import descent, find_shared_terms
from dofppr._solvers import Settings, solve_one
from helpers import assert_same_segments, design_of_fit
from joined_reference import design_of, residual_sum

pytestmark = pytest.mark.filterwarnings("error")
T = np.arange(280.0)
WEEK = np.array([1, 1.5, 2, 2, 3.5, -4, -6])
SHARED = {"seasonality": 7, "covariates": [1]}
OPTIONS = [
    {},
    {"gamma": "robust"},
    {"gamma": "cv", "nu_total": 4},
    {"cv_loss": "squared_error"},
    {"gamma": 20},
    {"compute_path": False},
    {"gamma": 20, "compute_path": False, "outlier_policy": "omit"},
    {"n_segments": 2, "max_degree": 0},
    {"gamma": "robust", "continuity": "auto", "max_degree": 1},
]


def sales(seed=0, step=4.0, t=T):
    rng = np.random.default_rng(seed)
    ads = rng.normal(10 + (t % 7 == 4))
    y = rng.normal(step * (t >= 120) + WEEK[t.astype(int) % 7] + 1.5 * ads)
    return np.c_[t, ads], y


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_every_rule_and_solver_finds_the_step(options):
    X, y = sales()
    fitted = DofPPRRegressor(**SHARED, **options).fit(X, y)
    assert fitted.changepoints_.tolist() == [120]
    assert fitted.coef_ == pytest.approx([1.5], abs=0.2)
    assert fitted.periods_.tolist() == [7]
    policy = "omit" if fitted.gamma == "robust" else fitted.outlier_policy
    again = clone(fitted).set_params(gamma=fitted.gamma_, outlier_policy=policy)
    assert_allclose(again.fit(X, y).predict(X), fitted.predict(X), rtol=1e-9)
    if hasattr(fitted, "path_"):
        assert_allclose(fitted.path_.model(fitted.gamma_)(T), fitted.model_(T))


@pytest.mark.parametrize("continuity", ["none", "joined"])
def test_it_is_least_squares_given_the_breaks(continuity):
    rng = np.random.default_rng(1)
    X, y = sales(t=rng.permutation(np.r_[T, T[::3]]), step=0)
    y, w = y + np.abs(X[:, 0] - 150) / 5, rng.uniform(0.5, 2, len(y))
    fitted = DofPPRRegressor(15, continuity=continuity, **SHARED).fit(X, y, w)
    expected = sm.WLS(y, design_of_fit(fitted, X, harmonics=3), w).fit()
    assert fitted.n_segments_ > 1
    assert_allclose(fitted.predict(X), expected.fittedvalues, rtol=1e-8)
    assert_allclose(fitted.coef_, expected.params[-1:], rtol=1e-8)


@pytest.mark.parametrize("continuity", ["none", "joined"])
def test_the_objective_never_rises(continuity):
    longest = 0
    for seed in range(20 if continuity == "none" else 6):
        rng, t = np.random.default_rng(seed), T[:90]
        x = rng.normal(size=(90, 1)).cumsum(axis=0)
        y = rng.normal(x[:, 0] + 4 * np.sin(t * np.pi / 15) + np.sin(t / 9) * 3)
        rows = replace(SortedRows.of(t, y[:, None], np.ones(90)), covariates=x)
        clock = Clock(TimeAxis(), t)
        settings = Settings(3.0, continuity=continuity, max_degree=2)
        pilot = find_shared_terms(rows, clock, Seasonality((Cycle(30),)), settings)
        family = pilot.family(pilot.design, settings)
        start = descent.Round(pilot.design, family, solve_one(family, 3))
        rounds = descent.rounds(
            pilot, start, 3, partial(pilot.family, settings=settings)
        )
        objectives = []
        for design, _, found in start, *rounds:
            knots = found.dofs * np.nan if found.knots is None else found.knots
            left = y - design.finished().values(clock, x)[:, 0]
            cost = residual_sum(design_of(t, *found[:2], knots), left, np.ones(90))
            objectives.append(cost + 3 * found.total_dofs)
        assert (np.diff(objectives) <= 1e-7).all()
        longest = max(longest, len(objectives))
    assert longest > 3


@pytest.mark.parametrize("seasonality", [23.7, "auto"])
def test_a_step_under_a_cycle_and_a_cycle_alone(seasonality):
    rng, t = np.random.default_rng(0), np.arange(400)
    regressor = DofPPRRegressor(seasonality=seasonality, compute_path=False)
    errors, alarms = [], []
    for _ in range(20):
        y = rng.normal(5 * np.sin(2 * np.pi * (t / 23.7 + rng.random())))
        alarms.append(regressor.fit(t, y).n_segments_ > 1)
        (found,) = regressor.fit(t, y + 2 * (t >= 170)).changepoints_
        errors.append(abs(found - 170))
    assert sum(alarms) <= 1
    assert np.sum(np.array(errors) > 5) <= 1


def test_the_coefficient_is_unbiased():
    regressor = DofPPRRegressor("robust", compute_path=False, **SHARED)
    found = [regressor.fit(*sales(seed, step=2)).coef_[0] for seed in range(50)]
    assert np.mean(found) == pytest.approx(1.5, abs=3 * np.std(found) / 50**0.5)
    assert np.std(found) < 0.08


def test_the_harmonics_follow_the_shape():
    rng, t = np.random.default_rng(0), np.arange(1200)
    smooth, spikes = np.sin(t * np.pi / 15), 12.0 * (t % 30 == 3)
    for signal, most_error in (smooth, 0.1), (spikes, 0.25):
        fitted = DofPPRRegressor("robust", seasonality=30).fit(t, rng.normal(signal))
        assert (fitted.n_segments_, len(fitted.outliers_)) == (1, 0)
        assert np.std(fitted.predict(t + 3000) - signal) < most_error


def test_no_harmonic_passes_for_the_trend():
    t = np.arange(300)
    y = np.random.default_rng(0).normal(3 * np.sin(t / 40) + 9 * (t % 12.02 < 2), 0.3)
    fitted = DofPPRRegressor(seasonality=12.02).fit(t, y)
    assert np.std(fitted.model_(t) - 3 * np.sin(t / 40)) < 0.8


@pytest.mark.parametrize("gamma", ["ose", "robust"])
@pytest.mark.parametrize("seasonality", [7, "auto"])
def test_noiseless_data_is_recovered(seasonality, gamma):
    trend, x = np.where(T < 120, 3, T / 10), np.sin(T**2)
    fitted = DofPPRRegressor(gamma, seasonality=seasonality, covariates=1)
    fitted.fit(np.c_[T, x], trend + WEEK[T.astype(int) % 7] - 2 * x)
    assert (fitted.changepoints_.tolist(), fitted.degrees_.tolist()) == ([120], [0, 1])
    assert_allclose(fitted.model_(T), trend, atol=1e-8)
    assert_allclose(fitted.coef_, [-2])


@pytest.mark.parametrize("sigma", [0, 1e-4, 0.01, 1])
@pytest.mark.parametrize("period", [12, 50, 150])
def test_the_trend_does_not_keep_a_part_of_the_cycle(period, sigma):
    t = np.arange(600)
    trend = np.abs(t - 200) / 10 + 8 * (t >= 420)
    y = np.random.default_rng(0).normal(
        trend + 9 * np.sin(2 * np.pi * t / period), sigma
    )
    fitted = DofPPRRegressor(seasonality=period, compute_path=False).fit(t, y)
    assert fitted.degrees_.tolist() == [1, 1, 1]
    assert np.std(fitted.model_(t) - trend) < 0.2 * sigma + 1e-8


def test_outliers_missing_rows_and_uneven_times():
    rng = np.random.default_rng(0)
    t, x = rng.uniform(0, 300, 400), rng.normal(size=400)
    y = rng.normal(5 * np.sin(t * np.pi / 10) + 2 * x + 4 * (t > 100))
    y[[5, 50]], y[7], x[9] = [1e4, -60], np.nan, np.nan
    for seasonality in 20, "auto":
        fitted = DofPPRRegressor(
            "robust", seasonality=seasonality, covariates=1, nan_policy="omit"
        ).fit(np.c_[t, x], y)
        assert fitted.outliers_.tolist() == [5, 50]
        assert fitted.breakpoints_ == pytest.approx([100], abs=2)
        assert [*fitted.periods_, *fitted.coef_] == pytest.approx([20, 2], abs=0.15)
        assert np.isnan(fitted.predict(np.c_[t, x])).nonzero()[0].tolist() == [9]


def test_order_units_and_repetition_change_nothing():
    X, y = sales()
    rng, regressor = np.random.default_rng(0), DofPPRRegressor("robust", **SHARED)
    counts = rng.integers(1, 4, len(y))
    expected = clone(regressor).fit(X, y, counts)
    rows = rng.permutation(np.repeat(np.arange(len(y)), counts))
    repeated = clone(regressor).fit(X[rows], y[rows])
    assert_allclose(repeated.predict(X), expected.predict(X))
    moved = X * [1, 1e-9] + [7e8, 1e-3]
    scaled = regressor.fit(moved, 1e30 * y, counts * 1e-20)
    assert_same_segments(scaled, expected)
    assert_allclose(scaled.predict(moved), 1e30 * expected.predict(X), rtol=1e-6)


def test_each_channel_has_its_own_coefficients():
    (X, y), rng = sales(), np.random.default_rng(1)
    both = np.c_[y, rng.normal(-X[:, 1])]
    fitted = DofPPRRegressor(**SHARED).fit(X, both)
    assert_allclose(fitted.coef_, [[1.5], [-1]], atol=0.2)
    assert_array_equal(fitted.predict(X), fitted.transform(X))
    assert fitted.score(X, both) > 0.7


def test_a_covariate_can_be_a_step_or_a_common_slope():
    y = np.random.default_rng(0).normal(5 * (T >= 120) + T / 10)
    step = DofPPRRegressor(covariates=1).fit(np.c_[T, T >= 120], y)
    assert (step.n_segments_, round(step.coef_[0])) == (1, 5)
    slope = DofPPRRegressor(covariates=1, max_degree=0).fit(np.c_[T, T], y)
    assert slope.changepoints_.tolist() == [120]
    assert slope.coef_ == pytest.approx([0.1], abs=0.005)


@pytest.mark.parametrize("n", [1, 2, 3, 5, 8, 13])
@pytest.mark.parametrize("gamma", ["ose", "robust", 0])
def test_tiny_and_constant_series(n, gamma):
    X, y = sales()
    for seasonality in 2, [3, 4], "auto":
        for times, signal in (
            (X[:n], y[:n]),
            (X[:n], np.ones(n)),
            (X[:n] * [0, 1], y[:n]),
        ):
            regressor = DofPPRRegressor(gamma, seasonality=seasonality, covariates=1)
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                regressor.fit(times, signal)
            assert np.isfinite(regressor.predict(X[:20])).all()
            assert len(regressor.summary()) == regressor.n_segments_
