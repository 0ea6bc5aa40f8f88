import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr import DofPPRRegressor, dofppr_path
from dofppr.datasets import make_heavisine
from dofppr.path import record_of
from helpers import (
    CONSTRAINTS,
    assert_identical_paths,
    assert_same_segments,
    random_series,
)
from reference import Problem, numpy_fits, prefix_losses, rational_fits, standard_error

pytestmark = pytest.mark.usefixtures("noise_as_it_is")
POWERS = {"squared_error": 2, "absolute_error": 1}


def assert_capped_equals(low, high, losses, dofs, data, constraints):
    """cv_loss="auto": the function itself, and its choice before the bounds."""
    t, y, w = data
    options = {"outlier_policy": "keep", "degree_cost": 1, **constraints}
    robust = DofPPRRegressor("robust", **options).fit(t, y, w)
    pilot = losses[np.searchsorted(low, robust.gamma_) - 1]
    typical = np.median(pilot)
    typical = typical if typical > 1e-20 else pilot[pilot > 1e-20].min()
    losses = np.minimum(losses, 3**2 * typical * 1.4826**2)
    score = losses.mean(axis=1)
    eligible = np.where(dofs <= math.ceil(len(t) / 2), score, np.inf)
    best = np.flatnonzero(eligible <= eligible.min() * (1 + 1e-9))[-1]
    error = standard_error(losses - losses[best])

    path = dofppr_path(t, y, sample_weight=w, cv_loss="auto", **constraints)
    piece = np.searchsorted(path.cv_gammas, (low + high) / 2) - 1
    assert_allclose(path.cv_scores[piece], score, rtol=1e-6)
    assert_allclose(path.cv_standard_errors[piece], error, rtol=1e-6, atol=1e-12)
    within = np.flatnonzero(eligible <= (score[best] + error) * (1 + 1e-9))[-1]
    floor, ceiling = record_of(path).cv_bounds
    if floor < path.gamma_ose < ceiling:
        chosen = np.searchsorted(low, path.gamma_ose) - 1
        assert_allclose([score[chosen], dofs[chosen]], [score[within], dofs[within]])


def assert_equals_refitting(fits, t, y, w, constraints):
    problem = Problem(fits(t, y, w), **constraints)
    for loss, power in POWERS.items():
        low, high, losses, dofs = prefix_losses(problem, w, power)
        score, error = losses.mean(axis=1), standard_error(losses)
        if power == 2 and "nu_total" not in constraints:  # which that rule ignores
            assert_capped_equals(low, high, losses, dofs, (t, y, w), constraints)
        for ratio, se_factor in (0.5, 1.0), (1.0, 0.3):
            options = {"cv_loss": loss, "max_dof_ratio": ratio, "se_factor": se_factor}
            path = dofppr_path(t, y, sample_weight=w, **options, **constraints)
            piece = np.searchsorted(path.cv_gammas, (low + high) / 2) - 1
            assert_allclose(path.cv_scores[piece], score, rtol=1e-6)
            assert_allclose(path.cv_standard_errors[piece], error, rtol=1e-6)
            assert set(piece) == set(range(len(path.cv_gammas))), "a sliver is left"

            eligible = np.where(dofs <= math.ceil(ratio * len(t)), score, np.inf)
            best = np.flatnonzero(eligible <= eligible.min() * (1 + 1e-9))[-1]
            bound = (score[best] + se_factor * error[best]) * (1 + 1e-9)
            for gamma, at in (
                (path.gamma_cv, best),
                (path.gamma_ose, np.flatnonzero(eligible <= bound)[-1]),
            ):
                # Our pieces join neighbours that differ in nothing that counts.
                ours = np.searchsorted(low, gamma) - 1
                assert ours <= at
                assert_allclose(score[ours : at + 1], score[at], rtol=1e-9)
                assert (dofs[ours : at + 1] == dofs[at]).all()


@pytest.mark.parametrize("constraints", CONSTRAINTS, ids=str)
@pytest.mark.parametrize("n", [5, 18, 40])
def test_equals_refitting_every_prefix(n, constraints):
    assert_equals_refitting(numpy_fits, *random_series(n, n, "noisy"), constraints)


@pytest.mark.parametrize("constraints", CONSTRAINTS, ids=str)
@pytest.mark.parametrize("kind", ["tied", "tied runs"])
def test_equals_exact_arithmetic_on_tied_data(kind, constraints):
    constraints = {"max_degree": 3, **constraints}
    assert_equals_refitting(rational_fits, *random_series(1, 19, kind), constraints)


def test_between_its_bounds_the_default_is_the_one_standard_error_rule():
    inside = 0
    for seed in range(40):
        t, y, _, _ = make_heavisine(150, random_state=seed)
        path = dofppr_path(t, y + np.sin(40 * t), cv_loss="auto")
        floor, ceiling = record_of(path).cv_bounds
        if floor < path.gamma_ose < ceiling:
            inside += 1
            chosen = path.cv_gammas.searchsorted(path.gamma_ose) - 1
            excess = path.cv_scores - path.cv_standard_errors
            best = path.cv_scores[path.cv_standard_errors == 0].max()
            assert chosen == np.flatnonzero(excess <= best * (1 + 1e-9))[-1]
    assert inside >= 3


def test_channels_sum_their_losses():
    t, y, w = random_series(0, 12, "noisy")
    y = np.column_stack([y, random_series(1, 12, "tied")[1]])
    assert_equals_refitting(rational_fits, t, y, w, {"max_degree": 2})


@pytest.mark.parametrize("rule", ["ose", "cv", "robust"])
@pytest.mark.parametrize("kind", ["noisy", "tied", "tied runs"])
@pytest.mark.parametrize("n", [1, 2, 3, 6, 80])
def test_refitting_with_the_chosen_penalty_gives_the_same_model(rule, kind, n):
    t, y, w = random_series(n, n, kind)
    chosen = DofPPRRegressor(rule).fit(t, y, w)
    assert 0 < chosen.gamma_ < np.inf
    for factor in 1 - 1e-9, 1, 1 + 1e-9:
        again = DofPPRRegressor(chosen.gamma_ * factor, degree_cost=chosen.degree_cost_)
        assert_same_segments(again.fit(t, y, w), chosen)


def test_the_default_reads_its_own_path():
    t, y, w = random_series(0, 200, "noisy")
    fitted = DofPPRRegressor().fit(t, y, w)
    path = dofppr_path(t, y, sample_weight=w, cv_loss="auto")
    assert fitted.gamma_ == fitted.path_.gamma_ose == path.gamma_ose
    narrow = DofPPRRegressor(se_factor=0).fit(t, y, w)
    assert narrow.gamma_ == DofPPRRegressor("cv").fit(t, y, w).gamma_ <= fitted.gamma_
    assert DofPPRRegressor(se_factor=9).fit(t, y, w).nu_ < fitted.nu_
    assert DofPPRRegressor(max_dof_ratio=0.01).fit(t, y, w).nu_ <= 2


def test_a_numeric_gamma_keeps_the_papers_function():
    t, y, _ = random_series(0, 50, "noisy")
    assert_identical_paths(DofPPRRegressor(1).fit(t, y).path_, dofppr_path(t, y))
