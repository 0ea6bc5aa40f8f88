"""Joined lines on a handful of times."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr import DofPPRRegressor, bootstrap_breakpoints

LINES = {"continuity": "joined", "max_degree": 1}
DOSES = np.arange(0, 201, 40).repeat(4)


@pytest.mark.parametrize("n", [5, 6, 7, 9])
def test_two_lines_meet_at_the_peak(n):
    i, fitted = np.arange(n), DofPPRRegressor(n_segments=2, **LINES)
    for seed in range(20):
        fitted.fit(i, np.random.default_rng(seed).normal(8 - 3 * np.abs(i - 2), 0.25))
        assert fitted.degrees_.tolist() == [1, 1]
        assert fitted.breakpoints_ == pytest.approx([2], abs=0.3)


def test_a_plateau_stays_flat():
    i, fitted = np.arange(10), DofPPRRegressor(n_segments=2, **LINES)
    draws = np.random.default_rng(0).normal(np.minimum(i, 4), 0.1, (40, 10))
    assert np.mean([fitted.fit(i, y).degrees_[1] == 0 for y in draws]) >= 0.85


@pytest.mark.parametrize("kink", [1, 0.5])
@pytest.mark.parametrize("options", [{"gamma": 0, "n_segments": 2}, {"gamma": 0.1}, {}])
def test_a_known_kink_after_the_first_point_meets_every_point(kink, options):
    i = np.arange(12.0)
    y = np.where(i < kink, 9 * (kink - i), 2 * (i - kink))
    fitted = DofPPRRegressor(known_breakpoints=kink, **options, **LINES).fit(i, y)
    assert (fitted.degrees_.tolist(), fitted.changepoints_.tolist()) == ([1, 1], [1])
    assert_allclose(fitted.predict(i), y, atol=1e-9)
    assert fitted.summary()["slope"].tolist() == pytest.approx([-9, 2])


def test_a_kink_between_doses_gets_an_interval_of_its_own():
    widths, covered = [], []
    for seed in range(20):
        y = np.random.default_rng(seed).normal(0.05 * np.minimum(DOSES, 95), 0.2)
        [low], [high], _ = bootstrap_breakpoints(
            DofPPRRegressor(**LINES), DOSES, y, n_resamples=60, random_state=seed
        )
        widths.append(high - low)
        covered.append(low <= 95 <= high)
    assert 6 < np.median(widths) < 11
    assert np.mean(covered) >= 0.75
