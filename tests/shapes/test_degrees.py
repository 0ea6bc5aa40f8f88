"""Given degrees: one for all segments, or a list."""

from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, KFold

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, detect_changepoints
from dofppr._estimators import read_settings
from dofppr._solvers import family_for, solve_one, solve_path
from dofppr._solvers.exact import finish, new_solver
from dofppr._solvers.joined_solver import JoinedPieces
from helpers import family_of, random_series
from joined_reference import design_of, residual_sum
from reference import numpy_fits

LISTS = [[1, 0], [0, 1], [1, 0, 1], [2, 1], [0, 2, 0], [1], [3, 0]]


def family_with(t, y, w, **parameters):
    known = parameters.get("known_breakpoints", ())
    settings = replace(read_settings(**parameters), known_breakpoints=known)
    return family_for(family_of(t, y, w).samples, settings)


def all_bounds(n, count=None):
    for breaks in range(n) if count is None else [count - 1]:
        yield from ([0, *cuts, n] for cuts in combinations(range(1, n), breaks))


@pytest.mark.parametrize("kind", ["noisy", "tied"])
@pytest.mark.parametrize("degrees", [0, 1, 2, *LISTS], ids=str)
def test_free_pieces_equal_an_enumeration(degrees, kind):
    t, y, w = random_series(1, n := 9, kind)
    fit, is_list = numpy_fits(t, y, w), isinstance(degrees, list)

    def objective(bounds, gamma, length):
        each = degrees if is_list else [degrees] * (len(bounds) - 1)
        return sum(
            fit(a, b, d + 1)[0] + gamma * (d + 1)
            if b - a >= max(length, d + 2 if d else 1)
            else np.inf
            for (a, b), d in zip(pairwise(bounds), each, strict=True)
        )

    counts = [len(degrees)] if is_list else [None, 2]
    for gamma, count, length, path in product(
        [0, 0.1, 2], counts, [1, 3], [True, False]
    ):
        options = {"min_segment_length": length, "compute_path": path}
        fitted = DofPPRRegressor(gamma, degrees=degrees, n_segments=count, **options)
        best = min(objective(one, gamma, length) for one in all_bounds(n, count))
        if best == np.inf:
            with pytest.raises(ValueError, match=r"These degrees.*need"):
                fitted.fit(t, y, w)
            continue
        fitted.fit(t, y, w)
        assert_array_equal(fitted.degrees_, degrees)
        reached = w @ (y - fitted.predict(t)) ** 2 + gamma * fitted.nu_
        assert reached == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("known", [(), (3.5,)])
@pytest.mark.parametrize("continuity", ["joined", "auto"])
@pytest.mark.parametrize("degrees", [1, 2, *LISTS], ids=str)
def test_joined_pieces_equal_an_enumeration(degrees, continuity, known):
    t, y, w = random_series(2, n := 9, "noisy")
    is_list = isinstance(degrees, list)
    count = len(degrees) if is_list else None
    if count == 1 and known:
        return

    def models():
        for bounds in all_bounds(n, count):
            starts, lengths = np.array(bounds[:-1]), np.diff(bounds)
            dofs = np.broadcast_to(degrees, len(starts)) + 1
            places = np.where((starts == 4) & bool(known), 3.5, t[starts - 1])
            kinds = [False, True] if continuity == "auto" else [False]
            for jumps in product([True], *[kinds] * (len(starts) - 1)):
                is_long = (lengths + np.logical_not(jumps) >= dofs).all()
                if is_long and not (known and is_crowded(bounds)):
                    yield starts, dofs, np.where(jumps, np.nan, places)

    def is_crowded(bounds):
        """Without the known break, or too near it for a jump to be told from a ramp."""
        needs_room = continuity == "auto" and np.min(degrees) > 0
        return 4 not in bounds or (needs_room and bool({2, 3, 5, 6} & set(bounds)))

    def objective(starts, dofs, knots):
        cost = residual_sum(design_of(t, starts, dofs, knots), y, w)
        return cost, dofs.sum() + np.isnan(knots[1:]).sum()

    found = np.reshape([objective(*one) for one in models()], (-1, 2))
    options = {"degrees": degrees, "continuity": continuity, "known_breakpoints": known}
    for gamma in 0.01, 0.2, 3:
        if not len(found):
            with pytest.raises(ValueError, match="known_breakpoints"):
                solve_one(family_with(t, y, w, **options), gamma)
            continue
        solver = JoinedPieces(family_with(t, y, w, **options))
        exact, moved = (
            solver.on_samples(gamma, count),
            solver.segmentation(gamma, count),
        )
        best = np.min(found @ [1, gamma])
        assert np.dot(objective(*exact), [1, gamma]) == pytest.approx(best, rel=1e-7)
        assert np.dot(objective(*moved), [1, gamma]) <= best * (1 + 1e-7)
        assert_array_equal(moved.dofs - 1, degrees)


