"""Between the samples, the default is never wild, and leaves sound pieces alone."""

from itertools import product

import numpy as np
import pytest
from numpy.polynomial import legendre
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr._kernels import Leverages, orthonormalize
from dofppr.segment_models import BasisLeastSquares
from helpers import is_wild, three_segments

pytestmark = pytest.mark.filterwarnings("ignore:The series has a strong cycle")
DOSES = np.repeat([0, 1, 3, 10, 30, 100, 300], 3)
APART = np.r_[np.linspace(0, 1, 40), np.linspace(3, 4, 40)]
GAP = np.linspace(1, 3, 201)
WAYS = [{}, {"continuity": "joined"}, {"residuals": "follow"}]


def sine(seed):
    return np.random.default_rng(seed).normal(np.sin(3 * APART), 0.03)


def test_leverages_are_those_of_least_squares():
    rng = np.random.default_rng(0)
    t, weights, residuals = (
        np.sort(rng.random(40)),
        rng.uniform(1, 3, 40),
        rng.random(40),
    )
    starts, dofs = np.array([[0, 25, 38], [5, 2, 2]], np.intp)
    *basis, missed = orthonormalize(t, weights, residuals, starts, dofs)
    new = np.linspace(-0.2, 1.2, 9)
    for segment, own in enumerate([slice(25), slice(25, 38)]):
        roots, terms = np.sqrt(weights[own]), dofs[segment] + 1
        q, r = np.linalg.qr(legendre.legvander(t[own], terms) * roots[:, np.newaxis])
        at = np.linalg.solve(r.T, legendre.legvander(new, terms).T)[:terms]
        found = Leverages(*basis, dofs + 1)(np.full(9, segment, np.intp), new)
        assert_allclose(found, np.sum(at**2, axis=0), rtol=1e-6)
        beyond = (q.T @ (roots * residuals[own]))[-2:]
        assert missed[segment] == pytest.approx(max(beyond**2))
    assert np.isinf(Leverages(*basis, dofs + 1)(np.full(9, 2, np.intp), new)).all()


@pytest.mark.parametrize("way", WAYS)
def test_between_doses_the_curve_goes_on(way):
    found = []
    for seed in range(20):
        y = np.random.default_rng(seed).normal(100 / (1 + DOSES / 3), 2)
        fitted = DofPPRRegressor(**way).fit(DOSES, y)
        assert not is_wild(fitted.predict(np.linspace(0, 300, 901)), y)
        found.append(fitted.predict(200))
    # A followed process falls back towards the mean in so long a gap.
    assert np.abs(np.array(found) - 1.5).max() < (25 if "residuals" in way else 6)


@pytest.mark.parametrize("way", [*WAYS, {"extrapolation": "forecast"}])
def test_a_gap_is_bridged_under_a_wide_band(way):
    covered = []
    for seed in range(10):
        fitted = DofPPRRegressor(**way).fit(APART, y := sine(seed))
        values, deviations = fitted.predict(GAP, return_std=True)
        assert not is_wild(values, y)
        assert 0.2 < deviations[100] < 2
        covered.append(np.abs(values - np.sin(3 * GAP)) < 1.96 * deviations)
    assert np.mean(covered) > 0.88


@pytest.mark.parametrize(("n", "noise"), list(product([15, 60, 300], [0, 0.01, 0.1])))
def test_skewed_times_are_never_wild(n, noise):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        x = rng.lognormal(size=n)
        y = rng.normal([np.sin, np.tanh, np.log1p][seed % 3](x), noise)
        grid = np.linspace(x.min(), x.max(), 999)
        assert not is_wild(DofPPRRegressor().fit(x, y).predict(grid), y)


@pytest.mark.parametrize("way", WAYS)
def test_the_samples_keep_their_values_and_the_model_its_own(way):
    auto, plain = (
        DofPPRRegressor(extrapolation=mode, **way).fit(APART, sine(0))
        for mode in ("auto", "continue")
    )
    assert auto.model_.to_dict() == plain.model_.to_dict()
    assert_array_equal(*(one.predict(APART, return_std=True) for one in (auto, plain)))
    assert_array_equal(auto.predict(np.r_[APART, 2])[:-1], plain.predict(APART))
    assert auto.predict(2) != plain.predict(2)


def test_ordinary_predictions_are_the_pieces():
    t, y = three_segments()
    fitted, grid = DofPPRRegressor().fit(t, y), np.linspace(0, 89, 999)
    assert_array_equal(fitted.predict(grid), fitted.model_(grid))


def test_exact_polynomials_and_sound_kinks_cross_a_gap():
    fitted = DofPPRRegressor().fit(APART, (APART - 1) ** 3)
    assert_allclose(fitted.predict(GAP), (GAP - 1) ** 3, atol=1e-9)
    doses, grid = np.arange(0, 201, 40).repeat(4), np.arange(200)
    y = np.random.default_rng(0).normal(0.05 * np.minimum(doses, 95), 0.1)
    plateau = DofPPRRegressor(continuity="joined", max_degree=1).fit(doses, y)
    assert_array_equal(plateau.predict(grid), plateau.model_(grid))


def test_a_known_jump_keeps_its_place_on_a_bridge():
    fitted = DofPPRRegressor(known_breakpoints=2.0).fit(
        APART, y := sine(0) + 9 * (APART > 2)
    )
    values = fitted.predict(GAP)
    assert not is_wild(values, y)
    assert np.flatnonzero(np.abs(np.diff(values)) > 0.5).tolist() == [99]


@pytest.mark.parametrize("seed", range(5))
def test_a_bridge_is_continuous_and_has_its_slope(seed):
    detector = DofPPRChangepointDetector(0.02, features=["trend", "slope", "segment"])
    grid = np.linspace(0.9, 3.1, 20_001)
    trend, slope, segment = detector.fit(APART, sine(seed)).transform(grid).T
    assert not is_wild(trend, sine(seed))
    within = np.diff(segment) == 0
    assert np.abs(np.diff(trend))[within].max() < 0.01
    misses = np.abs(np.diff(trend) / np.diff(grid) - slope[1:])[within]
    assert np.quantile(misses, 0.99) < 0.05


def test_each_channel_has_its_own_bridges_whatever_its_unit():
    y = np.c_[sine(0), 1e6 * APART**2]
    fitted = DofPPRRegressor(0.02, channel_scale=[1, 1e6]).fit(APART, y)
    values = fitted.predict(GAP)
    assert not is_wild(values[:, 0], y[:, 0])
    assert_allclose(values[:, 1], 1e6 * GAP**2, rtol=1e-3)


def test_a_segment_model_stays_near_the_data():
    powers = BasisLeastSquares([lambda t, k=k: t**k for k in range(7)])
    x = np.r_[np.linspace(0, 1, 25), 3]
    y = np.random.default_rng(0).normal(np.sin(5 * x), 0.01)
    fitted, grid = DofPPRRegressor(0.005, segment_model=powers).fit(x, y), GAP + 0.5
    assert is_wild(fitted.model_(grid), y)
    assert not is_wild(fitted.predict(grid), y)
    assert_array_equal(fitted.predict(x), fitted.model_(x))
