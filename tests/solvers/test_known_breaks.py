"""Every solver with known breaks, against enumeration and against itself unpruned."""

from functools import cache
from itertools import combinations, pairwise, product

import numpy as np
import pytest

from dofppr import DofPPRRegressor
from dofppr._common import Samples
from dofppr._solvers import (
    Settings,
    family_for,
    objective_of,
    simplest_on,
    solve_path,
    solver_for,
)
from dofppr._solvers.exact import finish, new_solver
from dofppr._solvers.joined_solver import JoinedPieces
from dofppr.segment_models import LeastAbsoluteDeviation
from joined_reference import design_of, residual_sum
from reference import numpy_fits


def draw(seed, size, most_known=2):
    """Uneven times and weights, and known breaks on samples and between them."""
    rng = np.random.default_rng(seed)
    t, w = np.cumsum(rng.uniform(0.5, 1.5, size)), rng.uniform(0.5, 2, size)
    steps = rng.normal(0, 4, size) * (rng.random(size) < max(2 / size, 0.03))
    y = np.cumsum(steps) + 3 * np.sin(t * 8 / size) + rng.normal(size=size)
    count = min(rng.integers(1, most_known + 1), size - 1)
    starts = np.sort(rng.choice(np.arange(1, size), count, replace=False))
    return t, y, w, t[starts] - rng.choice([0, 0.3], count), rng


def family_of(t, y, w, known, **options):
    settings = Settings(known_breakpoints=tuple(known), **options)
    return family_for(Samples(t, y[:, np.newaxis], w), settings)


def partitions(size, walls, min_length):
    """Lists of (start, stop). Only a whole stretch may be shorter than the minimum."""
    ends = {0, *walls, size}
    others = sorted(set(range(size)) - ends)
    for count in range(len(others) + 1):
        for cuts in combinations(others, count):
            spans = list(pairwise(sorted([*ends, *cuts])))
            if all(b - a >= min_length or {a, b} <= ends for a, b in spans):
                yield spans


def free_models(t, y, w, known, max_dofs, min_length):
    """Rows of (cost, dofs, segments)."""
    fit, walls = numpy_fits(t, y, w), set(t.searchsorted(known))

    def options(a, b):
        most = min(max_dofs, max(b - a - 1, 1))
        is_short_stretch = {a, b} <= {0, *walls, len(t)} and b - a < 3
        needs_line = {a, b} & walls and max_dofs > 1 and not is_short_stretch
        return [(fit(a, b, p)[0], p, 1) for p in range(1 + bool(needs_line), most + 1)]

    return np.array(
        [
            np.sum(model, axis=0)
            for spans in partitions(len(t), walls, min_length)
            for model in product(*(options(*span) for span in spans))
        ]
    )


@pytest.mark.parametrize("seed", range(60))
def test_free_pieces_equal_an_enumeration(seed):
    t, y, w, known, rng = draw(seed, size=3 + seed % 7)
    degree, least, extra = rng.integers(3), rng.choice([1, 1, 2]), rng.choice([0, 0.4])
    options = {"max_degree": degree, "min_segment_length": least}
    family = family_of(t, y, w, known, segment_penalty=extra, **options)
    cost, dofs, count = free_models(t, y, w, known, family.max_dofs, least).T
    cap = int(dofs.min()) + 1
    capped = family_of(t, y, w, known, segment_penalty=extra, nu_total=cap, **options)
    for gamma in 0.01, 0.3, 2.0, 1e4:
        totals = cost + gamma * dofs + extra * (count - 1)
        solver = solver_for(family)
        found = [
            (solver.segmentation(gamma), totals),
            (solve_path(family)[0].segmentation_for(gamma), totals),
            (solve_path(capped)[0].segmentation_for(gamma), totals[dofs <= cap]),
            *(
                (solver.segmentation(gamma, int(k)), totals[count == k])
                for k in set(count)
            ),
        ]
        for model, allowed in found:
            assert objective_of(family, model, gamma) == pytest.approx(allowed.min())
    assert simplest_on(t, family.settings).key == solver.segmentation(1e9).key
    with pytest.raises(ValueError, match="leave room for"):
        family_of(t, y, w, known, n_segments=int(count.max()) + 1, **options)