@pytest.mark.parametrize("kind", ["noisy", "tied runs"])
@pytest.mark.parametrize("degree", [1, 2, 4])
def test_pruning_changes_no_free_pieces(degree, kind):
    t, y, w = random_series(3, n := 200, kind)
    fit, family = numpy_fits(t, y, w), family_with(t, y, w, degrees=degree)
    path = solve_path(family)[0]
    for gamma in 0.01, 0.3, 3:

        @cache
        def best(stop, gamma=gamma):
            starts = range(stop - degree - 1)
            costs = (best(a) + fit(a, stop, degree + 1)[0] for a in starts)
            return stop and min(costs, default=np.inf) + gamma * (degree + 1)

        expected = [best(stop) for stop in range(n + 1)][-1]
        for found in solve_one(family, gamma), path.segmentation_for(gamma):
            assert (found.dofs == degree + 1).all()
            reached = family.fit(found)[1].sum() + gamma * found.total_dofs
            assert reached == pytest.approx(expected, rel=1e-7)


def test_sleeping_changes_nothing():
    t, y, w = random_series(0, 3000, "noisy")
    family = family_with(t, y, w, degrees=2)
    for gamma in 0.5, 4, 50:
        asleep, awake = (finish(new_solver(family, gamma, f)) for f in (1, 0))
        assert_array_equal(asleep, awake)


@pytest.mark.parametrize("continuity", ["joined", "auto"])
@pytest.mark.parametrize(
    ("n", "degrees"), [(200, 1), (90, 2), (60, 3), (200, [1, 0, 1]), (90, [3, 1, 0, 2])]
)
def test_pruning_changes_no_joined_pieces(n, degrees, continuity):
    for kind, gamma in ("noisy", 0.1), ("noisy", 2.5), ("tied runs", 0.5):
        t, y, w = random_series(n, n, kind)
        family = family_with(t, y, w, degrees=degrees, continuity=continuity)
        pruned, full = (
            JoinedPieces(family, flag).on_samples(gamma, family.settings.n_segments)
            for flag in (True, False)
        )
        costs = [
            family.fit(one)[1].sum() + gamma * one.total_dofs for one in (pruned, full)
        ]
        assert costs[0] == pytest.approx(costs[1], rel=1e-8)


def test_a_plateau_begins_between_the_samples():
    t = np.arange(20.0)
    fitted = DofPPRRegressor(degrees=[1, 0], continuity="joined").fit(t, t.clip(0, 7.3))
    assert_allclose(fitted.breakpoints_, [7.3])
    assert_allclose(fitted.predict([3, 50]), [3, 7.3])


@pytest.mark.parametrize("distribution", ["normal", "poisson"])
def test_a_listed_shape_goes_on_beyond_the_data(distribution):
    t = np.arange(40.0)
    y = np.random.default_rng(0).normal(50 + t.clip(0, 25), 1)
    fitted = DofPPRRegressor(
        degrees=[1, 0], continuity="joined", distribution=distribution
    )
    new = [-60, -3, 45, 500]
    values, deviations = fitted.fit(t, y).predict(new, return_std=True)
    expected = fitted.set_params(extrapolation="continue").fit(t, y).predict(new)
    assert_allclose(values, expected)
    assert deviations[-1] < 1.5


