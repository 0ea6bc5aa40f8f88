"""The search is not stuck on segments that offset an error in the shared terms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dofppr import DofPPRRegressor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("n", "first", "end", "effect"),
    [(300, 120, 180, 3), (100, 70, 100, 5), (60, 9, 30, 50)],
)
def test_a_switch_does_not_cause_the_change_that_it_explains(n, first, end, effect):
    t, right = np.arange(n), 0
    is_on = (first <= t) & (t < end)
    for seed in range(20):
        y = np.random.default_rng(seed).normal(10 + effect * is_on)
        fitted = DofPPRRegressor(covariates=1).fit(np.c_[t, is_on], y)
        right += fitted.n_segments_ == 1 and abs(fitted.coef_[0] - effect) < 0.8
    assert right >= 19


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(12, 90),
    kind=st.sampled_from(["step", "pulse", "curve", "walk"]),
    gamma=st.sampled_from([2.0, 10.0, 100.0, "ose"]),
    continuity=st.sampled_from(["none", "none", "joined"]),
    has_cycle=st.booleans(),
)
def test_no_constant_or_line_is_better(seed, n, kind, gamma, continuity, has_cycle):
    rng, t = np.random.default_rng(seed), np.arange(n)
    x = {
        "step": t >= n // 3,
        "pulse": np.abs(t - n / 2) < n / 6,
        "curve": np.sin(5 * t / n),
        "walk": rng.normal(size=n).cumsum(),
    }[kind]
    trend = rng.normal(0, 2) * (t > rng.integers(n)) + rng.normal(0, 2) * t / n
    y = rng.normal(trend + rng.normal(0, 5) * x + 9 * has_cycle * (t % 3 == 0))
    options = {"seasonality": 3 if has_cycle else [], "continuity": continuity}
    X = np.c_[t, x]
    fitted = DofPPRRegressor(gamma, covariates=1, max_degree=2, **options).fit(X, y)
    size = fitted.nu_ - (1 - fitted.degree_cost_) * fitted.degrees_.sum()
    ours = np.sum((y - fitted.predict(X)) ** 2) + fitted.gamma_ * size
    shared = np.c_[x, np.eye(3)[t % 3] if has_cycle else np.ones(n)]
    for dofs, design in (1, shared), (1 + fitted.degree_cost_, np.c_[shared, t]):
        squares = np.sum((y - design @ np.linalg.lstsq(design, y, rcond=None)[0]) ** 2)
        assert ours <= (squares + fitted.gamma_ * dofs) * (1 + 1e-9)
