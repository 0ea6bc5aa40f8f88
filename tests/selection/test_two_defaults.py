"""The regressor follows the curve, and the detector finds the changes that matter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.datasets import sunspots

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, detect_changepoints
from dofppr.metrics import f1_score

pytestmark = pytest.mark.filterwarnings("ignore:The series has a strong cycle")
JOINED = {"continuity": "joined", "max_degree": 1}
free_and_joined = pytest.mark.parametrize("options", [{}, JOINED], ids=str)
both_solvers = pytest.mark.parametrize("compute_path", [True, False])


def draws(count):
    return map(np.random.default_rng, range(count))


def fit(y, **options):
    return DofPPRRegressor(**options).fit(np.arange(len(y)), y)


def r2(y, **options):
    return fit(y, **options).score(np.arange(len(y)), y)


@both_solvers
def test_the_sunspots_are_followed(compute_path):
    y = sunspots.load_pandas().data["SUNACTIVITY"].to_numpy()
    assert r2(y, compute_path=compute_path) > 0.9
    assert len(detect_changepoints(y, compute_path=compute_path)) <= 2


@pytest.mark.parametrize("n", [100, 400])
@pytest.mark.parametrize("lags", [[0.95], [1.05, -0.27], [1.4, -0.8]], ids=str)
def test_a_slow_autoregression_is_the_regressors_curve_and_no_change(n, lags):
    series = [
        lfilter([1], np.r_[1, np.negative(lags)], r.normal(size=n)) for r in draws(9)
    ]
    assert np.median(list(map(r2, series))) > 0.6
    assert np.median([len(detect_changepoints(y)) for y in series]) <= 1


@pytest.mark.parametrize("rho", [0, 0.4, 0.7])
def test_the_regressor_keeps_steps_apart_from_mild_correlation(rho):
    signal = np.repeat([0, 5, 0], 200)
    series = [signal + lfilter([1], [1, -rho], r.normal(size=600)) for r in draws(12)]
    assert np.mean([f1_score([200, 400], fit(y).changepoints_) for y in series]) >= 0.95


@free_and_joined
@pytest.mark.parametrize(
    "shape",
    [
        [1, 2, 3, 4, 9, 14, 19],
        [0, 3, 6, 9, 6, 3, 0],
        [1, 2, 4, 8, 16, 32],
        [10, 8, 6, 6.1, 5.9],
        [1, 2, 3, 4, 5],
        [9, 4, 1, 0, 1, 4, 9, 16, 25, 36],
    ],
    ids=str,
)
def test_a_few_points_get_their_shape(shape, options):
    count = 100 if len(shape) == 5 else 20
    scores = [r2(rng.normal(shape, 0.1), **options) for rng in draws(count)]
    assert np.mean(np.greater(scores, 0.9)) >= 0.85


@free_and_joined
@pytest.mark.parametrize("n", [5, 6, 7, 10, 25])
def test_a_few_points_of_noise_stay_a_constant(n, options):
    dofs = [fit(rng.normal(size=n), **options).nu_ for rng in draws(150)]
    assert np.mean(np.equal(dofs, 1)) >= 0.9


def test_five_kinks_in_a_yearly_series():
    knots = [0, 7, 14, 20, 28, 36, 44], [0, 0.1, 0.02, 0.14, 0.1, 0.2, 0.05]
    signal = np.interp(np.arange(45), *knots)
    found = [fit(rng.normal(signal, 0.02), **JOINED).n_segments_ for rng in draws(100)]
    assert np.mean(np.equal(found, 6)) >= 0.75


@pytest.mark.parametrize(("n", "count", "least"), [(600, 19, 2.5), (300, 29, 4)])
def test_the_detector_keeps_many_clear_steps(n, count, least):
    truth, scores = np.arange(1, count + 1) * n // (count + 1), []
    for rng in draws(10):
        jumps = np.zeros(n)
        jumps[truth] = rng.uniform(least, least + 2, count) * rng.choice([-1, 1], count)
        scores.append(f1_score(truth, detect_changepoints(rng.normal(jumps.cumsum()))))
    assert np.mean(scores) >= 0.9


@both_solvers
def test_only_robust_finds_a_faint_step_beside_a_huge_one(compute_path):
    t, options = np.arange(900), {"compute_path": compute_path}
    y = np.random.default_rng(0).normal(1.0 * (t >= 200) + 100 * (t >= 600))
    assert detect_changepoints(y, **options).tolist() == [600]
    for more in {"gamma": "robust"}, {"sensitivity": 10}:
        assert_allclose(detect_changepoints(y, **more, **options), [200, 600], atol=9)


@pytest.mark.parametrize("rule", ["ose", "robust"])
@pytest.mark.parametrize("share", [0.02, 0.1, 0.16, 0.3])
def test_nearly_discrete_data_are_not_overfitted(rule, share):
    t = np.arange(1500)
    for rng in draws(3):
        y = rng.normal(2.4 * (rng.random(1500) < share) - 30 * (t >= 1000), 0.001)
        found = detect_changepoints(y, gamma=rule, compute_path=False)
        assert np.abs(found - 1000).min() <= 2
        assert len(found) <= 5


def test_either_estimator_repeats_the_others_model():
    t = np.arange(300)
    y = np.random.default_rng(0).normal(size=300).cumsum() + 40 * (t == 100)
    regressor, detector = fit(y), DofPPRChangepointDetector().fit(t, y)
    assert regressor.nu_ > detector.nu_
    assert (regressor.outliers_.tolist(), detector.outliers_.tolist()) == ([], [100])
    prices = {"gamma": detector.gamma_, "degree_cost": detector.degree_cost_}
    again = fit(y, outlier_policy="omit", **prices)
    assert again.model_.to_dict() == detector.model_.to_dict()
    regressor = fit(y := y - 40 * (t == 100))  # so that its noise is even
    prices = {"gamma": regressor.gamma_, "degree_cost": regressor.degree_cost_}
    again = DofPPRChangepointDetector(**prices).fit(t, y)
    assert again.model_.to_dict() == regressor.model_.to_dict()


def test_the_papers_rule_is_the_same_in_both():
    y = np.random.default_rng(0).normal(np.repeat([0, 5, 30, 5], [40, 20, 1, 39]))
    paper = {"cv_loss": "squared_error"}
    assert_array_equal(detect_changepoints(y, **paper), fit(y, **paper).changepoints_)


def test_the_robust_penalty_is_continuous_as_the_noise_slows():
    for rng in draws(3):
        white = rng.normal(size=400)
        gammas = [
            fit(
                lfilter([1], [1, -rho], white), gamma="robust", compute_path=False
            ).gamma_
            for rho in np.arange(0, 0.9, 0.02)
        ]
        assert gammas[-1] > 20 * gammas[0]
        assert np.abs(np.diff(np.log(gammas))).max() < np.log(2)
