"""Pieces that meet: the exact solver on samples, and the knots between them."""

from itertools import product

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from dofppr import DofPPRRegressor
from dofppr._solvers.families import objective_of
from dofppr._solvers.joined_solver import JoinedPieces
from helpers import SPACINGS, family_of, random_series
from joined_reference import design_of, enumerate_optimum, residual_sum

KINDS = ["joined", "auto"]


def objective(t, y, w, found, gamma, segment_penalty=0):
    cost = residual_sum(design_of(t, *found), y, w)
    return cost + gamma * found.total_dofs + segment_penalty * len(found.starts)


def has_level_kink(found):
    is_constant = found.dofs == 1
    return any(is_constant[:-1] & is_constant[1:] & ~np.isnan(found.knots[1:]))


@pytest.mark.parametrize("kind", ["noisy", "tied"])
@pytest.mark.parametrize(("n", "max_degree"), [(1, 2), (2, 2), (6, 5), (8, 2), (9, 1)])
def test_the_optimum_equals_an_enumeration(n, max_degree, kind):
    t, y, w = random_series(n, n, kind)
    optimum = enumerate_optimum(t, y, w, max_degree + 1)
    for continuity, gamma, count, length, extra in product(
        KINDS, [0, 0.02, 0.2, 1, 30], [None, 1, 2, 3, 4], [1, 2, 3], [0, 0.3]
    ):
        if length * (count or 1) > n:
            continue
        options = {"min_segment_length": length, "segment_penalty": extra}
        family = family_of(
            t, y, w, continuity=continuity, max_degree=max_degree, **options
        )
        solver = JoinedPieces(family)
        found, moved = (
            solver.on_samples(gamma, count),
            solver.segmentation(gamma, count),
        )
        expected = optimum(gamma, continuity == "auto", count, length, extra)
        assert objective(t, y, w, found, gamma, extra) == pytest.approx(
            expected, rel=1e-7, abs=1e-9
        )
        if has_level_kink(found):
            # Small integers have exactly flat stretches, where a break may do nothing.
            assert kind == "tied" or not has_level_kink(moved)
        else:
            reached = objective(t, y, w, moved, gamma, extra)
            assert reached <= expected * (1 + 1e-7) + 1e-9
        assert moved.lengths(n).min() >= length
        assert count in (None, len(moved.starts))


@pytest.mark.parametrize("continuity", KINDS)
@pytest.mark.parametrize(
    ("n", "options", "count"),
    [
        (200, {"max_degree": 1}, None),
        (100, {"max_degree": 3}, None),
        (200, {"max_degree": 1, "min_segment_length": 5}, None),
        (120, {"max_degree": 2, "min_segment_length": 11}, None),
        (120, {"max_degree": 1, "segment_penalty": 1}, None),
        (100, {"max_degree": 1}, 5),
        (80, {"max_degree": 2, "min_segment_length": 9}, 3),
    ],
)
def test_pruning_changes_nothing(n, options, count, continuity):
    for kind, gamma in ("noisy", 0.3), ("noisy", 2.5), ("tied runs", 1):
        t, y, w = random_series(n, n, kind)
        family = family_of(t, y, w, continuity=continuity, **options)
        solvers = JoinedPieces(family), JoinedPieces(family, may_prune=False)
        extra = options.get("segment_penalty", 0)
        pruned, full = (
            objective(t, y, w, one.on_samples(gamma, count), gamma, extra)
            for one in solvers
        )
        assert pruned == pytest.approx(full, rel=1e-9)
        if kind == "noisy" and count is None:
            assert_allclose(*(one.forecast_errors(gamma) for one in solvers), atol=1e-7)


@pytest.mark.parametrize("continuity", KINDS)
def test_forecasts_equal_refitting_each_prefix(continuity):
    t, y, w = random_series(1, 40, "noisy")
    options = {"continuity": continuity, "max_degree": 2}
    errors = JoinedPieces(family_of(t, y, w, **options)).forecast_errors(1.5)
    for stop in range(1, 40):
        found = JoinedPieces(family_of(t[:stop], y[:stop], w[:stop], **options))
        design = design_of(t[: stop + 1], *found.on_samples(1.5))
        roots = np.sqrt(w[:stop])
        fit = np.linalg.lstsq(
            design[:-1] * roots[:, None], y[:stop] * roots, rcond=None
        )
        assert errors[stop - 1, 0] == pytest.approx(y[stop] - design[-1] @ fit[0])


