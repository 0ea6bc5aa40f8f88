from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr._estimators import base
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import assert_same_segments, three_segments

T, Y = three_segments()
FRAME = pd.DataFrame({"t": T, "a": Y, "b": -2 * Y})
BAD_VALUES = {
    "gamma": [
        "bic",
        -1,
        np.nan,
        np.inf,
        None,
        True,
        [1],
        10**400,
        -(10**400),
        Fraction(10**400, 3),
    ],
    "nu_total": [0, 2.5, "3", True],
    "n_segments": [0, 2.5, "3", True, 91],
    "continuity": [True, None, "kinks"],
    "seasonality": [
        0,
        -7,
        np.nan,
        True,
        "fortnight",
        "1MS",
        "week",
        [7, "auto"],
        {},
        10**400,
    ],
    "covariates": [7, "c", "t", ["a", "a"], [1.5], True],
    "max_degree": [-1, 1.5, None],
    "min_segment_length": [0, 2.0],
    "segment_penalty": [-1, np.nan, "1", 10**400],
    "segment_model": ["l1", LeastAbsoluteDeviation, object()],
    "cv_loss": ["l2", None],
    "se_factor": [-1, np.inf],
    "max_dof_ratio": [0, 1.5],
    "breakpoint_rule": ["left"],
    "extrapolation": ["zero", ["linear"]],
    "time_column": [3, -4, "when", 0.0, True, None],
    "nan_policy": ["propagate"],
    "outlier_policy": ["drop", True],
    "compute_path": ["no"],
    "causal": ["yes", None],
    "verbose": ["yes"],
    "signal_column": [7, "c", [], "t", ["a", 1.5]],
    "features": ["trend", [], ["trend", "trend"], ["level"], None],
}


@pytest.mark.parametrize(
    ("name", "value"),
    [(name, v) for name, values in BAD_VALUES.items() for v in values],
    ids=lambda value: type(value).__name__,
)
def test_a_bad_value_names_its_parameter(name, value):
    detector = DofPPRChangepointDetector(**{"time_column": "t", name: value})
    with pytest.raises(ValueError, match=name):
        detector.fit(FRAME, Y)
    with pytest.raises(NotFittedError):
        detector.predict(FRAME)


def test_a_cap_needs_the_path():
    with pytest.raises(ValueError, match=r"nu_total.*needs the path"):
        DofPPRRegressor(1, nu_total=5, compute_path=False).fit(T, Y)


def test_the_detector_needs_a_signal():
    with pytest.raises(ValueError, match=r"signal_column.*detect_changepoints"):
        DofPPRChangepointDetector().fit(T)


def test_numpy_scalars_are_accepted():
    narrow = DofPPRRegressor(
        np.float32(0.5), max_degree=np.int8(127), nu_total=np.uint8(9)
    )
    assert_same_segments(narrow.fit(T, Y), DofPPRRegressor(0.5).fit(T, Y))


def test_an_interrupted_fit_keeps_the_previous_one(monkeypatch):
    fitted = DofPPRRegressor(time_column=0).fit(FRAME, Y)
    before = dict(vars(fitted))

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(base, "fit_series", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fitted.fit(np.c_[T, T], -Y)
    assert vars(fitted).keys() == before.keys()
    assert all(vars(fitted)[name] is value for name, value in before.items())


@pytest.mark.parametrize(
    ("mode", "expected"),
    [("continue", [4, 144]), ("linear", [0, 140]), ("constant", [0, 100])],
)
def test_extrapolation(mode, expected):
    t = np.arange(11.0)
    fitted = DofPPRRegressor(1e-6, extrapolation=mode).fit(t, t**2)
    assert_allclose(fitted.predict([-2, 12, 3.5]), [*expected, 12.25], atol=1e-9)


@pytest.mark.parametrize("estimator", [DofPPRRegressor, DofPPRChangepointDetector])
def test_extrapolation_error(estimator):
    fitted = estimator(extrapolation="error").fit(T, Y)
    assert len(fitted.predict([0, 89])) == 2
    with pytest.raises(ValueError, match=r"0 to 89, in 1 of 2 rows.*extrapolation"):
        fitted.predict([5, 89.5])


def test_features():
    t = np.arange(20.0)
    y = np.where(t < 10, 1, 2 * t - 10)
    features = ["jump", "degree", "slope", "trend", "time_since_change", "segment"]
    detector = DofPPRChangepointDetector(
        0.1, features=features, breakpoint_rule="midpoint"
    )
    assert_allclose(
        detector.fit(t, y).transform([25, 3, -1]),
        [[8, 1, 2, 40, 15.5, 1], [0, 0, 0, 1, 3, 0], [0, 0, 0, 1, -1, 0]],
        atol=1e-12,
    )
    assert detector.get_feature_names_out().tolist() == features


def test_signal_column_ignores_the_target():
    detector = DofPPRChangepointDetector(time_column="t", signal_column="a")
    features = detector.fit_transform(FRAME, ["not", "even", "numbers"] * 30)
    assert_array_equal(features, detector.fit_transform(FRAME))


def test_features_of_several_channels():
    detector = DofPPRChangepointDetector(time_column="t", signal_column=["a", "b"])
    features = detector.set_output(transform="pandas").fit_transform(FRAME)
    assert list(features) == [
        *["segment", "time_since_change"],
        *["trend_0", "trend_1", "slope_0", "slope_1"],
    ]
    assert_allclose(features["slope_1"], -2 * features["slope_0"])
    assert detector.changepoints_.tolist() == [30, 60]


def test_channels_share_breaks_and_keep_their_coefficients():
    other = np.where(T < 45, 0, 3) + np.random.default_rng(1).normal(0, 0.1, 90)
    fitted = DofPPRRegressor(channel_scale=[1, 1]).fit(T, np.c_[Y, other])
    assert fitted.changepoints_.tolist() == [30, 45, 60]
    assert fitted.get_feature_names_out().tolist() == [
        f"dofpprregressor{c}" for c in (0, 1)
    ]
    line = np.polyfit(T[30:45], np.c_[Y, other][30:45], fitted.degrees_[1])
    assert_allclose(fitted.predict([40])[0], np.polyval(line, 40))