def test_a_dead_band_has_both_its_kinks():
    hits = []
    for rng in map(np.random.default_rng, range(20)):
        x = rng.uniform(-5, 32, 365)
        load = 10 + np.maximum(12 - x, 0) + 1.3 * np.maximum(x - 19, 0)
        fitted = DofPPRRegressor(degrees=[1, 0, 1], continuity="joined")
        kinks = fitted.fit(x, load * rng.normal(1, 0.2, 365)).breakpoints_
        hits.append(np.abs(kinks - [12, 19]).max() < 3)
    assert np.mean(hits) >= 0.9


def test_a_jump_against_a_trend_is_found():
    i, hits = np.arange(48), []
    for rng in map(np.random.default_rng, range(40)):
        y = rng.normal(-i / 6 + 3.5 * (i >= 24))
        found = detect_changepoints(y, gamma="robust", degrees=1)
        hits.append(len(found) == 1 and abs(found[0] - 24) <= 2)
    assert np.mean(hits) >= 0.7


@pytest.mark.parametrize("n", [20, 300])
@pytest.mark.parametrize("degree", [1, 2])
def test_noise_seldom_gives_a_change(degree, n):
    noise = np.random.default_rng(0).normal(size=(60, n))
    found = [detect_changepoints(y, gamma="robust", degrees=degree) for y in noise]
    assert np.mean(list(map(len, found))) <= 0.05


def test_a_list_holds_beside_known_breaks():
    t = np.arange(60.0)
    y = np.random.default_rng(0).normal(np.where(t < 20, 0, 9 + t.clip(0, 40)), 0.1)
    fitted = DofPPRRegressor(degrees=[0, 1, 0], known_breakpoints=20).fit(t, y)
    assert fitted.degrees_.tolist() == [0, 1, 0]
    assert_allclose(fitted.changepoints_, [20, 40], atol=1)


def test_it_takes_the_place_of_max_degree_and_can_be_searched():
    t = np.arange(90.0)
    y = np.random.default_rng(0).normal(t.clip(0, 40), 1)
    grid = {"degrees": [[1], [0, 1], (1, 0)]}
    estimator = DofPPRRegressor(continuity="joined", max_degree=0)
    search = GridSearchCV(estimator, grid, cv=KFold(3, shuffle=True, random_state=0))
    assert search.fit(t, y).best_params_ == {"degrees": (1, 0)}


def test_a_stream_equals_one_fit():
    t, y, _ = random_series(0, 400, "noisy")
    stream = DofPPRRegressor(1.0, degrees=1)
    for part in np.split(np.arange(400), 4):
        stream.partial_fit(t[part], y[part])
    whole = DofPPRRegressor(1.0, degrees=1).fit(t, y)
    assert_array_equal(stream.changepoints_, whole.changepoints_)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({"degrees": bad}, "degrees must be None")
            for bad in (-1, 1.5, True, "1", [], [1, -1], [[1], [0]], {1, 0}, np.eye(2))
        ),
        ({"degrees": [1, 0], "n_segments": 3}, "n_segments=3"),
        ({"degrees": [0, 0], "continuity": "joined"}, "would be one"),
        ({"degrees": [3, 3, 3]}, "need 15 distinct times"),
        ({"degrees": 11}, "need 13 distinct times"),
        ({"degrees": 2, "nu_total": 2}, "nu_total=2 does not work with degrees"),
        ({"degrees": [1, 0], "nu_total": 5}, r"degrees=\[1, 0\]"),
        ({"degrees": 1, "model_averaging": True}, "does not work with degrees"),
        ({"degrees": 2, "known_breakpoints": 3}, "too few distinct times"),
        ({"degrees": [1], "known_breakpoints": 5}, r"degrees=\[1\] does not"),
        ({"degrees": [3, 0, 0], "known_breakpoints": 3}, "do not fit between"),
    ],
)
def test_what_cannot_be_had_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        DofPPRChangepointDetector(**options).fit(np.arange(12), np.sin(np.arange(12)))