@pytest.mark.parametrize("continuity", KINDS)
def test_the_fit_is_least_squares_at_its_knots(continuity):
    t, y, w = random_series(2, 150, "noisy")
    fitted = DofPPRRegressor(0.4, continuity=continuity, max_degree=3).fit(t, y, w)
    model = fitted.model_
    knots = np.r_[np.nan, np.where(model.is_jump, np.nan, model.breakpoints)]
    design = design_of(t, np.r_[0, model.changepoints], model.degrees + 1, knots)
    assert np.count_nonzero(~np.isin(knots[~np.isnan(knots)], t)) > 1
    assert w @ (y - fitted.predict(t)) ** 2 == pytest.approx(residual_sum(design, y, w))
    assert model.to_frame()["rss"].sum() == pytest.approx(residual_sum(design, y, w))
    assert fitted.nu_ == design.shape[1] + fitted.n_segments_ - 1


def exact_cost(t, y, found):
    with mpmath.workdps(150):
        edges = [t[0], *found.knots[1:], t[-1]]
        rows = [
            [1]
            + [
                ((min(max(mpmath.mpf(x), low), high) - low) / (high - low)) ** power
                for low, high, dofs in zip(edges, edges[1:], found.dofs, strict=False)
                for power in range(1, dofs)
            ]
            for x in t
        ]
        design, target = mpmath.matrix(rows), mpmath.matrix(y.tolist())
        solution = mpmath.lu_solve(design.T * design, design.T * target)
        return float(mpmath.norm(design * solution - target) ** 2)


@pytest.mark.parametrize("spacing", SPACINGS)
def test_continuity_and_costs_hold_across_long_gaps(spacing):
    t, position = SPACINGS[spacing], np.arange(400)
    y = np.random.default_rng(0).normal(4 * np.sin(position / 25), 0.1)
    fitted = DofPPRRegressor(0.2, continuity="joined").fit(t, y)
    pieces, knots = fitted.model_._curve.pieces, fitted.breakpoints_
    before = np.arange(len(knots))
    assert len(knots) > 0
    assert_allclose(
        pieces.values(before, knots), pieces.values(before + 1, knots), atol=1e-13
    )
    assert np.std(y - fitted.predict(t)) < 0.115

    family = family_of(t, y, continuity="joined")
    solver = JoinedPieces(family)
    found = solver.on_samples(0.2)
    cost = exact_cost(t, y, found)
    assert family.fit(found)[1].sum() == pytest.approx(cost, rel=1e-7)
    assert solver._solved(0.2).cost * family.unit == pytest.approx(
        cost + 0.2 * found.total_dofs, rel=1e-6
    )


@pytest.mark.parametrize("continuity", KINDS)
@pytest.mark.parametrize("noise", [0, 1e-6, 1e-3, 0.02])
@pytest.mark.parametrize(
    "options",
    [{}, {"max_degree": 1}, {"n_segments": 4}, {"min_segment_length": 5}],
    ids=str,
)
def test_a_knot_between_samples_costs_no_second_one(options, noise, continuity):
    t, knots = np.arange(100.0), [20.5, 47.25, 70.8]
    y = np.interp(t, [0, *knots, 99], [0, 20, -5, -5, 30])
    y += np.random.default_rng(0).normal(0, noise, 100)
    fitted = DofPPRRegressor("robust", continuity=continuity, **options).fit(t, y)
    assert_allclose(fitted.breakpoints_, knots, atol=1e-7 + 3 * noise)
    assert fitted.degrees_.tolist() == [1, 1, 0, 1]
    assert fitted.changepoints_.tolist() == [21, 48, 71]
    assert not fitted.model_.is_jump.any()


def test_a_sample_on_a_knot_starts_the_later_segment():
    t = np.arange(21)
    fitted = DofPPRRegressor(continuity="joined").fit(t, np.abs(t - 8))
    assert (fitted.changepoints_.tolist(), fitted.breakpoints_.tolist()) == ([8], [8])


@pytest.mark.parametrize("rule", ["ose", "robust"])
@pytest.mark.parametrize("continuity", KINDS)
def test_units_and_order_do_not_matter(continuity, rule):
    t, y, w = random_series(3, 120, "noisy")
    regressor = DofPPRRegressor(rule, continuity=continuity, max_degree=2)
    expected, breaks = regressor.fit(t, y, w).predict(t), regressor.breakpoints_
    order = np.random.default_rng(0).permutation(120)
    for stretch, scale, weight in (1e-60, 3e70, 1e-90), (7e40, 1e-50, 3e80):
        regressor.fit(t[order] * stretch, (y[order] + 1e4) * scale, w[order] * weight)
        assert_allclose(regressor.breakpoints_ / stretch, breaks, rtol=1e-6)
        assert_allclose(
            regressor.predict(t * stretch) / scale - 1e4, expected, atol=1e-6
        )


