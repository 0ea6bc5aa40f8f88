import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dofppr._kernels import machine
from dofppr._selection import score_path
from dofppr._solvers import exact as solvers
from dofppr._solvers import solve_one
from dofppr._solvers.exact import finish, new_solver
from helpers import family_of, random_series

CASES = [
    ("noisy", 1, {}),
    ("tied", 1, {}),
    ("tied runs", 1, {"nu_total": 30, "min_segment_length": 3}),
    ("noisy", 3, {"segment_penalty": 1}),
]


def solve(kind, channels, constraints):
    t, _, w = random_series(0, 600, kind)
    y = np.column_stack([random_series(c, 600, kind)[1] for c in range(channels)])
    family = family_of(t, y, w, **constraints)
    models, validation, *_ = score_path(family)
    # A faint step in a long series wakes many groups at once.
    long = np.random.default_rng(0).normal(0.1 * (np.arange(6000) > 3000))
    woken = solvers.solve_prefixes(family_of(range(6000), long, max_degree=1), 12)
    return [*woken, *vars(models).values(), *validation, *solve_one(family, 9)[:2]]


def assert_identical(first, second):
    for one, other in zip(first, second, strict=True):
        assert_array_equal(one, other)


@pytest.mark.parametrize("name", ["avx2", "baseline"])
@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_instruction_set_gives_the_same_bits(name, case):
    widest, *others = machine.instruction_sets()
    if name not in others:
        pytest.skip(f"{name} is not a second choice on this CPU")
    expected = solve(*case)
    machine.use_instruction_set(name)
    try:
        assert_identical(solve(*case), expected)
    finally:
        machine.use_instruction_set(widest)


@pytest.mark.parametrize("distribution", ["poisson", "binomial"])
def test_every_instruction_set_gives_the_same_deviances(distribution):
    y = np.random.default_rng(0).binomial(9, np.repeat([0, 0.1, 0.9], 100)) / 9
    family = family_of(range(300), y, gamma=1, distribution=distribution, max_degree=0)
    costs, names = [], machine.instruction_sets()
    try:
        for name in names:
            machine.use_instruction_set(name)
            finish(solver := new_solver(family, 0.5))
            costs.append(solver.costs)
    finally:
        machine.use_instruction_set(names[0])
    assert_identical(costs, [costs[0]] * len(names))
    assert costs[0][-1] > 1


@pytest.mark.parametrize("threads", [2, 3, 9])
@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_thread_count_gives_the_same_bits(threads, case, monkeypatch):
    def solve_on(count):
        monkeypatch.setattr(
            solvers, "run_to_end", lambda solver, *_: solver.advance(np.inf, count)
        )
        return solve(*case)

    assert_identical(solve_on(threads), solve_on(1))
