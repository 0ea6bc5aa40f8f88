"""Joined models through everything that follows a fit."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from dofppr import (
    DofPPRChangepointDetector,
    DofPPRRegressor,
    PiecewisePolynomial,
    bootstrap_breakpoints,
)
from dofppr._solvers import limits
from dofppr.plot import plot_fit, plot_path
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import assert_same_segments

pytestmark = pytest.mark.filterwarnings("error")
LINES = {"continuity": "joined", "max_degree": 1}
EITHER = {"continuity": "auto", "max_degree": 1}
T = np.arange(120.0)
SIGNAL = np.where(T < 80, 0.2 * np.maximum(T - 39.5, 0), 2)
Y = np.random.default_rng(0).normal(SIGNAL, 0.1)
DATES = pd.date_range("2024-03-01", periods=120, tz="Europe/Paris")


@pytest.mark.parametrize(
    "rule",
    [{"gamma": gamma} for gamma in ("ose", "cv", "robust", 0.1)]
    + [{"cv_loss": "absolute_error"}],
    ids=str,
)
def test_every_rule_tells_the_kink_from_the_jump(rule):
    fitted = DofPPRRegressor(**rule, **EITHER).fit(T, Y)
    assert fitted.model_.is_jump.tolist() == [False, True]
    assert fitted.degrees_.tolist() == [0, 1, 0]
    assert_allclose(fitted.breakpoints_, [39.5, 80], atol=1)
    assert not hasattr(fitted, "path_")
    again = clone(fitted).set_params(gamma=fitted.gamma_).fit(T, Y)
    assert_same_segments(again, fitted)


def test_a_straight_line_seldom_gets_a_kink():
    rng, regressor = np.random.default_rng(0), DofPPRRegressor("robust", **LINES)
    kinks = [regressor.fit(T, rng.normal(T / 12)).n_segments_ > 1 for _ in range(60)]
    assert np.mean(kinks) <= 0.05


def test_a_plateau_from_a_few_doses_with_replicates():
    dose = np.repeat([0, 1, 2, 4, 6, 8, 10, 15], 4)
    response = np.random.default_rng(0).normal(np.minimum(dose, 5), 0.2)
    fitted = DofPPRRegressor(**LINES).fit(dose, response)
    assert fitted.degrees_.tolist() == [1, 0]
    assert fitted.breakpoints_ == pytest.approx([5], abs=0.4)


def test_outliers_bend_no_line():
    y = np.random.default_rng(1).normal(np.abs(T - 60), 1)
    y[[20, 90]] += 40
    fitted = DofPPRRegressor("robust", **LINES).fit(T, y)
    assert fitted.outliers_.tolist() == [20, 90]
    assert fitted.breakpoints_ == pytest.approx([60], abs=0.5)


@pytest.mark.parametrize("times", [T, DATES], ids=["numbers", "dates"])
def test_views_and_stored_forms(times):
    fitted = DofPPRRegressor(**EITHER).fit(times, Y)
    model = fitted.model_
    frame, ppoly = model.to_frame(), model.to_ppoly()
    assert frame["is_jump"].tolist() == [False, False, True]
    assert len([line for line in str(model).splitlines() if "y = " in line]) == 3
    knot, (flat, line, _) = ppoly.x[1], model.polynomials
    assert flat(knot) == pytest.approx(line(knot), abs=1e-12)
    assert_allclose(ppoly(T[:20]), model(times[:20]))
    assert ppoly(knot - 1e-9) == pytest.approx(ppoly(knot + 1e-9), abs=1e-8)
    assert model.derivative().is_jump.all()
    for copy in (
        PiecewisePolynomial.from_dict(json.loads(json.dumps(model.to_dict()))),
        pickle.loads(pickle.dumps(fitted)).model_,
    ):
        assert_array_equal(copy(times), model(times))
        assert_array_equal(copy.is_jump, model.is_jump)


def test_features():
    features = ["segment", "jump", "slope"]
    detector = DofPPRChangepointDetector(features=features, **EITHER).fit(T, Y)
    found = detector.transform([10, 60, 100])
    assert_allclose(found, [[0, 0, 0], [1, 0, 0.2], [2, -6, 0]], atol=0.15)
    assert found[1, 1] == 0


@pytest.mark.parametrize("options", [LINES, EITHER], ids=["joined", "auto"])
def test_causal_features_follow_the_signal_and_see_no_later_sample(options):
    detector = DofPPRChangepointDetector(0.1, causal=True, **options)
    features = detector.fit_transform(T, Y)
    assert_allclose(features[55:80, 2], SIGNAL[55:80], atol=0.25)
    changed = detector.fit_transform(T, np.where(T < 70, Y, -Y))
    assert_allclose(changed[1:71], features[1:71], atol=1e-9)


def test_partial_fit():
    grown = DofPPRRegressor(0.1, **EITHER).partial_fit(T[:70], Y[:70])
    whole = clone(grown).fit(T, Y)
    assert_array_equal(grown.partial_fit(T[70:], Y[70:]).predict(T), whole.predict(T))


def test_bootstrap_and_plot():
    fitted = DofPPRRegressor(**EITHER).fit(T, Y)
    intervals = bootstrap_breakpoints(fitted, T, Y, n_resamples=30, random_state=0)
    assert_allclose([intervals.low, intervals.high], [[39, 79], [40, 80]], atol=1)
    assert intervals.support.tolist() == [1, 1]
    ax = plot_fit(fitted, T, Y, intervals=intervals)
    flat, _, line = (one.get_xydata() for one in ax.lines)
    assert_allclose(flat[-1], line[0])
    assert "kink" in [text.get_text() for text in ax.get_legend().get_texts()]
    with pytest.raises(ValueError, match="continuity"):
        plot_path(fitted)


@pytest.mark.parametrize(
    "options",
    [
        {"continuity": "joined", "nu_total": 5},
        {"continuity": "auto", "segment_model": LeastAbsoluteDeviation()},
        {"continuity": "joined", "max_degree": 0, "n_segments": 2},
        {"n_segments": 2, "nu_total": 5},
        {"n_segments": 9, "min_segment_length": 20},
    ],
    ids=" ".join,
)
def test_a_refusal_names_its_parameters(options):
    with pytest.raises(ValueError, match="".join(f"(?=.*{name})" for name in options)):
        DofPPRChangepointDetector(**options).fit(T, Y)


def test_channels_are_refused():
    with pytest.raises(ValueError, match=r"continuity.*channels"):
        DofPPRRegressor(**LINES).fit(T, np.c_[Y, Y])


@pytest.mark.parametrize("options", [LINES, {"n_segments": 3}], ids=" ".join)
def test_long_series_warn_or_are_refused_at_once(options):
    for size, kind, text in (
        (100_001, ValueError, "limit is 100,000"),
        (20_000, UserWarning, "minutes"),
    ):
        with pytest.raises(kind, match=text):
            DofPPRRegressor(**options).fit(np.arange(size), np.arange(size) % 7)


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(limits, "MEMORY_BUDGET", 10_000)
    with pytest.raises(MemoryError, match="continuity='none'"):
        DofPPRRegressor(0.1, **LINES).fit(T, Y)
