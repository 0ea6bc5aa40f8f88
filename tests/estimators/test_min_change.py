"""Changes of a least size, and the column that tells their sizes."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import (
    ByGroup,
    DofPPRChangepointDetector,
    DofPPRRegressor,
    bootstrap_breakpoints,
    detect_changepoints,
)

T = np.arange(400)
LEVELS = np.repeat([100.0, 102, 112, 60, 64], [100, 100, 10, 100, 90])
Y = np.random.default_rng(0).normal(LEVELS, 0.5)


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        (0, [100, 200, 210, 310]),
        (3, [200, 210, 310]),
        (5, [200, 210]),
        ("5%", [200, 210, 310]),
        (" 7.5 % ", [200, 210]),
        (30, [210]),
        (1e9, []),
    ],
)
def test_a_brief_large_change_outlasts_a_long_small_one(size, expected):
    assert detect_changepoints(Y, min_change=size).tolist() == expected


def test_the_size_of_a_step_and_of_a_kink():
    changes = DofPPRRegressor(1).fit(T, LEVELS).summary()["change"]
    assert_allclose(changes, [np.nan, 2, 10, -52, 4])
    kink = DofPPRRegressor(1).fit(T, T - 3.0 * np.maximum(T - 300, 0)).summary()
    assert_allclose(
        kink["change"][1], -2 * 99
    )  # from the level; the tangent is further
    two = DofPPRRegressor(1).fit(T, np.c_[LEVELS, -LEVELS]).summary()
    assert_allclose(two["change_1"], -changes)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(12))
def test_no_change_is_smaller_and_a_larger_size_adds_none(seed):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.exponential(size=200))
    slopes, steps = rng.normal(size=(2, 10)) * (rng.random((2, 10)) < [[0.3], [1]])
    y = rng.normal(np.cumsum(slopes.repeat(20)) / 5 + 6 * steps.repeat(20), 0.3)
    options = [{}, {"gamma": 1.0}, {"continuity": "auto", "max_degree": 1}][seed % 3]
    found = []
    for size in 0, 1, 2, 4, 8, 16:
        fitted = DofPPRChangepointDetector(min_change=size, **options).fit(t, y)
        assert (fitted.summary()["change"][1:].abs() >= size).all()
        found.append(set(fitted.changepoints_))
    assert all(fewer <= more for more, fewer in pairwise(found))
    assert len(found[0]) > len(found[-1])


def test_slowdowns_among_spikes():
    large, small = [], []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        y = np.repeat([100, 108, 100, 102.5], [150, 10, 150, 150])
        y *= rng.normal(1, 0.01, 460) + 0.3 * (rng.random(460) < 0.03)
        found = detect_changepoints(y, min_change="5%")
        large += [np.abs(found - one).min() <= 3 for one in (150, 160)]
        small.append(np.abs(found - 310).min() <= 3)
    assert np.mean(large) >= 0.95
    assert not any(small)


def test_any_channel_counts_in_its_own_units():
    other = np.random.default_rng(1).normal(5e3 + 900 * (T >= 50), 30)
    options = {"channel_scale": "noise", "min_change": "7.5%"}
    assert detect_changepoints(np.c_[Y, other], **options).tolist() == [50, 200, 210]


def test_a_level_includes_the_covariates_at_their_means():
    x = np.random.default_rng(1).normal(200, 1, 400)
    detector = DofPPRChangepointDetector(covariates=1, min_change="7.5%")
    detector.fit(np.c_[T, x], Y + 0.4 * (x - 200))
    assert detector.changepoints_.tolist() == [200, 210]


def test_known_breaks_stay():
    found = detect_changepoints(Y, min_change=30, known_breakpoints=100)
    assert found.tolist() == [100, 210]


@pytest.mark.parametrize("y", [Y - 80, Y - 60, 0 * Y])
def test_a_share_needs_a_level(y):
    with pytest.raises(ValueError, match=r"near 0 or changes its sign.*Pass a number"):
        detect_changepoints(y, min_change="5%")
    assert len(detect_changepoints(-Y, min_change="5%")) == 3


@pytest.mark.parametrize("size", [-1, np.nan, True, "5", "-5%", "inf%", "%", [5]])
def test_what_is_no_size(size):
    with pytest.raises(ValueError, match="min_change must be None"):
        detect_changepoints(Y, min_change=size)


@pytest.mark.parametrize(
    "other",
    [
        {"n_segments": 2},
        {"variance": "per_segment"},
        {"model_averaging": True},
    ],
)
def test_what_does_not_combine(other):
    with pytest.raises(ValueError, match=f"(?=.*min_change)(?=.*{next(iter(other))})"):
        detect_changepoints(Y, min_change=1, **other)


def test_in_a_stream_a_panel_and_the_bootstrap():
    stream = DofPPRChangepointDetector(min_change="7.5%")
    for part in np.split(T, 8):
        stream.partial_fit(part, Y[part])
    assert stream.changepoints_.tolist() == [200, 210]
    X = pd.DataFrame({"id": np.repeat([0, 1], 400), "t": np.tile(T, 2)})
    panel = ByGroup(DofPPRChangepointDetector(min_change="7.5%"), "id")
    assert panel.fit(X, np.r_[Y, Y + 300]).to_frame()["n_changes"].tolist() == [2, 1]
    # Just under the change's own size, about half of the resamples fall short.
    marginal = stream.set_params(min_change=0).fit(T, Y).summary()["change"][4] - 1e-3
    fitted = stream.set_params(min_change=marginal).fit(T, Y)
    support = bootstrap_breakpoints(
        fitted, T, Y, n_resamples=40, random_state=0
    ).support
    assert_array_equal(support[:2], 1)
    assert 0.25 < support[2] < 0.75
