"""Letting starts sleep changes the model of no prefix."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dofppr._solvers.exact import finish, new_solver, solve_path
from helpers import family_of

SIZE = 2500
X = np.arange(SIZE) / SIZE
SIGNALS = {
    "noise": 0 * X,
    "steps": 3 * (X * 7 % 2 > 1),
    "a faint step": 0.2 * (X > 0.5),
    "kinks": 20 * np.abs(X * 3 % 1 - 0.5),
    "smooth": 8 * np.sin(12 * X) + 4 * (X > 0.3),
    "a late spike": 1e9 * (np.arange(SIZE) == 2000),
}
NOISES = {
    "gaussian": lambda y, rng: rng.normal(y),
    "tied": lambda y, rng: np.rint(y) + (rng.random(len(y)) < 0.05),
    "none": lambda y, rng: y,
}
CONSTRAINTS = [
    {"max_degree": 0},
    {"max_degree": 3, "min_segment_length": 40},
    {"max_degree": 1, "segment_penalty": 5},
    {},
]


def assert_same_prefixes(family, gamma):
    asleep, awake = (finish(new_solver(family, gamma, flag)) for flag in (True, False))
    assert_array_equal(asleep, awake)
    return asleep.segmentation


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("noise", NOISES)
def test_against_the_solver_without_it(signal, noise):
    y = NOISES[noise](SIGNALS[signal], np.random.default_rng(0))
    for constraints in CONSTRAINTS:
        family = family_of(np.arange(SIZE), y, **constraints)
        for gamma in 1e-9, 0.5, 6, 20, 1e3:
            assert_same_prefixes(family, gamma)


@pytest.mark.parametrize("signal", ["steps", "smooth"])
@pytest.mark.parametrize("constraints", CONSTRAINTS, ids=str)
def test_against_the_path_with_weights_gaps_and_channels(signal, constraints):
    rng = np.random.default_rng(1)
    t, w = np.cumsum(rng.exponential(size=1250) ** 3 + 1e-3), rng.uniform(0.1, 3, 1250)
    y = rng.normal(np.c_[SIGNALS[signal], SIGNALS["kinks"]][::2])
    family = family_of(t, y, w, **constraints)
    path = solve_path(family)[0]
    for gamma in 3, 15, 40, 500:
        assert (
            assert_same_prefixes(family, gamma).key == path.segmentation_for(gamma).key
        )


@pytest.mark.parametrize("signal", [0, 0.1])
def test_several_levels_save_most_of_the_work(signal):
    t = np.arange(20_000)
    family = family_of(
        t, np.random.default_rng(2).normal(signal * (t > 9000)), max_degree=0
    )
    asleep, awake = (new_solver(family, 25, flag) for flag in (True, False))
    assert asleep.advance(np.inf, 1) < awake.advance(np.inf, 1) / (4 if signal else 80)
    assert_array_equal(asleep.last_segments(), awake.last_segments())


@pytest.mark.parametrize("signal", ["a faint step", "smooth", "a late spike"])
def test_forks_go_on_alone_and_leave_the_solver_as_it_was(signal):
    y = np.random.default_rng(3).normal(SIGNALS[signal])
    family = family_of(np.arange(SIZE), y, max_degree=2)
    expected, paused = finish(new_solver(family, 15)), new_solver(family, 15)
    for sample in 1200, 1200, 1300, 2400:
        paused.resume(family.stream(), sample)
        finish(paused)
        assert_array_equal(finish(paused.fork()), expected)
    fork = paused.fork()
    del paused
    assert_array_equal(finish(fork), expected)
