import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter
from sklearn.linear_model import Ridge

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, bootstrap_breakpoints
from dofppr._solvers import Segmentation
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import PoissonRate, family_of

T = np.arange(180.0)
Y = 1.3 * (T >= 60) + 12 * (T >= 120) + np.random.default_rng(0).normal(size=180)
FITTED = DofPPRRegressor("robust").fit(T, Y)


def test_a_weak_step_is_less_sure_than_a_strong_one():
    low, high, support = bootstrap_breakpoints(FITTED, T, Y, random_state=0)
    assert (low <= [59.5, 119.5]).all()
    assert (high >= [59.5, 119.5]).all()
    assert high[0] - low[0] > 3
    assert (high - low).round()[1] == support[1] == 1
    narrow = bootstrap_breakpoints(FITTED, T, Y, confidence_level=0.5, random_state=0)
    assert narrow.high[0] - narrow.low[0] < high[0] - low[0]


def test_a_marginal_break_has_low_support():
    gamma = 0.99 * FITTED.path_.changepoint_strengths[FITTED.changepoints_[0]]
    support = bootstrap_breakpoints(
        DofPPRRegressor(gamma), T, Y, random_state=0
    ).support
    assert 0.3 < support[0] < 0.8


def test_the_seed_decides_whatever_the_jobs():
    def result(seed, n_jobs=None):
        options = {"n_resamples": 25, "random_state": seed, "n_jobs": n_jobs}
        return np.array(bootstrap_breakpoints(FITTED, T, Y, **options))

    assert_array_equal(result(1), result(1, n_jobs=2))
    assert any((result(1) != result(seed)).any() for seed in range(2, 6))


def test_intervals_cover_a_step():
    covered = []
    for seed in range(40):
        y = 1.5 * (T[:100] >= 50) + np.random.default_rng(seed).normal(size=100)
        options = {"n_resamples": 60, "random_state": seed}
        estimator = DofPPRRegressor(12, max_degree=0)
        low, high, _ = bootstrap_breakpoints(estimator, T[:100], y, **options)
        covered.append(((low <= 49.5) & (high >= 49.5)).any())
    assert 0.8 <= np.mean(covered) < 1


@pytest.mark.parametrize("rho", [0, 0.7])
def test_resamples_keep_the_autocorrelation(rho):
    y = lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=2000))
    family, constant = (
        family_of(np.arange(2000), y),
        Segmentation(*np.array([[0], [1]])),
    )
    resampler = family.resampler(constant, np.zeros((2000, 1)))
    drawn = resampler.draw(np.random.default_rng(0), np.zeros((2000, 1))).y[:, 0]
    assert abs(np.corrcoef(drawn[1:], drawn[:-1])[0, 1] - rho) < 0.07
    assert (drawn != y).mean() > 0.9


@pytest.mark.parametrize(
    "options",
    [
        {"nu_total": 3},
        {"compute_path": False, "signal_column": ["a", "b"]},
        {"segment_model": LeastAbsoluteDeviation()},
    ],
)
def test_dates_weights_and_other_fits(options):
    days = pd.date_range("2020-01-01", periods=180, tz="Europe/Paris")
    frame = pd.DataFrame({"day": days, "a": Y, "b": Y[::-1]}).iloc[::-1]
    detector = DofPPRChangepointDetector(
        "robust", time_column="day", **{"signal_column": "a", **options}
    )
    detector.fit(frame, sample_weight=1 + T % 2)
    low, high, _ = bootstrap_breakpoints(
        detector, frame, sample_weight=1 + T % 2, n_resamples=5, random_state=0
    )
    assert len(low) == 2
    assert ((low <= detector.breakpoints_) & (detector.breakpoints_ <= high)).all()


def test_counts_stay_counts():
    counts = np.random.default_rng(0).poisson(np.where(T < 90, 1, 9))
    regressor = DofPPRRegressor(15, segment_model=PoissonRate())
    low, high, support = bootstrap_breakpoints(
        regressor, T, counts, n_resamples=20, random_state=0
    )
    assert support.tolist() == [1]
    assert 85 < low[0] <= 89.5 <= high[0] < 94


def test_drawn_values_stay_near_their_time_on_a_curve():
    family = family_of(T, T, segment_model=PoissonRate())
    resampler = family.resampler(
        Segmentation(*np.array([[0, 100], [1, 2]])), T[:, None]
    )
    drawn = resampler.draw(np.random.default_rng(0), T[:, None]).y[:, 0]
    assert drawn[:100].max() < 100 <= drawn[100:].min()
    assert 0 < np.abs(drawn - T)[100:].max() < 10 < np.abs(drawn - T)[:100].max()


def test_medians_of_replicates():
    t = np.repeat(np.arange(30), 5)
    y = (
        5 * (t >= 15)
        + np.random.default_rng(0).normal(size=150)
        + 99 * (np.arange(150) % 5 == 0)
    )
    regressor = DofPPRRegressor(
        12, segment_model=LeastAbsoluteDeviation(), min_segment_length=3
    )
    low, high, support = bootstrap_breakpoints(
        regressor, t, y, n_resamples=20, random_state=0
    )
    assert support.tolist() == [1]
    assert 12 < low[0] <= 14.5 <= high[0] < 17


def test_no_breaks():
    result = bootstrap_breakpoints(DofPPRRegressor(), T, np.ones(180))
    assert list(map(len, result)) == [0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((FITTED, T, Y), {"confidence_level": 90}, "confidence_level"),
        ((FITTED, T, Y), {"n_resamples": 0}, "n_resamples"),
        ((FITTED, T, Y), {"random_state": "x"}, "random_state"),
        ((FITTED, T[1:], Y[1:]), {}, "fitted on other data"),
        ((FITTED, T + 1, Y), {}, "fitted on other data"),
        ((FITTED, T, Y + 1), {}, "fitted on other data"),
        ((FITTED, T, np.where(T == 5, 0, Y)), {}, "fitted on other data"),
        ((FITTED, T, Y), {"sample_weight": 2}, "fitted on other data"),
        ((Ridge(), T, Y), {}, "got Ridge"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bootstrap_breakpoints(*arguments, **options)
