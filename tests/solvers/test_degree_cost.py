"""Degrees at a share of a step's price, against enumeration."""

import numpy as np
import pytest

from dofppr import DofPPRRegressor, dofppr_path
from dofppr.segment_models import BasisLeastSquares
from helpers import CONSTRAINTS, random_series, segments_of
from joined_reference import enumerate_optimum
from reference import Problem, numpy_fits

SIZE = 9


def size_of(model, degree_cost):
    return sum(1 + degree_cost * (dofs - 1) for _, _, dofs in model)


@pytest.mark.parametrize("constraints", CONSTRAINTS)
@pytest.mark.parametrize("degree_cost", [0.5, 1 / 3, 0.4, 0.07])
@pytest.mark.parametrize("seed", range(2))
def test_the_path_and_single_solves_are_exact(seed, degree_cost, constraints):
    t, y, w = random_series(seed, SIZE, "noisy")
    problem = Problem(numpy_fits(t, y, w), **constraints)
    models = [
        model
        for model in problem.all_models(SIZE, problem.min_length)
        if size_of(model, 1) <= problem.nu_total
    ]
    costs = np.array([float(problem.cost(model)) for model in models])
    sizes = np.array([size_of(model, degree_cost) for model in models])

    options = {"degree_cost": degree_cost, **constraints}
    path = dofppr_path(t, y, sample_weight=w, **options)
    for gamma in np.geomspace(0.02, 60, 8):
        alone = DofPPRRegressor(gamma, **options).fit(t, y, w).model_
        for found in alone, path.model(gamma=gamma):
            at = models.index(segments_of(found, SIZE))
            objectives = costs + gamma * sizes
            assert objectives[at] == pytest.approx(objectives.min())


@pytest.mark.parametrize("degree_cost", [0.5, 0.25])
def test_cross_validation_scores_the_cheaper_models(degree_cost):
    t, y, _ = random_series(3, 30, "noisy")
    path = dofppr_path(t, y, degree_cost=degree_cost, cv_loss="squared_error")
    edges = path.cv_gammas
    for at in np.linspace(1, len(edges) - 2, 5).astype(int):
        gamma = (edges[at] + edges[at + 1]) / 2
        one = DofPPRRegressor(gamma, degree_cost=degree_cost, extrapolation="continue")
        errors = [one.fit(t[:i], y[:i]).predict(t[[i]]) - y[i] for i in range(1, 30)]
        assert path.cv_scores[at] == pytest.approx(np.mean(np.square(errors)))


@pytest.mark.parametrize("continuity", ["joined", "auto"])
@pytest.mark.parametrize("seed", range(3))
def test_joined_pieces_are_no_worse_than_any_with_knots_on_samples(seed, continuity):
    t, y, w = random_series(seed, 7, "noisy")
    optimum = enumerate_optimum(t, y, w, 3, degree_cost=0.4)
    for gamma in 0.1, 1.0, 6.0:
        fitted = DofPPRRegressor(
            gamma, degree_cost=0.4, continuity=continuity, max_degree=2
        ).fit(t, y, w)
        size = fitted.nu_ - 0.6 * fitted.degrees_.sum()
        found = w @ (y - fitted.predict(t)) ** 2 + gamma * size
        assert found <= optimum(gamma, continuity == "auto") + 1e-8


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"variance": "per_segment"},
        {"monotonic": "increasing"},
        {"distribution": "poisson"},
        {"segment_model": BasisLeastSquares([np.ones_like, np.sqrt])},
        {"n_segments": 1},
    ],
)
def test_every_family_can_afford_a_cheaper_slope(options):
    t = np.arange(40)
    y = np.random.default_rng(0).poisson(20 + t)

    def degrees(degree_cost):
        fitted = DofPPRRegressor(1e4, degree_cost=degree_cost, **options).fit(t, y)
        assert fitted.degree_cost_ == degree_cost
        return fitted.degrees_.tolist()

    assert degrees(1.0) == [0]
    assert len(degrees(0.001)) == 1
    assert degrees(0.001)[0] >= 1


@pytest.mark.parametrize("value", [0, -1, 1.5, np.nan, "half", None])
def test_a_share_is_asked_for(value):
    with pytest.raises(ValueError, match="degree_cost"):
        DofPPRRegressor(degree_cost=value).fit(range(9), range(9))


@pytest.mark.parametrize("options", [{"gamma": 3.0}, {"cv_loss": "squared_error"}])
def test_outside_the_default_rule_the_price_is_the_papers(options):
    t = np.arange(100)
    y = np.random.default_rng(0).normal(2 * np.sin(t / 16))
    assert DofPPRRegressor(**options).fit(t, y).degree_cost_ == 1
