"""Small, seeded versions of the experiments in benchmarks/."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from dofppr import CorrelatedNoiseWarning, DofPPRRegressor, detect_changepoints
from dofppr.datasets import make_heavisine, make_paper_signal
from dofppr.metrics import f1_score

both_solvers = pytest.mark.parametrize("compute_path", [True, False])

PAPER = {"cv_loss": "squared_error"}


def noise(seed, n, rho=0.0):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=n))


def staircase(n, length, height):
    return height * (np.arange(n) // length % 2), np.arange(length, n, length)


def robust(y, t=None, **options):
    return detect_changepoints(y, t, gamma="robust", **options)


@both_solvers
@pytest.mark.parametrize(
    ("n", "length", "height", "rho", "draws"),
    [(600, 30, 3, 0, 5), (600, 200, 5, 0.7, 10), (3000, 12, 5, 0, 1)],
)
@pytest.mark.filterwarnings("ignore:The series has a strong cycle")  # up and down
def test_finds_steps(compute_path, n, length, height, rho, draws):
    signal, truth = staircase(n, length, height)
    scores = [
        f1_score(truth, robust(signal + noise(seed, n, rho), compute_path=compute_path))
        for seed in range(draws)
    ]
    assert np.mean(scores) >= 0.95


@both_solvers
@pytest.mark.parametrize("trend", [[0], [5, 0], [10, 0, 0]])
def test_rarely_invents_a_change(compute_path, trend):
    signal = np.polyval(trend, np.linspace(-1, 1, 100))
    found = [
        robust(signal + noise(s, 100), compute_path=compute_path) for s in range(150)
    ]
    assert np.mean([len(changepoints) > 0 for changepoints in found]) <= 0.05


@both_solvers
def test_sparse_counts_are_noise(compute_path):
    counts = np.random.default_rng(0).poisson(0.15, 300)
    assert len(robust(counts, compute_path=compute_path)) == 0


@both_solvers
def test_weights_and_uneven_times(compute_path):
    rng = np.random.default_rng(0)
    t = np.cumsum(rng.exponential(size=300) ** 2)
    sigma = np.where(np.arange(300) % 100 < 15, 12, 1)
    y = 0.5 * t + 6 * (np.arange(300) >= 150) + sigma * rng.normal(size=300)
    found = robust(y, t, sample_weight=sigma**-2.0, compute_path=compute_path)
    assert found.tolist() == [150]


@both_solvers
def test_channels_pool_weak_evidence(compute_path):
    y = np.random.default_rng(0).normal(size=(300, 10))
    assert len(robust(y, compute_path=compute_path)) == 0
    y[150:] += 0.35
    assert sum(len(robust(one, compute_path=compute_path)) > 0 for one in y.T) <= 4
    assert_allclose(robust(y, compute_path=compute_path), [150], atol=8)


def test_fits_the_papers_signal_better_than_the_papers_rule():
    errors = np.zeros(3)
    for seed in range(8):
        t, y, signal, _ = make_paper_signal(500, random_state=seed)
        for index, options in enumerate([PAPER, {}, {"gamma": "robust"}]):
            errors[index] += np.linalg.norm(
                DofPPRRegressor(**options).fit(t, y).predict(t) - signal
            )
    assert errors[1:].max() < 0.8 * errors[0]


def test_one_warning_on_correlated_noise():
    y = staircase(600, 200, 5)[0] + noise(0, 600, 0.7)
    with pytest.warns(CorrelatedNoiseWarning, match="'robust'.*nu_total") as caught:
        DofPPRRegressor(**PAPER).fit(range(600), y)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("seed", range(10))
def test_no_warning_on_clean_data(seed):
    clean = [
        make_paper_signal(150, random_state=seed)[:2],
        make_paper_signal(400, noise=0.1, random_state=seed)[:2],
        make_heavisine(300, random_state=seed)[:2],
        (range(400), staircase(400, 8, 6)[0] + noise(seed, 400)),
        (range(200), staircase(200, 4 + seed, 1)[0]),
    ]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for t, y in clean:
            DofPPRRegressor(**PAPER).fit(t, y)
    assert caught == []
