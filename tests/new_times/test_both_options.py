"""What holds for a forecast and for followed residuals alike."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import (
    DofPPRChangepointDetector,
    DofPPRRegressor,
    bootstrap_breakpoints,
    detect_changepoints,
    dofppr_path,
)
from dofppr._new_times import estimates
from dofppr.plot import plot_fit
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import SPACINGS

RNG = np.random.default_rng(0)
T = np.cumsum(RNG.integers(1, 4, 120)).astype(float)
Y = np.cumsum(RNG.normal(size=120)) + 15 * (T > 100)
W = RNG.uniform(0.5, 2, 120)
# Only a series that is not positive throughout has no forecast of its logarithm.
MIDDLE = Y.mean()
NEW = np.r_[-20, np.arange(2.5, 300, 7)]


def both(gamma=20.0, **options):
    return DofPPRRegressor(
        gamma, extrapolation="forecast", residuals="follow", **options
    )


def answers(fitted, new=NEW):
    return np.array(fitted.predict(new, return_std=True))


@pytest.mark.parametrize("gamma", ["ose", "robust"])
@pytest.mark.parametrize("unit", [1e-9, 3.0, 1e12])
def test_units_and_origins(gamma, unit):
    expected = answers(both(gamma).fit(T, Y - MIDDLE, W))
    fitted = both(gamma).fit((T + 1000) / unit, unit * (MIDDLE - Y), 7 * W)
    values, deviations = answers(fitted, (NEW + 1000) / unit) / unit
    assert_allclose([-values, deviations], expected, rtol=1e-6)


def test_the_order_of_rows_with_ties():
    t, order = T // 4 * 4, np.random.default_rng(1).permutation(120)
    shuffled = both().fit(t[order], Y[order], W[order])
    assert_array_equal(answers(shuffled), answers(both().fit(t, Y, W)))


def test_a_row_does_not_depend_on_the_others():
    fitted = both(nan_policy="omit").fit(T, Y)
    together = answers(fitted, np.r_[NEW, np.nan])
    assert_allclose(together[:, :-1].T, [answers(fitted, one) for one in NEW], 1e-12)
    assert np.isnan(together[:, -1]).all()
    assert answers(fitted, NEW[:0]).shape == (2, 0)


def test_a_weight_is_a_repeated_row():
    counts = np.arange(120) % 3
    repeated = both().fit(T.repeat(counts), Y.repeat(counts))
    assert_allclose(repeated.predict(NEW), both().fit(T, Y, counts).predict(NEW))


def test_a_light_row_is_hardly_heard():
    y, w = Y + 3 * (T[-1] == T), np.where(T[-1] == T, 1e-9, 1)
    asked = T[-1] + np.array([1, 5])
    without = both().fit(T[:-1], Y[:-1]).predict(asked)
    assert_allclose(both().fit(T, y, w).predict(asked), without, atol=0.5)


def test_dates():
    def days(t):
        return pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(t, "D")

    fitted = both().fit(days(T), Y)
    assert_allclose(answers(fitted, days(NEW)), answers(both().fit(T, Y)))


def test_each_channel_has_its_own_noise():
    y = np.c_[Y - MIDDLE, -1000 * (Y - MIDDLE), np.full(120, 4)]
    values, deviations = answers(both("ose", channel_scale="noise").fit(T, y))
    assert_allclose(values[:, 1], -1000 * values[:, 0])
    assert_allclose(deviations[:, 1], 1000 * deviations[:, 0])
    assert_allclose(values[:, 2], 4)
    assert_allclose(deviations[:, 2], 0, atol=1e-12)


def test_outliers_are_not_followed():
    is_spike = np.isin(np.arange(120), [30, 118])
    fitted = both(outlier_policy="omit").fit(T, Y + 80 * is_spike)
    assert fitted.outliers_.tolist() == [30, 118]
    assert_allclose(answers(fitted), answers(both().fit(T[~is_spike], Y[~is_spike])))


@pytest.mark.parametrize(
    "options",
    [
        {"continuity": "joined", "max_degree": 1},
        {"continuity": "auto", "max_degree": 1},
        {"n_segments": 2},
        {"nu_total": 3},
        {"compute_path": False},
        {"seasonality": 30},
    ],
    ids=" ".join,
)
def test_with_other_options(options):
    fitted = both(**options).fit(T[:-10:2], Y[:-10:2])
    values, deviations = answers(fitted, T[1::2])
    assert np.median(np.abs(values - Y[1::2])) < 1
    assert np.mean(np.abs(values - Y[1::2]) < 1.96 * deviations) > 0.85


def test_partial_fit_equals_fit():
    grown = both()
    for rows in np.array_split(np.arange(120), [1, 2, 3, 50, 119]):
        grown.partial_fit(T[rows], Y[rows])
    assert_allclose(answers(grown), answers(both().fit(T, Y)))


def test_a_stored_estimator_makes_the_same_estimates():
    fitted = both().fit(T, Y)
    stored = pickle.loads(pickle.dumps(fitted))
    assert_array_equal(answers(stored), answers(fitted))


def test_a_refit_forgets_the_options():
    fitted = both().fit(T, Y).set_params(extrapolation="continue", residuals="ignore")
    assert_array_equal(fitted.fit(T, Y).predict(NEW), fitted.model_(NEW))


def test_an_interrupted_estimate_is_made_again(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    regressor = both().fit(T, Y)
    with monkeypatch.context() as patch:
        patch.setattr(estimates, "fit_blend", interrupt)
        with pytest.raises(KeyboardInterrupt):
            regressor.predict(NEW)
    assert_array_equal(answers(regressor), answers(both().fit(T, Y)))


@given(
    y=st.lists(st.sampled_from([0, 1, -3.5, 1e6]), min_size=1, max_size=12),
    ties=st.integers(1, 3),
    gamma=st.sampled_from([0.0, 1.0, "ose"]),
    heavy=st.sampled_from([1, 1e8]),
)
def test_tiny_series_stay_finite(y, ties, gamma, heavy):
    t, w = np.arange(len(y)) // ties, np.resize([heavy, 1, 1], len(y))
    values, deviations = answers(both(gamma).fit(t, y, w), [-1e6, 0, 0.5, 3, 20, 1e15])
    assert np.isfinite(values).all()
    assert np.isfinite(deviations).all() or len(set(t)) < 3


@pytest.mark.parametrize("spacing", SPACINGS)
def test_very_uneven_times(spacing):
    t, y = SPACINGS[spacing], np.cumsum(np.random.default_rng(0).normal(size=400))
    values, deviations = answers(both("ose").fit(t, y), np.r_[t, t[-1] + 1])
    assert np.abs(values - np.r_[y, y[-1]]).max() < 6
    assert np.isfinite(deviations).all()


def test_the_plot_shows_the_predictions_and_their_band():
    fitted = both().fit(T[:90], Y[:90])
    values, deviations = answers(fitted, T)
    ax = plot_fit(fitted, T, Y, band=True)
    assert_allclose(ax.lines[0].get_ydata(), values)
    top = ax.collections[1].get_paths()[0].vertices[:, 1].max()
    assert_allclose(top, np.max(values + 1.96 * deviations), rtol=1e-4)


def test_the_bootstrap_sees_the_pieces_only():
    def limits(regressor):
        return bootstrap_breakpoints(regressor.fit(T, Y), T, Y, random_state=0).low

    assert_array_equal(limits(both(500.0)), limits(DofPPRRegressor(500.0)))


def test_refusals():
    for option in {"extrapolation": "forecast"}, {"residuals": "follow"}:
        medians = DofPPRRegressor(segment_model=LeastAbsoluteDeviation(), **option)
        with pytest.raises(ValueError, match=f"segment_model.*{next(iter(option))}"):
            medians.fit(T, Y)
    for call in (
        lambda **option: DofPPRChangepointDetector(**option).fit(T, Y),
        lambda **option: detect_changepoints(Y, **option),
        lambda **option: dofppr_path(T, Y, **option),
    ):
        with pytest.raises(ValueError, match="DofPPRRegressor alone"):
            call(extrapolation="forecast")
    with pytest.raises(ValueError, match=r"residuals.*'follow'"):
        DofPPRRegressor(residuals=True).fit(T, Y)
    with pytest.raises(ValueError, match=r"extrapolation.*'forecast'"):
        DofPPRRegressor(extrapolation="damped").fit(T, Y)


def test_growth_does_not_depend_on_the_unit():
    y = np.exp(Y / 9)
    expected = answers(both("ose").fit(T, y))
    assert_allclose(answers(both("ose").fit(T, 1e40 * y)), 1e40 * expected, rtol=1e-6)
