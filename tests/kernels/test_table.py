from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr import dofppr_path
from dofppr._kernels.table import BellmanTable
from dofppr._selection import score_path
from helpers import CONSTRAINTS, family_of, random_series, segments_of
from reference import Problem, envelope, rational_fits, select

KINDS = ["noisy", "tied", "tied runs"]


@cache
def exact_series(seed, n, kind, channels=1):
    """(t, y, weights, fits). All constraints share the fits, the slow part."""
    t, _, w = random_series(seed, n, kind)
    y = np.column_stack([random_series(seed + c, n, kind)[1] for c in range(channels)])
    return t, y, w, rational_fits(t, y, w)


def assert_path_equals(path, best, n):
    expected = envelope(best)
    assert [segments_of(model, n) for model in path] == [model for _, model in expected]
    assert_allclose(path.gammas, [float(gamma) for gamma, _ in expected], rtol=1e-9)
    for gamma, _ in expected:
        assert segments_of(path.model(float(gamma)), n) == select(best, gamma)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("constraints", CONSTRAINTS, ids=str)
def test_bellman_values_equal_enumeration(kind, constraints):
    t, y, w, fits = exact_series(0, 10, kind)
    problem = Problem(fits, **constraints)
    family = family_of(t, y, w, **constraints)
    settings = family.settings
    max_total, min_length = settings.nu_total or 10, settings.min_segment_length
    penalty = settings.segment_penalty / family.unit
    table = BellmanTable(family.stream(), max_total, min_length, penalty, False, 1)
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
        t, y, w, fits = exact_series(seed, n, kind)
        problem = Problem(fits, **constraints)
        path = dofppr_path(t, y, sample_weight=w, **constraints)
        assert_path_equals(path, problem.best_by_enumeration(n), n)
        models = [segments_of(model, n) for model in path]
        rss = [sum(problem.fit(*segment)[0] for segment in model) for model in models]
        assert_allclose(path.rss, np.array(rss, dtype=float), rtol=1e-9)
        assert path.n_segments.tolist() == list(map(len, models))


@pytest.mark.parametrize("constraints", CONSTRAINTS, ids=str)
def test_channels_equal_enumeration(constraints):
    for seed, kind in enumerate(KINDS):
        t, y, w, fits = exact_series(seed, 9, kind, channels=3)
        best = Problem(fits, **constraints).best_by_enumeration(9)
        assert_path_equals(dofppr_path(t, y, sample_weight=w, **constraints), best, 9)


@pytest.mark.parametrize("kind", ["tied", "tied runs"])
@pytest.mark.parametrize("nu_total", [None, 12])
def test_ties_across_blocks_equal_exact_arithmetic(kind, nu_total):
    t, y, w, fits = exact_series(3, 36, kind)
    constraints = {"max_degree": 2, "nu_total": nu_total}
    best = Problem(fits, **constraints).best_by_recursion(36)
    assert_path_equals(dofppr_path(t, y, sample_weight=w, **constraints), best, 36)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "constraints",
    [*CONSTRAINTS, {"nu_total": 60}, {"min_segment_length": 40}, {"max_degree": 0}],
    ids=str,
)
@pytest.mark.parametrize("n", [47, 160, 500])
def test_pruning_changes_nothing(kind, constraints, n):
    family = family_of(*random_series(n, n, kind), **constraints)
    pruned = score_path(family)
    family.may_prune = False
    dense = score_path(family)
    for index in range(len(dense.models)):
        assert (
            pruned.models.segmentation(index).key
            == dense.models.segmentation(index).key
        )
    for name in "gammas", "rss":
        assert_allclose(
            *(getattr(one.models, name) for one in (pruned, dense)), rtol=1e-9
        )
    for name in "gammas", "scores", "gamma_cv", "gamma_ose":
        assert_allclose(
            *(getattr(one.validation, name) for one in (pruned, dense)), rtol=1e-9
        )


def test_pruning_frees_most_of_the_table():
    family = family_of(*random_series(0, 1000, "noisy"))
    sizes = []
    for may_prune in False, True:
        table = BellmanTable(family.stream(), 1000, 1, 0, may_prune, 1)
        table.advance(np.inf, 1)
        sizes.append(table.grown_bytes)
    assert sizes[1] < sizes[0] / 4
