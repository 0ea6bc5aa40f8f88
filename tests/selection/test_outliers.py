import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, bootstrap_breakpoints
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import assert_same_segments, three_segments

pytestmark = pytest.mark.filterwarnings("error")
T, CLEAN = three_segments()
SPIKES = [0, 12, 44, 45, 75, 89]
Y = CLEAN + 9 * np.isin(T, SPIKES) * np.where(T < 50, 1, -1)


def outliers(t, y, weights=None):
    return (
        DofPPRRegressor(1, outlier_policy="omit").fit(t, y, weights).outliers_.tolist()
    )


@pytest.mark.parametrize(
    "options",
    [
        {"gamma": "robust"},
        {"gamma": "robust", "compute_path": False, "max_degree": 1},
        {"gamma": "robust", "segment_model": LeastAbsoluteDeviation()},
        {"gamma": "ose", "outlier_policy": "omit"},
        {"gamma": 0.5, "outlier_policy": "omit", "compute_path": False},
    ],
)
def test_outliers_neither_bend_the_fit_nor_count(options):
    fitted = DofPPRRegressor(**options, extrapolation="error").fit(T, Y)
    assert pickle.loads(pickle.dumps(fitted)).outliers_.tolist() == SPIKES
    weights = ~np.isin(T, SPIKES)
    without = DofPPRRegressor(**options | {"outlier_policy": "keep"})
    without.set_params(extrapolation="continue").fit(T, Y, weights)
    assert_same_segments(fitted, without)
    assert_allclose(fitted.predict(T), without.predict(T))


@pytest.mark.parametrize(
    "options", [{}, {"gamma": 1}, {"gamma": "robust", "outlier_policy": "keep"}]
)
def test_they_are_kept_otherwise(options):
    fitted = DofPPRRegressor(**options).fit(T, Y)
    assert fitted.outliers_.shape == (0,)
    assert fitted.model_.to_frame()["samples"].sum() == 90


def test_the_path_and_a_refit_leave_out_the_same_rows():
    fitted = DofPPRRegressor("robust").fit(T, Y)
    refit = DofPPRRegressor(fitted.gamma_, outlier_policy="omit").fit(T, Y)
    for model in refit.model_, fitted.path_.model(fitted.gamma_):
        assert model.to_dict() == fitted.model_.to_dict()
    assert bootstrap_breakpoints(fitted, T, Y, n_resamples=5).support.tolist() == [1, 1]


def test_positions_are_the_callers_rows():
    order = np.r_[np.arange(90) * 7 % 90, 12, 12]
    days = np.datetime64("2020-01-01") + order.astype("m8[D]")
    weights = np.r_[np.ones(91), 0]
    found = DofPPRChangepointDetector("robust").fit(days, Y[order], weights).outliers_
    assert_array_equal(found, np.flatnonzero(np.isin(order[:-1], SPIKES)))


def test_any_channel_counts_on_its_own_scale():
    other = np.random.default_rng(1).normal(0, 1e3, 90) + 1e5 * (T == 20)
    with pytest.warns(UserWarning, match="channel_scale"):
        assert outliers(T, np.c_[Y, other]) == sorted([*SPIKES, 20])


@pytest.mark.parametrize("scale", [1e-100, 1, -1e100])
def test_units_change_nothing(scale):
    assert outliers(T * abs(scale), Y * scale, np.full(90, 1e-30)) == SPIKES


def test_a_light_row_may_lie_further_off():
    assert outliers(T, Y, np.where(T == 12, 1e-4, 1)) == [0, 44, 45, 75, 89]


@pytest.mark.parametrize("times", [3, 30])
def test_one_replicate_is_set_aside_and_agreeing_ones_stay(times):
    t = np.repeat(np.arange(times), 6)
    y = np.random.default_rng(0).normal(50 * (t == 1))
    y[14] += 30
    assert outliers(t, y) == [14]


SIGNALS = {
    "steps": 50 * (T // 3 % 2),
    "a new level at the end": 50 * (T >= 88),
    "sawtooth": 20 * (T % 15),
    "peak": -30 * np.abs(T - 45),
    "growth": 1.5**T / 1e9,
    "decay after a jump": np.where(T < 40, 0, 1e3 * 0.6 ** np.abs(T - 40)),
    "weekends": 30 * (T % 7 > 4),
}


@pytest.mark.parametrize("shape", SIGNALS)
@pytest.mark.parametrize("noise", [0, 1])
def test_steep_curves_and_new_levels_are_no_outliers(shape, noise):
    assert outliers(T, np.random.default_rng(0).normal(SIGNALS[shape], noise)) == []


def test_counts_and_noiseless_data():
    assert outliers(range(500), np.random.default_rng(0).poisson(0.1, 500)) == []
    assert outliers(T, 3 * (T >= 50) + 100 * (T == 20)) == [20]


def test_no_segment_is_left_too_short():
    fitted = DofPPRRegressor("robust", min_segment_length=90).fit(T, Y)
    assert len(fitted.outliers_) == 0
