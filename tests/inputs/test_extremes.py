"""Scales, noiseless data, tiny series and wild spacings."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import DofPPRRegressor, detect_changepoints, dofppr_path
from helpers import SPACINGS, assert_same_segments, random_series, three_segments

pytestmark = pytest.mark.filterwarnings("error")
RULES = ["ose", "cv", "robust"]

rules = st.sampled_from(RULES)
series = st.builds(
    random_series, st.integers(0, 10**6), st.integers(2, 70), st.just("noisy")
)
scales = st.floats(-100, 100).map(lambda exponent: 10.0**exponent)
shifts = st.floats(-1e3, 1e3)
tolerant = pytest.mark.filterwarnings("ignore::dofppr.CorrelatedNoiseWarning")


@tolerant
@given(series, rules, scales, st.sampled_from([-1, 1]), shifts, scales, shifts)
def test_shift_and_scale_change_nothing(data, rule, a, sign, b, c, d):
    t, y, w = data
    plain = DofPPRRegressor(rule).fit(t, y, w)
    moved = DofPPRRegressor(rule).fit(c * (t + d), sign * a * (y + b), w)
    assert_same_segments(moved, plain)
    assert_allclose(
        moved.predict(c * (t + d)) / (sign * a) - b, plain.predict(t), atol=1e-7
    )


@tolerant
@given(series, rules, scales)
def test_the_unit_of_the_weights_changes_nothing(data, rule, scale):
    t, y, w = data
    assert_same_segments(
        DofPPRRegressor(rule).fit(t, y, scale * w), DofPPRRegressor(rule).fit(t, y, w)
    )


@tolerant
@given(series, rules, st.integers(0, 10**6))
def test_row_order_changes_nothing(data, rule, seed):
    t, y, w = data
    t = np.floor(t)  # with ties
    order = np.random.default_rng(seed).permutation(len(t))
    plain = DofPPRRegressor(rule).fit(t, y, w)
    shuffled = DofPPRRegressor(rule).fit(t[order], y[order], w[order])
    assert_array_equal(t[order][shuffled.changepoints_], t[plain.changepoints_])
    assert_array_equal(shuffled.predict(t), plain.predict(t))


@tolerant
@given(series, rules, st.integers(0, 10**6))
def test_weights_equal_repetition(data, rule, seed):
    t, y, _ = data
    counts = np.r_[1, np.random.default_rng(seed).integers(0, 4, len(t) - 1)]
    weighted = DofPPRRegressor(rule).fit(t, y, counts)
    repeated = DofPPRRegressor(rule).fit(np.repeat(t, counts), np.repeat(y, counts))
    assert weighted.gamma_ == repeated.gamma_
    assert_array_equal(weighted.predict(t), repeated.predict(t))


@pytest.mark.parametrize("rule", RULES)
def test_large_offsets(rule):
    t, y = three_segments()
    assert_same_segments(
        DofPPRRegressor(rule).fit(t + 1.7e9, y + 1e9), DofPPRRegressor(rule).fit(t, y)
    )


INDEX = np.arange(120)
NOISELESS = {
    "constant": (np.full(120, 0.1), 1),
    "zero": (np.zeros(120), 1),
    "flat stretches": (np.repeat([0.1, 0.7, 0.3, 0.1], 30), 4),
    "line": (0.3 * INDEX - 7.1, 2),
    "line far from zero": (0.1 * INDEX + 1e9, 2),
    "zigzag": (0.1 * np.abs(INDEX % 40 - 20), 12),
    "cubic and constant": (np.where(INDEX < 70, (INDEX / 10 - 3) ** 3, -5.3), 5),
}


@pytest.mark.parametrize("shape", NOISELESS)
@pytest.mark.parametrize("t", [INDEX, np.linspace(0, 1, 120), 1.7e9 + 0.1 * INDEX])
def test_noiseless_data_ends_at_the_smallest_exact_model(shape, t):
    y, dofs = NOISELESS[shape]
    path = dofppr_path(t, y)
    assert (path.dofs[0], path.rss[0]) == (dofs, 0)
    for rule in "ose", "cv":
        assert DofPPRRegressor(rule).fit(t, y).nu_ <= dofs
    for gamma in 0, "robust":
        for compute_path in True, False:
            fitted = DofPPRRegressor(gamma, compute_path=compute_path).fit(t, y)
            assert fitted.nu_ == dofs
            assert_allclose(fitted.predict(t), y, atol=1e-4)


@pytest.mark.parametrize("rule", [*RULES, 0, 1.0])
@pytest.mark.parametrize("n", range(1, 7))
def test_tiny_series(rule, n):
    t, y, _ = random_series(n, n, "noisy")
    fitted = DofPPRRegressor(rule, nu_total=10**12, max_degree=10**12).fit(t, y)
    assert 1 <= fitted.nu_ <= n
    assert np.isfinite(fitted.predict([-1, 9])).all()
    assert_allclose(fitted.model_.to_ppoly()(t), fitted.predict(t))
    assert len(str(fitted.model_).splitlines()) == fitted.n_segments_


@pytest.mark.parametrize("compute_path", [True, False])
@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("n", [3, 4, 5, 6])
def test_robust_finds_an_unmistakable_step_in_a_tiny_series(n, noise, compute_path):
    y = 10.0 * (np.arange(n) >= n // 2) + noise * np.array([1, -1, 0, 1, -2, 1])[:n]
    found = detect_changepoints(y, gamma="robust", compute_path=compute_path)
    assert found.tolist() == [n // 2]


@pytest.mark.parametrize("options", [{}, {"gamma": 0, "compute_path": False}])
def test_min_segment_length_against_the_series(options):
    t, y = three_segments()
    for length in 46, 90:
        fitted = DofPPRRegressor(min_segment_length=length, **options).fit(t, y)
        assert fitted.n_segments_ == 1
    with pytest.raises(ValueError, match="min_segment_length=91 exceeds the 90"):
        DofPPRRegressor(min_segment_length=91, **options).fit(t, y)


@pytest.mark.parametrize("spacing", SPACINGS)
@pytest.mark.parametrize("min_length", [1, 150])
def test_models_reproduce_their_residuals_on_any_spacing(spacing, min_length):
    t = SPACINGS[spacing]
    y = np.sin(np.arange(400) / 25) + np.random.default_rng(0).normal(0, 0.02, 400)
    path = dofppr_path(t, y, nu_total=40, min_segment_length=min_length)
    assert max(model.degrees.max() for model in path) >= 5
    assert_allclose(
        [np.sum((y - model(t)) ** 2) for model in path], path.rss, rtol=1e-8
    )


@pytest.mark.parametrize("compute_path", [True, False])
@pytest.mark.parametrize("at", [0, 15, 89])
def test_a_spike_hides_no_other_change(compute_path, at):
    t, y = three_segments()
    y[at] = 1e15
    fitted = DofPPRRegressor(0.5, compute_path=compute_path).fit(t, y)
    assert set(fitted.changepoints_) == {30, 60, at, at + 1} - {0, 90}
