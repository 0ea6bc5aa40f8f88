"""`residuals="follow"`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.datasets import sunspots

from dofppr import DofPPRRegressor
from dofppr.datasets import make_paper_signal

pytestmark = pytest.mark.filterwarnings("ignore:The series has a strong cycle")
T = np.arange(300.0)
IS_HELD_OUT = T % 5 == 2


def follower(**options):
    return DofPPRRegressor(residuals="follow", **options)


def wandering_step(seed, size=30):
    noise = lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(size=300))
    return size * (T >= 150) + noise


@pytest.mark.parametrize("seed", range(5))
def test_pieces_in_white_noise_stay_as_they_are(seed):
    t, y, *_ = make_paper_signal(300, random_state=seed)
    grid = np.linspace(-0.1, 1.1, 1000)
    assert_array_equal(
        follower().fit(t, y).predict(grid), DofPPRRegressor().fit(t, y).predict(grid)
    )


@pytest.mark.parametrize("gamma", ["ose", "robust", 0.0, 1e9])
@pytest.mark.parametrize("name", ["sunspots", "step"])
def test_gaps_are_filled_as_well_as_by_interpolation(name, gamma):
    spots = sunspots.load_pandas().data["SUNACTIVITY"].to_numpy()[:300]
    y = spots if name == "sunspots" else wandering_step(0)
    known = T[~IS_HELD_OUT], y[~IS_HELD_OUT]
    values, deviations = follower(gamma=gamma).fit(*known).predict(T, return_std=True)
    errors = (y - [values, np.interp(T, *known)])[:, IS_HELD_OUT]
    assert errors[0].std() < 1.1 * errors[1].std()
    assert np.mean(np.abs(errors[0]) < 1.96 * deviations[IS_HELD_OUT]) > 0.85


def test_a_jump_stays_sharp_and_is_doubted_only_in_its_gap():
    y, is_known = wandering_step(1), np.abs(T - 150) > 5
    fitted = follower(gamma="robust").fit(T[is_known], y[is_known])
    values, deviations = fitted.predict([144, 150, 156, 200.5], return_std=True)
    assert_allclose(values[:3], [y[144], (y[144] + y[156]) / 2, y[156]], atol=1.5)
    assert deviations[1] > 10 > 2 > deviations[3]


def test_the_band_in_a_gap_of_a_walk_is_that_of_a_brownian_bridge():
    walks = np.cumsum(np.random.default_rng(0).normal(size=(20, 300)), axis=1)
    is_known, into = T % 100 < 61, np.array([2, 20, 35])
    fits = (follower().fit(T[is_known], y[is_known]) for y in walks)
    deviations = np.mean([one.predict(60 + into, True)[1] for one in fits], axis=0)
    assert_allclose(deviations, np.sqrt(into * (40 - into) / 40), rtol=0.15)


def test_the_model_and_the_values_beyond_are_unchanged():
    y, beyond = wandering_step(3), [-3, 299.5, 320]
    fitted, plain = follower().fit(T, y), DofPPRRegressor().fit(T, y)
    assert fitted.model_.to_dict() == plain.model_.to_dict()
    assert_array_equal(fitted.predict(beyond, True), plain.predict(beyond, True))
    assert fitted.score(T, y) > plain.score(T, y)
    assert_array_equal(fitted.transform(T)[:, 0], fitted.predict(T))
