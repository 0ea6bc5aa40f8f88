"""The filters against dense Gaussian processes, whose kernels are written out here."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr._kernels import N_RATIOS, filter_ratios
from dofppr._new_times.processes import Process
from dofppr._new_times.smoother import Smoother

PROCESSES = [
    Process(False, math.inf),
    *(Process(is_smooth, m) for is_smooth in (False, True) for m in (0.5, 7.0, 300.0)),
]
each_process = pytest.mark.parametrize("process", PROCESSES, ids=str)


def kernel(process, s, t):
    """For times from 0 on, where a walk and an integral start."""
    is_smooth, memory = process
    earlier, apart = np.minimum.outer(s, t), np.abs(np.subtract.outer(s, t))
    if memory == math.inf:
        return earlier
    if not is_smooth:
        return (memory + 1) / 2 * np.exp(-apart / memory)
    ends = np.add.outer(np.expm1(-s / memory), np.expm1(-t / memory))
    integral = 2 * earlier + memory * (ends - np.expm1(-apart / memory))
    return (memory + 0.5) * integral


def series(n, is_even):
    rng = np.random.default_rng(n)
    gaps = np.ones(n - 1) if is_even else rng.lognormal(-0.5, 1.5, n - 1)
    t = np.r_[0, np.cumsum(gaps)]
    return t, rng.normal(5 + np.sin(t / 4), 0.3), rng.uniform(0.2, 3, n)


@each_process
@pytest.mark.parametrize(("n", "is_even"), [(3, False), (40, True), (200, False)])
@pytest.mark.parametrize("ratio", [1e-4, 0.7])
def test_the_smoother_equals_a_dense_solve(process, n, is_even, ratio):
    t, y, noises = series(n, is_even)
    new = np.r_[t, np.random.default_rng(0).uniform(0, t[-1], 50)]
    # Kriging with an unknown mean.
    covariance = ratio * kernel(process, t, t) + np.diag(noises)
    system = np.block([[covariance, np.ones((n, 1))], [np.ones(n), 0]])
    targets = np.vstack([ratio * kernel(process, t, new), np.ones(len(new))])
    weights = np.linalg.solve(system, targets)
    priors = ratio * kernel(process, new, new).diagonal()

    means, variances = Smoother(process, ratio, t, y, noises).at(new)
    assert_allclose(means, y @ weights[:n], rtol=1e-7)
    assert_allclose(variances, priors - np.sum(weights * targets, axis=0), rtol=1e-6)


@each_process
@pytest.mark.parametrize("is_even", [True, False])
def test_the_likelihood_equals_a_dense_one(process, is_even):
    t, y, noises = series(61, is_even)
    columns, ratios = np.c_[np.ones(61), t, y], np.geomspace(1e-6, 10, N_RATIOS)
    grams, logs, _ = filter_ratios(process.steps_through(t), ratios, noises, columns)
    for ratio, gram, log in zip(ratios, grams, logs, strict=True):
        covariance = ratio * kernel(process, t, t) + np.diag(noises)
        expected = columns.T @ np.linalg.solve(covariance, columns)
        assert_allclose(gram, expected, rtol=1e-6, atol=1e-6)
        assert_allclose(log + np.log(noises).sum(), np.linalg.slogdet(covariance)[1])
