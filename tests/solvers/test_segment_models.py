import pickle
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import (
    DofPPRChangepointDetector,
    DofPPRRegressor,
    PiecewisePolynomial,
    detect_changepoints,
    dofppr_path,
)
from dofppr.metrics import f1_score
from dofppr.segment_models import BasisLeastSquares, LeastAbsoluteDeviation
from helpers import PoissonRate, family_of, random_series, segments_of
from reference import Problem, envelope

SEASONAL = BasisLeastSquares([np.ones_like, np.sin, np.cos])


@dataclass
class NumPyPolynomials:
    max_dofs: int = 3
    splitting_never_raises_cost: bool = True
    kind: type = Polynomial

    def fit(self, t, y, weights, dofs):
        if dofs == 1:
            return self.kind([np.average(y, weights=weights)])
        return self.kind.fit(t, y, dofs - 1, w=np.sqrt(weights))

    def suffix_costs(self, t, y, weights):
        costs = np.full((len(t), self.max_dofs), np.nan)
        for start in range(len(t) - 1):
            roots = np.sqrt(weights[start:])
            basis = np.vander(t[start:] - t[start], self.max_dofs, increasing=True)
            q, _ = np.linalg.qr(roots[:, None] * basis)
            fits = np.cumsum(q * (roots * y[start:] @ q), axis=1)
            costs[start, : q.shape[1]] = ((fits.T - roots * y[start:]) ** 2).sum(axis=1)
        costs[-1] = 0
        return costs


@pytest.mark.parametrize(
    ("model", "constraints", "channels"),
    [
        (NumPyPolynomials(), {}, 1),
        (NumPyPolynomials(), {"min_segment_length": 4, "segment_penalty": 1}, 2),
        (NumPyPolynomials(splitting_never_raises_cost=False), {"nu_total": 9}, 1),
        (NumPyPolynomials(kind=Chebyshev), {}, 2),
        (BasisLeastSquares([lambda t: 1, lambda t: t, np.square]), {}, 1),
    ],
)
def test_polynomials_in_python_give_the_built_in_path(model, constraints, channels):
    t, _, w = random_series(0, 52, "noisy")
    y = np.column_stack([random_series(c, 52, "noisy")[1] for c in range(channels)])
    built_in = dofppr_path(t, y, sample_weight=w, max_degree=2, **constraints)
    custom = dofppr_path(t, y, sample_weight=w, segment_model=model, **constraints)
    assert [segments_of(one, 52) for one in custom] == [
        segments_of(one, 52) for one in built_in
    ]
    for name in "gammas", "rss", "cv_gammas", "cv_scores", "gamma_cv", "gamma_ose":
        assert_allclose(getattr(custom, name), getattr(built_in, name), rtol=1e-6)
    ours, theirs = custom.model(2), built_in.model(2)
    assert_allclose(ours.breakpoints, theirs.breakpoints, atol=1e-6)
    assert_allclose(ours(t), theirs(t), atol=1e-9)


def absolute_cost(y, w):
    return min(w @ np.abs(y - level) for level in y)


@pytest.mark.parametrize("kind", ["noisy", "tied", "tied runs"])
def test_absolute_deviations_equal_brute_force(kind):
    t, y, w = random_series(0, 60, kind)
    model = LeastAbsoluteDeviation()
    expected = [absolute_cost(y[i:], w[i:]) for i in range(60)]
    assert_allclose(model.suffix_costs(t, y, w)[:, 0], expected, atol=1e-12)
    levels = [model.fit(t[i:], y[i:], w[i:], 1)(0) for i in range(60)]
    assert_allclose([w[i:] @ np.abs(y[i:] - levels[i]) for i in range(60)], expected)


def test_basis_costs_equal_lstsq_even_with_a_dependent_function():
    t, y, w = random_series(0, 40, "noisy")
    functions = [np.ones_like, np.sin, lambda t: 3 - np.sin(t), np.cos]
    costs = BasisLeastSquares(functions).suffix_costs(t, y, w)
    design = np.sqrt(w)[:, None] * np.column_stack([f(t) for f in functions])
    for start, dofs in np.ndindex(35, 4):
        a, b = design[start:, : dofs + 1], (np.sqrt(w) * y)[start:]
        residual = b - a @ np.linalg.lstsq(a, b, rcond=1e-10)[0]
        assert_allclose(costs[start, dofs], residual @ residual, rtol=1e-9)


class ShortSegmentsAreDear(LeastAbsoluteDeviation):
    """Splitting can raise this cost, so pruning would be wrong."""

    splitting_never_raises_cost = False

    def suffix_costs(self, t, y, weights):
        is_short = np.arange(len(t), 0, -1)[:, None] < 20
        return super().suffix_costs(t, y, weights) + 500 * is_short