@pytest.mark.parametrize("continuity", KINDS)
@pytest.mark.parametrize("gamma", [0, 1e300, "ose", "cv", "robust"])
def test_degenerate_series(gamma, continuity):
    for y in [3], [0, 0, 0], [1, 2], [5] * 30, np.arange(30) / 7:
        t = np.arange(len(y))
        fitted = DofPPRRegressor(gamma, continuity=continuity).fit(t, y)
        assert fitted.n_segments_ == 1
        if gamma != 1e300 and len(y) != 2:
            assert_allclose(fitted.predict(t), y, atol=1e-12)
    counted = DofPPRRegressor(gamma, continuity=continuity, n_segments=3)
    assert_array_equal(counted.fit(range(9), np.zeros(9)).degrees_, [0, 0, 0])
    assert counted.fit(range(3), [1, 5, 2]).n_segments_ == 3


def test_joined_constants_are_one():
    t, y, _ = random_series(0, 50, "noisy")
    fitted = DofPPRRegressor(continuity="joined", max_degree=0).fit(t, y)
    assert_allclose(fitted.predict(t), y.mean())


@pytest.mark.parametrize("seed", range(12))
def test_bounds_shared_between_penalties_change_nothing(seed):
    rng, t = np.random.default_rng(seed), np.arange(90.0)
    y = rng.normal(np.interp(t, [0, 30, 55, 89], rng.normal(0, 6, 4)))
    family = family_of(
        t,
        y,
        continuity=["joined", "auto"][seed % 2],
        max_degree=1 + seed % 3 // 2,
        min_segment_length=[1, 2, 8][seed % 3],
        segment_penalty=seed // 6 * 1.5,
    )
    shared = JoinedPieces(family)
    for gamma in rng.permutation([1.0, 3, 6, 9, 12, 20, 80, 1e4]):
        unbounded = JoinedPieces(family)
        unbounded.forecast_errors(gamma)  # solves for every prefix, and keeps that
        assert shared.on_samples(gamma).key == unbounded.on_samples(gamma).key


@pytest.mark.parametrize("seed", range(48))
def test_upper_bounds_keep_the_best_model_of_every_prefix(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 100, 90))
    y = np.interp(t, [0, 20, 45, 47, 70, 100], rng.normal(0, 6, 6))
    y += rng.normal(0, [1, 1, 0.01, 3][seed % 4], 90) + 30 * (rng.random(90) < 0.02)
    family = family_of(
        t,
        y,
        rng.uniform(0.3, 3, 90),
        continuity=str(rng.choice(KINDS)),
        max_degree=int(rng.integers(1, 4)),
        min_segment_length=int(rng.choice([1, 1, 2, 3, 10])),
        segment_penalty=rng.choice([0, 0, 4.0]),
        known_breakpoints=(33.3,) * (seed % 6 == 0),
    )
    pruned, full = JoinedPieces(family), JoinedPieces(family, may_prune=False)
    for gamma in 2.0, 9.0, 40.0:
        ours, theirs = (
            objective_of(family, one.on_samples(gamma), gamma) for one in (pruned, full)
        )
        assert ours == pytest.approx(theirs, rel=1e-9)
        assert_allclose(pruned._solved(gamma).costs, full._solved(gamma).costs, 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_sketches_do_not_change_the_choice(seed, monkeypatch):
    rng, t = np.random.default_rng(seed), np.arange(600.0)
    y = np.interp(t, np.linspace(0, 600, 6), rng.normal(0, 4, 6))
    y += lfilter([1], [1, -0.3 * (seed % 3)], rng.normal(size=600))
    regressor = DofPPRRegressor("robust", continuity=KINDS[seed % 2], max_degree=1)
    quick = regressor.fit(t, y).gamma_
    monkeypatch.setattr(JoinedPieces, "sketch", lambda *_: None)
    assert regressor.fit(t, y).gamma_ == pytest.approx(quick, rel=1e-12)


@pytest.mark.parametrize(
    ("y", "max_degree", "changepoints", "degrees"),
    [
        ([0, 2, 0, 0, 1, 0], 2, [2], [2, 0]),
        ([0, 0, 0, 2, 0, 1, 1, 0, 0], 2, [3, 4], [0, 1, 0]),
        ([2, 0, 0, 2, 0, 2, 0, 0, 1, 0, 1, 2, 1], 1, [1, 3, 5, 7], [1, 0, 1, 1, 1]),
    ],
)
def test_ties_are_broken_alike_everywhere(y, max_degree, changepoints, degrees):
    """Each has another optimum, which wins if the sort swaps equal costs."""
    fitted = DofPPRRegressor(0.5, continuity="auto", max_degree=max_degree)
    fitted.fit(range(len(y)), y)
    assert fitted.changepoints_.tolist() == changepoints
    assert fitted.model_.degrees.tolist() == degrees
