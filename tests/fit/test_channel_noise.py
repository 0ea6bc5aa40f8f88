"""A channel's divisor is its noise, whatever signal it holds."""

import numpy as np
import pytest
from scipy.signal import lfilter

from dofppr import DofPPRChangepointDetector, DofPPRRegressor

pytestmark = pytest.mark.filterwarnings("error")
ROW = np.arange(400)
STEP, DRIVER = 5.0 * (ROW >= 200), np.random.default_rng(9).normal(size=400).cumsum()
CASES = {
    "trend": (0.2 * ROW + STEP, {}, [200]),
    "square": (10 * (ROW // 50 % 2), {"seasonality": []}, list(range(50, 400, 50))),
    "cycle": (40 * np.sin(ROW * np.pi / 25) + STEP, {"seasonality": 50}, [200]),
    "covariate": (9 * DRIVER + STEP, {"covariates": [1]}, [200]),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("seed", range(4))
def test_the_signal_does_not_count_as_noise(case, seed):
    signal, options, changes = CASES[case]
    y = np.random.default_rng(seed).normal(np.c_[signal, 0 * ROW])
    for scale in None, "noise":  # and the first does not warn
        fitted = DofPPRRegressor(
            "robust", channel_scale=scale, time_column=0, **options
        )
        fitted.fit(np.c_[ROW, DRIVER], y)
        assert fitted.changepoints_.tolist() == changes
    assert np.abs(np.log(fitted.channel_scale_)).max() < np.log(1.5)


@pytest.mark.parametrize("stuck_at", [0, 3.7])
def test_a_dead_stretch_does_not_count(stuck_at):
    y = np.random.default_rng(0).normal(size=(400, 2))
    y[:220, 0] = stuck_at
    fitted = DofPPRRegressor(channel_scale="noise").fit(ROW, y)
    assert fitted.channel_scale_ == pytest.approx([1, 1], rel=0.35)
    assert fitted.n_segments_ <= 2


def test_rare_events_are_not_a_dead_stretch():
    y = np.random.default_rng(0).random((4000, 2)) < [0.02, 0.5]
    fitted = DofPPRChangepointDetector(
        "robust", channel_scale="noise", compute_path=False
    )
    assert fitted.fit(range(4000), y).channel_scale_ == pytest.approx(
        [0.29, 0.5], rel=0.3
    )


def test_wandering_counts_as_noise():
    rng = np.random.default_rng(0)
    walk = rng.normal(size=400).cumsum() + rng.normal(0, 0.5, 400)
    y = np.c_[walk, lfilter([1], [1, -0.6], rng.normal(size=400))]
    wandering, slow = (
        DofPPRRegressor(1, channel_scale="noise").fit(ROW, y).channel_scale_
    )
    assert wandering > 5
    assert slow == pytest.approx(2.5, rel=0.35)
