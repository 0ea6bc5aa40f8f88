"""A segment that skips over samples has the cost and the forecast of a plain fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr._solvers import Segmentation
from helpers import family_of

SIZE = 3000
TIMES = {
    "even": lambda rng: np.arange(SIZE),
    "late": lambda rng: 1e9 + np.arange(SIZE),
    "random": lambda rng: np.sort(rng.random(SIZE)),
    "clusters": lambda rng: np.arange(SIZE) + 5000 * (np.arange(SIZE) // 100),
    "logarithmic": lambda rng: np.geomspace(1, 1e6, SIZE),
}


@pytest.mark.parametrize("times", TIMES)
@pytest.mark.parametrize("max_degree", [0, 1, 10, 18])
def test_against_the_fit_of_each_sample(times, max_degree):
    rng = np.random.default_rng(max_degree)
    t, weights = TIMES[times](rng), rng.lognormal(0, 2, SIZE)
    y = 1e4 + rng.normal(size=(SIZE, 2)).cumsum(axis=0)
    family = family_of(t, y, weights, max_degree=max_degree)
    for start, stop in (0, 2999), (37, 2048), (1024, 1700):
        for dofs in {1, max_degree // 2 + 1, max_degree + 1}:
            costs, errors = family.stream().fit_and_predict(
                *(np.array([one], np.intp) for one in (start, stop, dofs))
            )
            alone = family_of(t[start:stop], y[start:stop], weights[start:stop])
            pieces, expected = alone.fit(Segmentation(np.array([0]), np.array([dofs])))
            assert_allclose(costs * family.unit, expected, rtol=1e-9)
            ahead = pieces.values(np.array([0]), family.samples.t[[stop]])
            errors = family.scaling.callers_signal(errors)
            assert_allclose(errors, y[[stop]] - ahead, rtol=1e-6, atol=1e-6)


def test_exact_pieces_still_cost_nothing():
    t = np.arange(SIZE) / 7
    stream = family_of(t, 1e3 + 0.1 * t**3 - t).stream()
    segments = np.array([[3, 2900, 4], [3, 2900, 11]], np.intp).T.copy()
    assert not stream.fit_and_predict(*segments)[0].any()
