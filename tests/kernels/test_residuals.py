import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr._solvers import Segmentation
from helpers import SPACINGS, family_of
from reference import orthogonalize


def precise_fits(t, y, w):
    """Costs of all samples but the last, and the errors there, in 120 digits."""
    with mpmath.workdps(120):
        columns = ([mpmath.mpf(v) for v in values] for values in (t, y, [*w[:-1], 0]))
        return np.array(list(orthogonalize(*columns, 11)), dtype=float).T


@pytest.mark.parametrize("spacing", SPACINGS)
@pytest.mark.parametrize(("start", "stop"), [(0, 400), (3, 21), (187, 204), (150, 399)])
def test_costs_and_predictions_agree_with_mpmath(spacing, start, stop):
    rng = np.random.default_rng(0)
    t = np.r_[SPACINGS[spacing], SPACINGS[spacing][-1] + 1]
    y, w = 5 + rng.normal(size=401), rng.uniform(0.5, 2, 401)
    part = slice(start, stop + 1)
    costs, errors = precise_fits(t[part], y[part], w[part])

    family = family_of(t, y, w)
    segments = np.intp([[start] * 11, [stop] * 11, range(1, 12)])
    assert_allclose(
        family.stream().fit_and_predict(*segments)[0] * family.unit, costs, rtol=1e-8
    )
    assert_allclose(family.prediction_errors(*segments)[:, 0], errors, rtol=1e-7)


@pytest.mark.parametrize("spacing", SPACINGS)
def test_fitted_polynomial_reproduces_the_cost(spacing):
    rng = np.random.default_rng(1)
    t, y, w = SPACINGS[spacing], rng.normal(size=400), rng.uniform(0.5, 2, 400)
    expected = precise_fits(np.r_[t, 0], np.r_[y, 0], np.r_[w, 0])[0]
    for dofs in 1, 4, 11:
        pieces, rss = family_of(t, y, w).fit(Segmentation(*np.intp([[0], [dofs]])))
        residuals = y - pieces.values(np.zeros(400, np.intp), t)[:, 0]
        assert_allclose([rss[0], w @ residuals**2], expected[dofs - 1], rtol=1e-8)


def test_times_one_rounding_apart():
    t = np.sort(np.r_[np.arange(30) / 10, 0.1 + 0.2, np.nextafter(2, 3)])
    y = np.random.default_rng(2).normal(size=32)
    family = family_of(t, y)
    costs, _ = family.stream().fit_and_predict(
        np.zeros(11, np.intp), np.full(11, 31), np.arange(1, 12)
    )
    assert_allclose(costs * family.unit, precise_fits(t, y, np.ones(32))[0], rtol=1e-8)
