import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from dofppr import (
    DofPPRChangepointDetector,
    DofPPRRegressor,
    bootstrap_breakpoints,
    detect_changepoints,
)
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import assert_same_segments

pytestmark = pytest.mark.filterwarnings("error")
T = np.arange(150)
Y = np.random.default_rng(0).normal(
    np.c_[5 * (T >= 50), np.maximum(T - 100, 0) / 3, np.zeros(150)]
)
UNITS = np.array([1e-6, 3, 7e4])
OPTIONS = [
    {},
    {"gamma": "robust"},
    {"gamma": 25, "compute_path": False},
    {"n_segments": 3},
    {"seasonality": 7},
    {"gamma": 9, "segment_model": LeastAbsoluteDeviation()},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("scale", ["noise", "given"])
def test_a_channels_unit_changes_nothing(scale, options):
    scales = ("noise", "noise") if scale == "noise" else ([1, 1, 1], UNITS)
    plain, other = (
        DofPPRRegressor(channel_scale=one, **options).fit(T, y)
        for one, y in zip(scales, (Y, Y * UNITS), strict=True)
    )
    other = pickle.loads(pickle.dumps(other))
    assert_same_segments(plain, other)
    assert 50 in plain.changepoints_
    assert_allclose(other.gamma_, plain.gamma_)
    assert_allclose(other.breakpoints_, plain.breakpoints_)
    assert_allclose(other.channel_scale_, plain.channel_scale_ * UNITS)
    assert_allclose(other.predict(T + 0.4) / UNITS, plain.predict(T + 0.4), atol=1e-6)
    if hasattr(plain, "path_"):
        assert_allclose(other.path_.model(1e3)(T) / UNITS, plain.path_.model(1e3)(T))
    if "segment_model" not in options:
        name = "level_2_se"
        assert_allclose(other.summary()[name], plain.summary()[name] * UNITS[2])


def test_numbers_equal_dividing_by_hand():
    by_hand = DofPPRRegressor(20).fit(T, Y / [1, 2, 0.5])
    scaled = DofPPRRegressor(20, channel_scale=(1, 2, 0.5)).fit(T, Y)
    assert_allclose(scaled.predict(T), by_hand.predict(T) * [1, 2, 0.5])
    assert_allclose(scaled.path_.rss, by_hand.path_.rss)
    assert_array_equal(scaled.channel_scale_, [1, 2, 0.5])
    assert_array_equal(by_hand.channel_scale_, [1, 1, 1])


def test_features_covariates_and_the_bootstrap_are_in_the_callers_units():
    X = np.c_[T, T % 3]
    detector = DofPPRChangepointDetector(
        channel_scale="noise", covariates=1, causal=True, features=["trend", "segment"]
    )
    y = Y + X[:, 1:]
    plain, other = clone(detector).fit(X, y), detector.fit(X, y * UNITS)
    assert_allclose(other.coef_[:, 0] / UNITS, plain.coef_[:, 0])
    assert_allclose(other.transform(X) / [*UNITS, 1], plain.transform(X), atol=1e-6)
    options = {"n_resamples": 10, "random_state": 0}
    assert_allclose(
        bootstrap_breakpoints(other, X, y * UNITS, **options),
        bootstrap_breakpoints(plain, X, y, **options),
    )


def test_partial_fit_equals_fit():
    growing = DofPPRRegressor(channel_scale="noise")
    for rows in np.split(T, [40, 90, 145]):
        growing.partial_fit(rows, (Y * UNITS)[rows])
    whole = clone(growing).set_params(gamma=growing.gamma_).fit(T, Y * UNITS)
    assert growing.model_.to_dict() == whole.model_.to_dict()


def test_a_slow_channel_does_not_drown_the_others():
    rng, t = np.random.default_rng(0), np.arange(900)
    y = np.c_[rng.normal(3 * (t >= 400)), rng.normal(size=900).cumsum().cumsum()]
    assert 400 in detect_changepoints(y, channel_scale="noise")


def test_flat_and_noiseless_channels():
    y = np.c_[Y[:, 0], np.full(150, 7), 1e-9 * (T >= 120)]
    assert detect_changepoints(y, channel_scale="noise").tolist() == [50, 120]
    assert DofPPRRegressor(channel_scale="noise").fit([0], [[1, 2]]).nu_ == 1


def test_the_default_rule_scales_by_the_noise():
    plain, asked = (
        DofPPRRegressor(channel_scale=one).fit(T, Y * UNITS) for one in (None, "noise")
    )
    assert_array_equal(plain.channel_scale_, asked.channel_scale_)
    assert_same_segments(plain, asked)
    assert DofPPRRegressor().fit(T, 9 * Y[:, 0]).channel_scale_.tolist() == [1]


def test_at_a_given_penalty_a_drowned_channel_gives_one_warning():
    with pytest.warns(
        UserWarning, match=r"channel 2 .*\[0, 1\].*channel_scale"
    ) as caught:
        detect_changepoints(Y * UNITS, gamma=1e11)
    assert [one.filename for one in caught] == [__file__]
    detect_changepoints(Y * UNITS, gamma=1e11, channel_scale=[1, 1, 1])
    # A quiet channel with a large step is heard, and a constant has nothing to say.
    detect_changepoints(
        np.c_[Y[:, 0] + 1e4 * (T > 70), 100 * Y[:, 2], 0 * T], gamma=1e5
    )


@pytest.mark.parametrize(
    "value",
    [
        "auto",
        [1, 2],
        2,
        [],
        [1, 0, 1],
        [1, -1, 1],
        [1, np.nan, 1],
        [1, 1, 1e-320],
        [[1, 1, 1]],
        ["1", "2", "3"],
        {1, 2, 3},
        True,
    ],
    ids=str,
)
def test_bad_values(value):
    with pytest.raises(ValueError, match="channel_scale"):
        DofPPRRegressor(channel_scale=value).fit(T, Y)