def test_only_a_declared_model_is_pruned():
    t, y, w = random_series(0, 70, "noisy")
    y[40:] += 9
    y[62:] -= 30

    @cache
    def fit(start, stop, dofs):
        return [absolute_cost(y[start:stop], w[start:stop]) + 500 * (stop - start < 20)]

    class Untruthful(ShortSegmentsAreDear):
        splitting_never_raises_cost = True

    def models(segment_model):
        path = dofppr_path(t, y, sample_weight=w, segment_model=segment_model)
        return [segments_of(model, 70) for model in path]

    expected = envelope(Problem(fit, max_degree=0).best_by_recursion(70))
    assert models(ShortSegmentsAreDear()) == [model for _, model in expected]
    assert models(Untruthful()) != models(ShortSegmentsAreDear())


@pytest.mark.parametrize("model", [LeastAbsoluteDeviation(), SEASONAL])
def test_single_penalty_equals_the_path(model):
    t, y, w = random_series(0, 150, "noisy")
    path = dofppr_path(t, y, sample_weight=w, segment_model=model)
    for gamma in 0.3, 2, 20:
        single = DofPPRRegressor(gamma, segment_model=model, compute_path=False)
        assert segments_of(single.fit(t, y, w).model_, 150) == segments_of(
            path.model(gamma), 150
        )


@pytest.mark.parametrize("compute_path", [True, False])
def test_absolute_deviation_ignores_outliers(compute_path):
    rng = np.random.default_rng(0)
    y = np.repeat([0, 4, 1, 5], 80) + rng.normal(size=320)
    y[rng.choice(320, 16, replace=False)] += rng.choice([-20, 20], 16)
    options = {"segment_model": LeastAbsoluteDeviation(), "compute_path": compute_path}
    fitted = DofPPRRegressor("robust", **options).fit(range(320), y)
    assert f1_score([80, 160, 240], fitted.changepoints_) == 1
    assert_allclose(fitted.model_.segment_means(), [0, 4, 1, 5], atol=0.4)


@pytest.mark.parametrize(
    ("mode", "slope"), [("continue", 70), ("linear", 59), ("constant", None)]
)
def test_other_functions_can_be_called_pickled_and_differentiated(mode, slope):
    t = np.arange(60.0)
    y = np.where(t < 30, 5, 2 * np.sin(t))
    detector = DofPPRChangepointDetector(
        "robust", segment_model=SEASONAL, extrapolation=mode, features=["slope"]
    )
    detector = pickle.loads(pickle.dumps(detector.fit(t, y)))
    assert_allclose(detector.model_(t[::-1]), y[::-1], atol=1e-12)
    expected = [0, 2 * np.cos(40), 2 * np.cos(slope) if slope else 0]
    assert_allclose(detector.transform([3, 40, 70])[:, 0], expected, atol=1e-6)
    assert "2*sin(t)" in str(detector.model_)
    assert list(detector.model_.to_frame()) == [
        "start",
        "end",
        "samples",
        "degree",
        "rss",
    ]


@pytest.mark.parametrize(
    "member", ["polynomials", "derivative", "segment_means", "to_ppoly", "to_dict"]
)
def test_what_only_polynomials_can_do_says_so(member):
    t, y, _ = random_series(0, 20, "noisy")
    model = DofPPRRegressor(1, segment_model=SEASONAL).fit(t, y).model_
    with pytest.raises(TypeError, match=f"{member}.* needs polynomial segments"):
        getattr(model, member)()


@pytest.mark.parametrize(
    ("member", "broken", "message"),
    [
        ("suffix_costs", lambda t, y, w: np.zeros(len(t)), "must return shape"),
        ("suffix_costs", lambda t, y, w: np.full((len(t), 3), np.nan), "costs from 0"),
        ("suffix_costs", lambda t, y, w: np.full((len(t), 3), -1), "costs from 0"),
        ("suffix_costs", lambda t, y, w: y.sort(), "read-only"),
        ("fit", lambda *_: 1.0, "must return a function"),
        ("fit", lambda *_: lambda t: np.nan * t, "NaN or infinity"),
        ("max_dofs", 0, "segment_model.max_dofs"),
    ],
)
def test_a_broken_model_is_named(member, broken, message):
    model = NumPyPolynomials()
    setattr(model, member, broken)
    with pytest.raises(ValueError, match=message):
        DofPPRRegressor(segment_model=model).fit(*random_series(0, 8, "noisy"))


def test_a_broken_basis_is_named():
    with pytest.raises(ValueError, match="non-empty list of callables"):
        BasisLeastSquares([1])
    with pytest.raises(ValueError, match=r"functions\[1\]"):
        dofppr_path([1, 2], [1, 2], segment_model=BasisLeastSquares([np.sin, np.diag]))


class Undeclared(LeastAbsoluteDeviation):
    loss = None


@pytest.mark.parametrize("model", [LeastAbsoluteDeviation(), Undeclared()])
def test_the_loss_does_not_depend_on_the_unit_of_binary_data(model):
    for seed in range(12):
        y = np.random.default_rng(seed).random(61) < np.where(
            np.arange(61) < 30, 0.2, 0.7
        )
        assert family_of(range(61), y, segment_model=model).loss_power == 1
        found = (
            detect_changepoints(k * y, gamma="robust", segment_model=model)
            for k in (1, 2)
        )
        assert_array_equal(*found)


