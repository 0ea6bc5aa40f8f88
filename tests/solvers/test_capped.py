"""The best model within a cap, from single solves, is that of the whole table."""

from dataclasses import replace

import numpy as np
import pytest

from dofppr import DofPPRRegressor
from dofppr._solvers import (
    capped,
    exact,
    family_for,
    objective_of,
    simplest_on,
    solve_one,
    solve_path,
)
from dofppr.datasets import make_paper_signal
from helpers import family_of

SIGNALS = [
    lambda x, rng: 10 * np.sin(12 * x) * np.exp(x),
    lambda x, rng: rng.normal(size=len(x)).cumsum(),
    lambda x, rng: np.repeat(rng.normal(0, 3, len(x) // 10), 10),
    lambda x, rng: 30 * make_paper_signal(len(x), random_state=rng)[2],
]


def with_cap(family, cap, **changes):
    return family_for(family.samples, replace(family.settings, nu_total=cap, **changes))


def by_the_table(family, gamma):
    prices = family.prices(gamma)
    by_dofs = family.repriced(degree_cost=1.0, segment_penalty=prices.segment)
    return solve_path(by_dofs)[0].segmentation_for(prices.dof)


@pytest.mark.parametrize("seed", range(200))
def test_against_the_table(seed):
    rng = np.random.default_rng(seed)
    n = 5000 if seed % 25 == 1 else rng.choice([30, 100, 300, 900, 2000])
    x = np.sort(rng.random(n)) if seed % 2 else np.arange(n) / n
    y = rng.normal(SIGNALS[seed // 2 % 4](x, rng), rng.choice([0, 0.3, 1]))
    options = {
        "max_degree": int(rng.choice([0, 1, 3, 10])),
        "min_segment_length": int(rng.choice([1, 1, 4, 9])),
        "segment_penalty": rng.choice([0, 0, 3.0]),
        "degree_cost": rng.choice([1, 1, 1 / 2, 1 / 3]),
    }
    if seed % 5 == 0:
        options["known_breakpoints"] = tuple(x[[n // 3, n // 3 + 10]])
    if seed % 11 == 0:
        options |= {"degrees": 1, "max_degree": 1}
    weights = rng.uniform(0.5, 2, n) if seed % 3 == 0 else None
    family = family_of(x, y.round() if seed % 7 == 0 else y, weights, **options)
    free = solve_one(family, gamma := rng.choice([0, 1, 8.0]))
    fewest = simplest_on(x, family.settings).total_dofs
    cap = round(fewest * (min(free.total_dofs, 300) / fewest) ** rng.random())
    family = with_cap(family, max(min(cap, free.total_dofs - 1), fewest))
    found = capped.solve_capped(family, gamma, free)
    assert found.key == by_the_table(family, gamma).key


@pytest.mark.parametrize("signal", range(4))
def test_thinned_tables_come_within_a_ten_thousandth(signal, monkeypatch):
    monkeypatch.setattr(capped, "ALWAYS_EXACT", 0)
    monkeypatch.setattr(capped, "QUICK", 0)
    monkeypatch.setattr(capped, "THINNED", 32)
    monkeypatch.setattr(capped, "REFINED", 128)
    rng, x = np.random.default_rng(signal), np.arange(3000) / 3000
    family = family_of(x, rng.normal(SIGNALS[signal](x, rng)))
    free = solve_one(family, 8)
    for cap in 3, 5, 8, 10:
        within = with_cap(family, cap, gamma="ose", cv_loss="auto")
        found, best = capped.solve_capped(within, 8, free), by_the_table(within, 8)
        assert found.total_dofs <= cap
        assert objective_of(within, found, 8) <= 1.0001 * objective_of(within, best, 8)


@pytest.mark.parametrize(
    ("signal", "seed", "cap"), [(3, 38, 8), (0, 41, 5), (0, 168, 5)]
)
def test_close_rivals_in_a_long_series(signal, seed, cap):
    rng, x = np.random.default_rng(seed), np.arange(12_000) / 12_000
    y = rng.normal(SIGNALS[signal](x, np.random.default_rng(seed)))
    free = solve_one(family := family_of(x, y), 12)
    within = with_cap(family, cap, gamma="ose", cv_loss="auto")
    found = capped.solve_capped(within, 12, free)
    best = capped.solve_capped(with_cap(family, cap, gamma=12), 12, free)
    assert objective_of(within, found, 12) <= 1.0001 * objective_of(within, best, 12)


@pytest.mark.parametrize("gamma", ["ose", 0.05])
def test_a_long_series_needs_no_table(gamma, monkeypatch):
    monkeypatch.setattr(exact, "BellmanTable", None)
    t, y = make_paper_signal(12_000, random_state=0)[:2]
    assert DofPPRRegressor(gamma, nu_total=9).fit(t, y).nu_ == 9
