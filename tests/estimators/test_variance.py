"""`variance="per_segment"` and `noise_std_` as a user meets them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr import (
    DofPPRChangepointDetector,
    DofPPRRegressor,
    bootstrap_breakpoints,
    detect_changepoints,
)
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import assert_same_segments

pytestmark = pytest.mark.filterwarnings("error")
T = np.arange(500.0)
SIGMA = np.where((T >= 150) & (T < 350), 3.0, 1.0)
SPREADS = {"variance": "per_segment"}


def tripled(seed):
    return np.random.default_rng(seed).normal(T / 50, SIGMA)


def has_both_ends(changepoints):
    return len(changepoints) == 2 and np.abs(changepoints - [150, 350]).max() <= 12


def test_both_ends_are_found_and_noise_is_left_alone():
    found = [detect_changepoints(tripled(seed), **SPREADS) for seed in range(30)]
    assert np.mean(list(map(has_both_ends, found))) >= 0.9
    noises = np.random.default_rng(0).normal(size=(60, 100))
    assert sum(len(detect_changepoints(y, **SPREADS)) > 0 for y in noises) <= 3


@pytest.mark.parametrize(
    "options",
    [{}, {"gamma": "cv"}, {"gamma": "robust"}, {"gamma": 8}, {"n_segments": 3}],
    ids=str,
)
def test_each_segment_has_its_noise_in_any_unit(options):
    y = tripled(0)
    fitted = DofPPRRegressor(**SPREADS, **options).fit(T, y)
    assert has_both_ends(fitted.changepoints_)
    assert not hasattr(fitted, "path_")
    assert fitted.nu_ == np.sum(fitted.degrees_ + 2)
    assert_allclose(fitted.noise_std_, [1, 3, 1], rtol=0.15)
    assert_allclose(fitted.predict([70, 250], return_std=True)[1], [1, 3], rtol=0.15)
    errors = fitted.summary()["level_se"]
    assert_allclose(errors, [150**-0.5, 3 * 200**-0.5, 150**-0.5], rtol=0.25)
    scaled = DofPPRRegressor(**SPREADS, **options).fit(T, 1e-7 * y + 1)
    assert_same_segments(fitted, scaled)
    assert_same_segments(fitted, fitted.__class__(fitted.gamma_, **SPREADS).fit(T, y))


def test_a_quiet_channel_counts_as_much_as_a_loud_one():
    loud = np.random.default_rng(9).normal(0, 1e6, 500)
    fitted = DofPPRChangepointDetector(**SPREADS).fit(T, np.c_[loud, tripled(0), 0 * T])
    assert has_both_ends(fitted.changepoints_)
    expected = [[1e6, sigma, 0] for sigma in (1, 3, 1)]
    assert_allclose(fitted.noise_std_, expected, rtol=0.2)


def test_one_variance_is_the_same_in_all_segments():
    y = np.random.default_rng(0).normal(9 * (T >= 200), 2)
    fitted = DofPPRRegressor().fit(T, y)
    assert_allclose(
        fitted.noise_std_, [np.sqrt(np.sum((y - fitted.predict(T)) ** 2) / 498)] * 2
    )
    medians = DofPPRRegressor(50, segment_model=LeastAbsoluteDeviation()).fit(T, y)
    assert_allclose(medians.noise_std_, [2, 2], rtol=0.1)
    assert not hasattr(DofPPRRegressor(), "noise_std_")


def test_shared_terms_lean_on_the_quiet_rows():
    rng, sigma = np.random.default_rng(0), SIGMA**3
    X = np.c_[T, rng.normal(size=500)]
    y = rng.normal(2 * X[:, 1] + 5 * np.sin(T * np.pi / 6), sigma)
    fitted = DofPPRRegressor(covariates=1, seasonality=12, **SPREADS).fit(X, y)
    assert has_both_ends(fitted.changepoints_)
    best = np.sum((X[:, 1] / sigma) ** 2) ** -0.5
    assert abs(fitted.coef_[0] - 2) < 3 * best
    assert_allclose(fitted.summary().attrs["coef_se"], best, rtol=0.2)


@pytest.mark.parametrize(
    ("y", "changes"),
    [
        (np.zeros(50), []),
        (np.arange(50.0), []),
        (np.repeat([0.0, 5], 25), [25]),
        (np.r_[np.random.default_rng(0).normal(size=60), np.zeros(40)], [60]),
        (np.random.default_rng(0).poisson(2, 200), []),
        ([1.0], []),
        ([1.0, 2], []),
    ],
)
def test_flat_and_coarse_readings(y, changes):
    assert_allclose(detect_changepoints(y, **SPREADS), changes, atol=3)


def test_streams_features_and_the_bootstrap():
    y, grown = tripled(0), DofPPRRegressor(8, **SPREADS)
    for rows in np.array_split(np.arange(500), 7):
        grown.partial_fit(T[rows], y[rows])
    assert_same_segments(grown, DofPPRRegressor(8, **SPREADS).fit(T, y))
    low, high, support = bootstrap_breakpoints(
        grown, T, y, n_resamples=30, random_state=0
    )
    assert (support > 0.9).all()
    assert (high - low < 30).all()
    detector = DofPPRChangepointDetector(8, causal=True, **SPREADS)
    whole = detector.fit(T, y).transform(T)
    assert (np.diff(whole[[140, 200, 450], 0]) > 0.8).all()
    assert_allclose(detector.fit(T[:170], y[:170]).transform(T[1:170]), whole[1:170])


@pytest.mark.parametrize(
    "other",
    [
        {"continuity": "auto"},
        {"nu_total": 5},
        {"segment_model": LeastAbsoluteDeviation()},
    ],
    ids=lambda other: next(iter(other)),
)
def test_refusals(other):
    with pytest.raises(ValueError, match=f"variance.*{next(iter(other))}"):
        DofPPRRegressor(**SPREADS, **other).fit(T, tripled(0))


@pytest.mark.parametrize("kind", [DofPPRRegressor, DofPPRChangepointDetector])
@pytest.mark.parametrize("channels", [3, 5, 10, 20])
def test_one_loud_channel_among_many_is_found(channels, kind):
    for seed in range(3):
        y = np.random.default_rng(seed).normal(size=(300, channels))
        assert kind(variance="per_segment").fit(range(300), y).n_segments_ == 1
        y[150:, 0] *= 4
        found = kind(variance="per_segment").fit(range(300), y).changepoints_
        assert found == pytest.approx([150], abs=5)


@pytest.mark.parametrize("kind", [DofPPRRegressor, DofPPRChangepointDetector])
@pytest.mark.parametrize("seed", range(5))
def test_a_brief_quiet_stretch_is_found(seed, kind):
    y = np.random.default_rng(seed).normal(size=1000)
    y[500:520] /= 100
    found = kind(variance="per_segment").fit(range(1000), y).changepoints_
    assert found == pytest.approx([500, 520], abs=3)
