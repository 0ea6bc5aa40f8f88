import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dofppr import DofPPRRegressor, dofppr_path
from dofppr._selection.cross_validation import interior
from helpers import assert_same_segments, random_series, segments_of


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(1, 250),
    kind=st.sampled_from(["noisy", "tied", "tied runs"]),
    channels=st.integers(1, 2),
    max_degree=st.sampled_from([0, 1, 3, 10]),
    min_length=st.sampled_from([1, 1, 2, 5, 20, 40]),
    segment_penalty=st.sampled_from([0, 0, 0.5, 4]),
)
def test_equals_the_path(
    seed, n, kind, channels, max_degree, min_length, segment_penalty
):
    t, _, w = random_series(seed, n, kind)
    y = np.column_stack([random_series(seed + c, n, kind)[1] for c in range(channels)])
    constraints = {
        "max_degree": max_degree,
        "min_segment_length": min(min_length, n),
        "segment_penalty": segment_penalty,
    }
    path = dofppr_path(t, y, sample_weight=w, **constraints)
    gammas = interior(path.gammas, np.r_[path.gammas[1:], np.inf])
    if kind != "noisy":
        gammas = np.r_[gammas, path.gammas]  # critical penalties, with exact ties
    for gamma in [0, 1e300, *np.random.default_rng(seed).choice(gammas, 8)]:
        single = DofPPRRegressor(gamma, compute_path=False, **constraints).fit(t, y, w)
        assert segments_of(single.model_, n) == segments_of(path.model(gamma), n)


def test_long_series_has_no_path():
    rng = np.random.default_rng(0)
    y = np.repeat(np.arange(500) % 2 * 10.0, 200) + rng.normal(size=100_000)
    fitted = DofPPRRegressor(40, max_degree=1).fit(range(400), y[:400])
    fitted.set_params(compute_path=False).fit(np.arange(len(y)), y)
    assert fitted.changepoints_.tolist() == list(range(200, 100_000, 200))
    assert not hasattr(fitted, "path_")


@pytest.mark.parametrize("gamma", [0.5, 8])
def test_pruned_tiles_on_a_longer_series(gamma):
    t, y, w = random_series(0, 1500, "tied runs")
    assert_same_segments(
        DofPPRRegressor(gamma, compute_path=False).fit(t, y, w),
        DofPPRRegressor(gamma).fit(t, y, w),
    )