def joined_models(t, y, w, known, max_dofs, min_length, may_jump):
    walls = dict(zip(t.searchsorted(known).tolist(), known, strict=True))

    @cache
    def options(a, b):
        """Its dofs and its knot, NaN for none."""
        knot, found = walls.get(a, t[a - 1]), []
        if (
            (a, b) == (0, 1)
            and 1 in walls
            and 2 not in {*walls, len(t)}
            and not may_jump
        ):
            return [(min(2, max_dofs), np.nan)]  # a line from one sample to the kink
        points = b - a + (a > 0 and knot < t[a])
        fewest = min(2, max_dofs, points) if a in walls or b in walls else 1
        if a in walls and points == 1 and b not in {*walls, len(t)}:
            return []  # no line, though its stretch has the samples for one
        is_whole_stretch = {a, b} <= {0, *walls, len(t)}
        if may_jump and {a, b} & walls.keys() and b - a < 3 and not is_whole_stretch:
            return []
        if a > 0:
            found += [(p, knot) for p in range(fewest, min(max_dofs, points) + 1)]
        if a == 0 or may_jump:
            found += [(p, np.nan) for p in range(fewest, min(max_dofs, b - a) + 1)]
        return found

    for spans in partitions(len(t), walls, min_length):
        for model in product(*(options(*span) for span in spans)):
            dofs, knots = np.array(model).T
            design = design_of(t, [a for a, _ in spans], dofs.astype(int), knots)
            total = dofs.sum() + np.isnan(knots[1:]).sum()
            yield residual_sum(design, y, w), total, len(spans)


@pytest.mark.parametrize("seed", range(42))
def test_joined_pieces_equal_an_enumeration(seed):
    continuity, size = ("auto", 4 + seed % 5) if seed % 3 else ("joined", 3 + seed % 7)
    t, y, w, known, rng = draw(seed, size)
    degree, least = 1 if size > 7 else rng.integers(1, 3), rng.choice([1, 1, 2])
    options = {"max_degree": degree, "min_segment_length": least}
    family = family_of(t, y, w, known, continuity=continuity, **options)
    models = joined_models(t, y, w, known, degree + 1, least, continuity == "auto")
    cost, dofs, count = np.array(list(models)).T
    solver = JoinedPieces(family)
    for gamma, k in product([0.01, 0.3, 2.0, 50], [None, *set(count.astype(int))]):
        best = (cost + gamma * dofs)[count == k if k else count > 0].min()
        exact = solver.on_samples(gamma, k)
        assert objective_of(family, exact, gamma) == pytest.approx(best)
    for gamma in 0.01, 0.3, 2.0:
        refined = solver.segmentation(gamma)
        best = (cost + gamma * dofs).min()
        assert objective_of(family, refined, gamma) <= best * (1 + 1e-7)
        assert set(family.known.starts) <= set(refined.starts)
    assert simplest_on(t, family.settings).total_dofs == dofs.min()
    too_many = int(count.max()) + 1
    with pytest.raises(ValueError, match="leave room for"):
        family_of(t, y, w, known, continuity=continuity, n_segments=too_many, **options)


@pytest.mark.parametrize("seed", range(40))
def test_pruning_changes_no_free_model(seed):
    t, y, w, known, rng = draw(seed, size=[47, 200, 200, 500][seed % 4], most_known=6)
    if seed % 5 == 0:  # at the seams of the solvers' blocks
        known = t[[15, 16, 30, 32]]
    options = {
        "max_degree": rng.choice([0, 1, 4]),
        "min_segment_length": rng.choice([1, 1, 7, 20]),
        "nu_total": rng.choice([None, None, 18]),
    }
    pruned, full = (family_of(t, y, w, known, **options) for _ in range(2))
    full.may_prune = False
    path, whole = solve_path(pruned)[0], solve_path(full)[0]
    np.testing.assert_array_equal(path.dofs, whole.dofs)
    np.testing.assert_allclose(path.rss, whole.rss, atol=1e-9)
    for gamma in 0.5, 3.0, 12.0, 300.0:
        ours, theirs = (finish(new_solver(one, gamma)) for one in (pruned, full))
        np.testing.assert_array_equal(ours, theirs)
        if options["nu_total"] is None:
            assert ours.segmentation.key == path.segmentation_for(gamma).key


@pytest.mark.parametrize("seed", range(24))
def test_pruning_changes_no_joined_model(seed):
    t, y, w, known, rng = draw(seed, size=[40, 80, 200][seed % 3], most_known=4)
    options = {
        "continuity": rng.choice(["joined", "auto"]),
        "max_degree": rng.choice([1, 3]) if len(t) < 200 else 1,
        "min_segment_length": rng.choice([1, 1, 3, 9]) if len(t) > 40 else 1,
    }
    family, gamma = family_of(t, y, w, known, **options), rng.choice([1.0, 6.0])
    for count in None, len(known) + 2:
        ours, theirs = (
            JoinedPieces(family, may_prune).on_samples(gamma, count)
            for may_prune in (True, False)
        )
        assert objective_of(family, ours, gamma) == pytest.approx(
            objective_of(family, theirs, gamma)
        )


def test_a_segment_model_keeps_them_too():
    t, y, _, known, _ = draw(0, 60)
    fits = [
        DofPPRRegressor(
            4.0,
            known_breakpoints=known,
            segment_model=LeastAbsoluteDeviation(),
            compute_path=compute_path,
        ).fit(t, y)
        for compute_path in (True, False)
    ]
    assert set(known) <= set(fits[0].breakpoints_)
    np.testing.assert_array_equal(fits[0].breakpoints_, fits[1].breakpoints_)
