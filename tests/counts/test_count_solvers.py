"""The solvers for counts, against enumerations and statsmodels."""

from functools import cache
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.special import expit, xlogy

from dofppr import DofPPRRegressor
from dofppr._solvers.exact import finish, new_solver
from helpers import family_of

each_distribution = pytest.mark.parametrize("distribution", ["poisson", "binomial"])


def deviance(distribution, y, means, w):
    halves = xlogy(y, y) - xlogy(y, means) - y + means
    if distribution == "binomial":
        halves += xlogy(1 - y, 1 - y) - xlogy(1 - y, 1 - means) + y - means
    return 2 * w @ halves


def draw(distribution, eta, rng, size):
    """Rates or shares, and their weights, of up to `size`."""
    w = rng.integers(1, size + 1, len(eta)).astype(float)
    if distribution == "poisson":
        return rng.poisson(w * np.exp(eta)) / w, w
    return rng.binomial(w.astype(int), expit(eta)) / w, w


def costs_of_constants(distribution, y, w):
    @cache
    def cost(start, stop):
        own, weights = y[start:stop], w[start:stop]
        return deviance(distribution, own, own @ weights / weights.sum(), weights)

    return cost


def reached(fitted, t, y, w):
    cost = deviance(fitted.distribution, y, fitted.predict(t), w)
    return cost + fitted.gamma_ * fitted.nu_


@each_distribution
@pytest.mark.parametrize("size", [1, 4, 10**6])
@pytest.mark.parametrize("n", [1, 2, 5, 9])
def test_constants_equal_an_enumeration(n, size, distribution):
    rng, t = np.random.default_rng(n), np.arange(n)
    y, w = draw(distribution, rng.normal(-0.5, 1.5, n), rng, size)
    cost = costs_of_constants(distribution, y, w)
    for gamma, count, length in product([0, 0.5, 3, 1e5], [None, 2, 3], [1, 2]):
        options = [
            sum(cost(*one) + gamma for one in pairwise(bounds))
            for breaks in (range(n) if count is None else [count - 1])
            for cuts in combinations(range(1, n), breaks)
            if np.diff(bounds := [0, *cuts, n]).min() >= length
        ]
        if options:
            fitted = DofPPRRegressor(gamma, distribution=distribution, degrees=0)
            fitted.set_params(n_segments=count, min_segment_length=length).fit(t, y, w)
            assert reached(fitted, t, y, w) == pytest.approx(min(options), abs=1e-6)


@each_distribution
@pytest.mark.parametrize(("level", "size"), [(-3, 1), (0, 5), (1, 10**5)])
def test_pruning_changes_nothing(level, size, distribution):
    rng, t = np.random.default_rng(0), np.arange(n := 200)
    y, w = draw(distribution, level + rng.normal(size=8).repeat(25), rng, size)
    cost = costs_of_constants(distribution, y, w)
    for gamma, length in (0.3, 1), (4, 1), (20, 1), (2, 7):
        best = [0.0]
        for stop in range(1, n + 1):
            totals = (best[a] + cost(a, stop) for a in range(stop - length + 1))
            best.append(min(totals, default=np.inf) + gamma)
        fitted = DofPPRRegressor(gamma, distribution=distribution, degrees=0)
        fitted.set_params(min_segment_length=length).fit(t, y, w)
        assert reached(fitted, t, y, w) == pytest.approx(best[-1], rel=1e-8)


@each_distribution
def test_sleeping_changes_nothing(distribution):
    rng, t = np.random.default_rng(0), np.arange(4000)
    for level, size in (-4, 1), (0, 1), (0, 1000):
        y, w = draw(distribution, level + (t // 900 % 2), rng, size)
        family = family_of(t, y, w, gamma=1, distribution=distribution, max_degree=0)
        for gamma in 1, 8, 100:
            asleep, awake = (finish(new_solver(family, gamma, f)) for f in (1, 0))
            assert_array_equal(asleep, awake)


@each_distribution
def test_rounding_makes_no_break(distribution):
    w = np.random.default_rng(0).uniform(1, 1e4, 500)
    fitted = DofPPRRegressor(0.0, distribution=distribution, degrees=0)
    fitted.fit(np.arange(500), np.repeat([0.1, 0.7], 250), w)
    assert fitted.changepoints_.tolist() == [250]


def costs_of_lines(distribution, y, w):
    """By Newton's method, for all segments at once: by start and stop."""
    n = len(y)
    starts, stops = np.triu_indices(n + 1, 3)
    i, is_binomial = np.arange(n), distribution == "binomial"
    weights = w * ((starts[:, None] <= i) & (i < stops[:, None]))
    x = ((i - starts[:, None]) / (stops - starts)[:, None] - 0.5) * (weights > 0)
    design = np.stack([np.ones_like(x), x], axis=-1)
    mean = (weights @ y / weights.sum(axis=1)).clip(
        1e-9, 1 - 1e-9 if is_binomial else None
    )
    beta = np.c_[np.log(mean / (1 - mean) if is_binomial else mean), 0 * mean]
    for _ in range(60):
        means = (expit if is_binomial else np.exp)(
            np.einsum("snk,sk->sn", design, beta)
        )
        information = weights * means * (1 - means * is_binomial)
        gram = np.einsum(
            "snk,sn,snl->skl", design, information, design
        ) + 1e-9 * np.eye(2)
        score = np.einsum("snk,sn->sk", design, weights * (y - means))
        step = np.linalg.solve(gram, score[..., None])[..., 0]
        beta += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 3, 1)
    means = means.clip(1e-300, 1 - 1e-16 if is_binomial else None)
    costs = np.full((n + 1, n + 1), np.inf)
    costs[starts, stops] = [
        deviance(distribution, y, *one) for one in zip(means, weights, strict=True)
    ]
    return costs


def shortfall(seed, distribution, level, size, gamma=8.0):
    """By how many penalties the search misses the best constants and lines."""
    rng, t = np.random.default_rng(seed), np.arange(n := 40)
    labels = np.sort(rng.integers(5, 35, 2)).searchsorted(t)
    eta = rng.normal(level, 1, 3)[labels] + rng.normal(0, 0.08, 3)[labels] * (t - 20)
    y, w = draw(distribution, eta, rng, size)
    constants = costs_of_constants(distribution, y, w)
    lines, best = costs_of_lines(distribution, y, w) + gamma, [0.0]
    for b in range(1, n + 1):
        totals = (best[a] + min(constants(a, b), lines[a, b]) for a in range(b))
        best.append(min(totals) + gamma)
    fitted = DofPPRRegressor(gamma, distribution=distribution, max_degree=1).fit(
        t, y, w
    )
    return (reached(fitted, t, y, w) - best[-1]) / gamma


@each_distribution
@pytest.mark.parametrize(("level", "size"), [(-1, 2), (0, 20), (0, 2000)])
def test_the_local_search_is_nearly_always_exact(level, size, distribution):
    gaps = np.array([shortfall(seed, distribution, level, size) for seed in range(8)])
    assert gaps.min() > -1e-4
    assert np.mean(gaps < 1e-4) >= 0.75
    assert gaps.max() < 0.5
