"""Cross-validation by single solves, against the exact function."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr import DofPPRRegressor
from dofppr._solvers.free import FreePieces
from dofppr.datasets import make_paper_signal
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import family_of, random_series, three_segments

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "options",
    [{}, {"min_segment_length": 4}, {"segment_model": LeastAbsoluteDeviation()}],
)
def test_one_solve_gives_the_score_of_the_path(options):
    t, y, w = random_series(0, 80, "noisy")
    path = DofPPRRegressor(1, **options).fit(t, y, w).path_
    solver = FreePieces(family := family_of(t, y, w, **options))
    _, unit = family.weighted_losses(np.zeros((1, 1)), np.array([1]))
    for gamma in 0.1, 1, 7:
        score = unit * solver.forecast_losses(gamma).mean()
        assert_allclose(score, path.cv_scores[path.cv_gammas.searchsorted(gamma) - 1])


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({}, 18),
        ({"cv_loss": "squared_error"}, 14),
        ({"cv_loss": "absolute_error"}, 14),
        ({"gamma": "cv"}, 10),
    ],
    ids=str,
)
def test_the_grid_mostly_makes_the_exact_choice(options, least):
    same, errors = 0, np.zeros(2)
    for seed in range(20):
        t, y, signal, _ = make_paper_signal(300, random_state=seed)
        fits = [
            DofPPRRegressor(compute_path=flag, **options).fit(t, y)
            for flag in (True, False)
        ]
        same += np.array_equal(*(one.changepoints_ for one in fits))
        errors += [np.linalg.norm(one.predict(t) - signal) for one in fits]
    assert same >= least
    assert errors[1] < 1.05 * errors[0]


@pytest.mark.parametrize(
    "options", [{}, {"gamma": "cv"}, {"cv_loss": "squared_error"}], ids=str
)
@pytest.mark.parametrize(
    "y", [[1], [1, 2], [3] * 9, [0] * 9 + [5] * 9, np.arange(9) ** 2, [0, 1] * 20]
)
def test_short_and_noiseless_series(options, y):
    fitted = DofPPRRegressor(compute_path=False, **options).fit(range(len(y)), y)
    assert 0 < fitted.gamma_ < np.inf
    assert fitted.nu_ <= max(len(y) / 2, 1)
    assert not hasattr(fitted, "path_")


def test_the_default_on_a_long_series():
    t = np.arange(60_000)
    y = np.random.default_rng(0).normal(4 * (t >= 40_000))
    assert DofPPRRegressor(compute_path=False).fit(t, y).changepoints_.tolist() == [
        40_000
    ]


def test_the_ratio_of_dofs_holds():
    fitted = DofPPRRegressor(compute_path=False, max_dof_ratio=0.02).fit(
        *three_segments()
    )
    assert fitted.nu_ <= 2
