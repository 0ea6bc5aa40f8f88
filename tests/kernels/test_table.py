import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import dofppr_path
from dofppr._kernels.table import BellmanTable
from dofppr._solvers.solve import solve_path
from helpers import CONSTRAINTS, family_of, random_series, segments_of
from reference import Problem, envelope, rational_fits, select

KINDS = ["noisy", "tied", "tied runs"]


def assert_path_equals(path, best, n):
    expected = envelope(best)
    assert [segments_of(model, n) for model in path] == [model for _, model in expected]
    assert_allclose(path.gammas, [float(gamma) for gamma, _ in expected], rtol=1e-9)
    for gamma, _ in expected:
        assert segments_of(path.model(float(gamma)), n) == select(best, gamma)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("constraints", CONSTRAINTS, ids=str)
def test_bellman_values_equal_enumeration(kind, constraints):
    t, y, w = random_series(0, 10, kind)
    problem = Problem(rational_fits(t, y, w), **constraints)
    family, settings = family_of(t, y, w, **constraints)
    max_total, min_length = settings.nu_total or 10, settings.min_segment_length
    penalty = settings.segment_penalty / family.unit
    table = BellmanTable(family.stream(), max_total, min_length, penalty, 0)
    table.advance(np.inf, 1)
    for stop in range(min_length, 11):
        row = table.row(stop) * family.unit
        best = problem.best_by_enumeration(stop)
        assert np.flatnonzero(np.isfinite(row)).tolist() == sorted(best)
        expected = [float(cost) for cost, _ in best.values()]
        assert_allclose(row[list(best)], expected, rtol=1e-11)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("constraints", CONSTRAINTS, ids=str)
def test_path_and_ties_equal_enumeration(kind, constraints):
    for seed, n in enumerate([3, 4, 5, 6, 7, 7, 8, 8, 9, 10]):
        t, y, w = random_series(seed, n, kind)
        problem = Problem(rational_fits(t, y, w), **constraints)
        path = dofppr_path(t, y, sample_weight=w, **constraints)
        assert_path_equals(path, problem.best_by_enumeration(n), n)
        models = [segments_of(model, n) for model in path]
        rss = [sum(problem.fit(*segment)[0] for segment in model) for model in models]
        assert_allclose(path.rss, np.array(rss, dtype=float), rtol=1e-9)
        assert path.n_segments.tolist() == list(map(len, models))


@pytest.mark.parametrize("constraints", CONSTRAINTS, ids=str)
def test_channels_equal_enumeration(constraints):
    for seed, kind in enumerate(KINDS):
        t, _, w = random_series(seed, 9, kind)
        y = np.column_stack([random_series(seed + c, 9, kind)[1] for c in range(3)])
        best = Problem(rational_fits(t, y, w), **constraints).best_by_enumeration(9)
        assert_path_equals(dofppr_path(t, y, sample_weight=w, **constraints), best, 9)


@pytest.mark.parametrize("kind", ["tied", "tied runs"])
@pytest.mark.parametrize("nu_total", [None, 12])
def test_ties_across_blocks_equal_exact_arithmetic(kind, nu_total):
    t, y, w = random_series(3, 36, kind)
    constraints = {"max_degree": 2, "nu_total": nu_total}
    best = Problem(rational_fits(t, y, w), **constraints).best_by_recursion(36)
    assert_path_equals(dofppr_path(t, y, sample_weight=w, **constraints), best, 36)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "constraints",
    [*CONSTRAINTS, {"nu_total": 60}, {"min_segment_length": 40}, {"max_degree": 0}],
    ids=str,
)
@pytest.mark.parametrize("n", [47, 160, 500])
def test_pruning_changes_nothing(kind, constraints, n):
    family, settings = family_of(*random_series(n, n, kind), **constraints)
    pruned = solve_path(family, settings)
    family.prune_delay = 0
    dense = solve_path(family, settings)
    assert_array_equal(pruned._segments, dense._segments)
    for name in "gammas", "rss", "cv_gammas", "cv_scores", "gamma_cv", "gamma_ose":
        assert_allclose(getattr(pruned, name), getattr(dense, name), rtol=1e-9)


def test_pruning_frees_most_of_the_table():
    family, _ = family_of(*random_series(0, 1000, "noisy"))
    sizes = []
    for prune_delay in 0, 1:
        table = BellmanTable(family.stream(), 1000, 1, 0, prune_delay)
        table.advance(np.inf, 1)
        sizes.append(table.grown_bytes)
    assert sizes[1] < sizes[0] / 4
