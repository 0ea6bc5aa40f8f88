"""What a fit has found stays as it is, and its parts agree with each other."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dofppr import (
    DofPPRChangepointDetector,
    DofPPRRegressor,
    PiecewisePolynomial,
    bootstrap_breakpoints,
    detect_changepoints,
)
from helpers import three_segments

T, Y = three_segments()
Y = Y + np.random.default_rng(1).normal(size=len(T)) * 0.5 * (T >= 60)


def results_of(fitted):
    return [
        fitted.noise_std_,
        fitted.summary().to_numpy(),
        fitted.transform(T + 0.5),
        *bootstrap_breakpoints(fitted, T, Y, n_resamples=5, random_state=0),
    ]


@pytest.mark.parametrize(
    "change",
    [
        {"variance": "per_segment"},
        {"continuity": "joined"},
        {"known_breakpoints": 1000},
        {"gamma": 1e6, "max_degree": 0},
        {"seasonality": 7},
        {"outlier_policy": "bogus"},
    ],
    ids=lambda change: next(iter(change)),
)
@pytest.mark.parametrize(
    "estimator", [DofPPRRegressor(), DofPPRChangepointDetector(causal=True)]
)
def test_later_parameters_leave_a_fit_alone(estimator, change):
    fitted = pickle.loads(pickle.dumps(estimator)).fit(T, Y)
    before = results_of(fitted)
    fitted.set_params(**change)
    for changed in fitted, pickle.loads(pickle.dumps(fitted)):
        for found, expected in zip(results_of(changed), before, strict=True):
            assert_array_equal(found, expected)


def test_another_model_of_the_path_may_be_assigned():
    fitted = DofPPRRegressor().fit(T, Y)
    fitted.model_ = fitted.path_.model(max_dofs=1)
    for one in fitted, pickle.loads(pickle.dumps(fitted)):
        assert one.predict(T) == pytest.approx(np.full(len(T), Y.mean()))
        assert len(one.summary()) == 1


@pytest.mark.parametrize("options", [{}, {"seasonality": 7}])
def test_a_changepoint_is_never_an_outlier(options):
    t = np.arange(60).repeat(3)
    y = 8.0 * (t >= 30) + np.sin(2 * np.pi * t / 7) * bool(options)
    y += np.random.default_rng(0).normal(0, 0.3, len(t))
    y[90] += 40
    fitted = DofPPRChangepointDetector(**options).fit(t, y)
    assert (fitted.outliers_.tolist(), fitted.changepoints_.tolist()) == ([90], [91])
    assert 90 not in fitted.path_.changepoint_strengths


@pytest.mark.parametrize(
    ("options", "beyond_the_degrees"),
    [
        ({}, 3),
        ({"variance": "per_segment", "n_segments": 3}, 6),
        ({"continuity": "joined", "known_breakpoints": [30, 60], "n_segments": 3}, 1),
    ],
)
def test_the_model_and_the_estimator_count_the_same_dofs(options, beyond_the_degrees):
    fitted = DofPPRRegressor("robust", max_degree=1, **options).fit(T, Y)
    assert fitted.nu_ == fitted.degrees_.sum() + beyond_the_degrees
    for model in fitted.model_, PiecewisePolynomial.from_dict(fitted.model_.to_dict()):
        assert f" {fitted.nu_} dof(s)" in repr(model)


@pytest.mark.parametrize(
    "options", [{"features": "bogus"}, {"features": ["bogus"]}, {"causal": "bogus"}]
)
def test_the_function_checks_what_the_detector_checks(options):
    with pytest.raises(ValueError, match="bogus"):
        detect_changepoints(Y, **options)