@pytest.mark.parametrize(
    ("model", "power"), [(NumPyPolynomials(), 2), (PoissonRate(), None)]
)
def test_an_undeclared_loss_is_recognised(model, power):
    assert (
        family_of(range(9), np.arange(9) % 4, segment_model=model).loss_power == power
    )


@pytest.mark.parametrize("compute_path", [True, False])
def test_absolute_deviation_takes_the_medians_of_the_rows(compute_path):
    t = np.repeat(np.arange(20), 5)
    y = 5.0 * (t >= 10) + np.tile([-0.2, 0.1, 100, 0, -0.1], 20)
    options = {"segment_model": LeastAbsoluteDeviation(), "compute_path": compute_path}
    for gamma in 3, "robust":
        fitted = DofPPRRegressor(gamma, outlier_policy="keep", **options).fit(t, y)
        assert fitted.model_.segment_means().tolist() == [0, 5]


@pytest.mark.parametrize("channels", [1, 2])
def test_absolute_deviation_of_replicates_equals_brute_force(channels):
    rng = np.random.default_rng(channels)
    t, w = rng.integers(0, 20, 70), rng.uniform(0.5, 2, 70)
    y, times = rng.standard_t(2, (70, channels)) + 3 * (t[:, None] > 9), np.unique(t)

    @cache
    def fit(start, stop, dofs):
        rows = np.isin(t, times[start:stop])
        return [sum(absolute_cost(one[rows], w[rows]) for one in y.T)]

    path = dofppr_path(t, y, sample_weight=w, segment_model=LeastAbsoluteDeviation())
    path = pickle.loads(pickle.dumps(path))
    best = Problem(fit, max_degree=0).best_by_recursion(len(times))
    gammas = [gamma for gamma, _ in envelope(best)]
    assert_allclose(path.gammas, np.unique(np.round(gammas, 10)), atol=1e-9)
    for model, dofs in zip(path, path.dofs, strict=True):
        cost = w @ np.abs(y - model(t).reshape(y.shape)).sum(axis=1)
        assert_allclose(cost, best[dofs][0])


@pytest.mark.parametrize("heavy", [1e8, 1e16, 1e100])
@pytest.mark.parametrize("rows", [[0], [25], [59], [10, 40]])
def test_absolute_deviations_beside_a_huge_weight(heavy, rows):
    t, y, w = random_series(0, 60, "noisy")
    w[rows] = heavy
    expected = [absolute_cost(y[i:], w[i:]) for i in range(60)]
    costs = LeastAbsoluteDeviation().suffix_costs(t, y, w)[:, 0]
    assert_allclose(costs, expected, rtol=1e-12)


@pytest.mark.parametrize("model", [None, LeastAbsoluteDeviation(), SEASONAL])
@pytest.mark.parametrize("scale", [1e160, 1e-170])
@pytest.mark.parametrize("compute_path", [True, False])
def test_every_family_has_the_same_range(model, scale, compute_path):
    t, y, _ = random_series(0, 30, "noisy")
    regressor = DofPPRRegressor(
        "robust", segment_model=model, compute_path=compute_path
    )
    with pytest.raises(ValueError, match="Rescale the signal"):
        regressor.fit(t, scale * y)


@pytest.mark.parametrize("model", [LeastAbsoluteDeviation(), SEASONAL])
@pytest.mark.parametrize(
    "arguments",
    [
        (np.arange(9999.0), np.ones(5), np.ones(5)),
        (np.arange(2.0), np.ones(5), np.ones(5)),
        (np.arange(5.0), np.ones(5), np.ones(4)),
        (np.ones((5, 1)), np.ones((5, 1)), np.ones((5, 1))),
        ([], [], []),
        ([0, 1], [0, np.nan], [1, 1]),
        ([0, 1], [0, 1], [1, -1]),
        ([0, 1], [0, 1], [0, 0]),
    ],
)
def test_no_method_reaches_a_kernel_unchecked(model, arguments):
    with pytest.raises(ValueError, match="weights"):
        model.suffix_costs(*arguments)
    with pytest.raises(ValueError, match="weights"):
        model.fit(*arguments, 1)


def test_a_line_of_one_dof_can_be_stored():
    class ThroughTheOrigin(BasisLeastSquares):
        def fit(self, t, y, weights, dofs):
            return Polynomial([0, (weights * t) @ y / ((weights * t) @ t)])

    t = np.arange(1.0, 21)
    y = t * np.where(t < 11, 2, -1)
    model = (
        DofPPRRegressor(1, segment_model=ThroughTheOrigin([np.array])).fit(t, y).model_
    )
    assert model.degrees.tolist() == [0, 0]
    assert_allclose(PiecewisePolynomial.from_dict(model.to_dict())(t), y)
