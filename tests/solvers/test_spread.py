"""A variance per segment, against enumeration and against itself unpruned."""

from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest

from dofppr import DofPPRRegressor
from dofppr._common import Samples, SortedRows
from dofppr._kernels import machine
from dofppr._solvers import Settings, family_for, objective_of, solver_for
from dofppr._solvers.exact import finish, new_solver
from dofppr._solvers.spread import variance_floors


def draw(seed, size, channels):
    rng = np.random.default_rng(seed)
    t, w = np.cumsum(rng.uniform(0.5, 1.5, size)), rng.uniform(0.5, 2, size)
    labels = np.cumsum(rng.random(size) < max(2 / size, 0.01))
    levels, spreads = rng.normal(size=(2, size + 1, channels))[:, labels]
    noise = np.exp(spreads) * rng.normal(size=(size, channels))
    y = (2 * levels + t[:, np.newaxis] / size + noise) * 1e3 ** np.arange(channels)
    return t, y, w, rng


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_equals_an_enumeration(seed):
    size, max_dofs = 2 + seed % 8, 1 + seed % 3
    t, y, w, rng = draw(seed, size + 3 * (seed % 2), channels=1 + seed % 5 // 3)
    t = t[np.sort(np.r_[:size, rng.integers(size, size=len(t) - size)])]  # replicates
    first = np.flatnonzero(np.diff(t, prepend=-1))
    samples, bounds = SortedRows.of(t, y, w).samples(y), [*first, len(t)]
    floors = variance_floors(samples)

    @cache
    def deviance(start, stop, dofs):
        rows = slice(bounds[start], bounds[stop])
        roots = np.sqrt(w[rows])[:, np.newaxis]
        design = np.vander(t[rows] - t[rows][0], dofs) * roots
        left = y[rows] * roots - design @ np.linalg.pinv(design) @ (y[rows] * roots)
        variances = np.maximum(np.mean(left**2, axis=0), floors)
        return np.sum(left**2 / variances + np.log(variances / floors))

    def cheapest(start, stop, gamma):
        most = min(max_dofs, max(stop - start - 1, 1))
        return min(
            deviance(start, stop, p) + gamma * (p + 1) for p in range(1, most + 1)
        )

    family = family_for(
        samples, Settings(variance="per_segment", max_degree=max_dofs - 1)
    )
    solver = solver_for(family)
    for gamma in 0.05, 0.7, 3.0:
        by_count = [
            min(
                sum(cheapest(a, b, gamma) for a, b in pairwise([0, *cuts, size]))
                for cuts in combinations(range(1, size), breaks)
            )
            for breaks in range(size)
        ]
        for count, best in [(None, min(by_count)), *enumerate(by_count, 1)]:
            found = solver.segmentation(gamma, count)
            assert objective_of(family, found, gamma) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(24))
def test_pruning_and_sleeping_change_nothing(seed):
    t, y, w, rng = draw(seed, [60, 200, 900][seed % 3], channels=1 + seed % 2)
    settings = Settings(
        variance="per_segment",
        max_degree=rng.choice([0, 1, 5]),
        min_segment_length=rng.choice([1, 1, 10]),
        known_breakpoints=tuple(np.sort(rng.choice(t[1:], seed % 4 // 2))),
    )
    pruned, full = (family_for(Samples(t, y, w), settings) for _ in range(2))
    full.may_prune = False
    for gamma in 1.0, 4.0, 10.0, 60.0:
        ours, theirs = (finish(new_solver(one, gamma)) for one in (pruned, full))
        np.testing.assert_array_equal(ours, theirs)


def test_every_instruction_set_finds_the_same_model():
    t, y, *_ = draw(0, 500, channels=2)
    found, names = set(), machine.instruction_sets()
    try:
        for name in names:
            machine.use_instruction_set(name)
            fitted = DofPPRRegressor(2.0, variance="per_segment").fit(t, y)
            found.add((*fitted.changepoints_, *fitted.degrees_))
    finally:
        machine.use_instruction_set(names[0])
    assert len(found) == 1
