import pickle
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial
from numpy.testing import assert_allclose

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, dofppr_path
from dofppr.metrics import f1_score
from dofppr.segment_models import BasisLeastSquares, LeastAbsoluteDeviation
from helpers import random_series, segments_of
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
