"""Long series with no arguments: the choice by single solves, and the deferred path."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted
from threadpoolctl import threadpool_limits

from combinations import random_case
from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr._selection import penalty, probes
from dofppr._solvers import exact, free, limits, penalty_solver, settings
from dofppr._solvers.between import losses_between
from dofppr.datasets import make_heavisine, make_paper_signal
from helpers import family_of

pytestmark = pytest.mark.filterwarnings("ignore:The series has a strong cycle")
ESTIMATORS = DofPPRRegressor, DofPPRChangepointDetector
KINDS = "rare", "frequent", "correlated", "paper", "heavisine", "walk"


def long_series(kind, n=1500, seed=0):
    rng, t = np.random.default_rng(seed), np.arange(float(n))
    if kind in ("paper", "heavisine"):
        make = make_paper_signal if kind == "paper" else make_heavisine
        return make(n, random_state=seed)[:2]
    rho = {"correlated": 0.7, "walk": 1}.get(kind, 0)
    levels = 4 * (t // (100 if kind == "frequent" else n / 5) % 2)
    return t, levels + lfilter([1], [1, -rho], rng.normal(size=n))


@pytest.fixture
def by_solves(monkeypatch):
    monkeypatch.setattr(penalty, "PATH_SCORES_QUICKLY", 0)
    monkeypatch.setattr(probes, "PATH_IS_QUICK", (0, 0, 0))


@pytest.fixture
def no_table(monkeypatch):
    monkeypatch.setattr(exact, "BellmanTable", None)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_choice_is_nearly_always_the_paths(estimator, by_solves):
    same = []
    for kind in KINDS:
        for seed in range(3):
            t, y = long_series(kind, 1100, seed)
            fitted = estimator().fit(t, y)
            assert "path_" not in vars(fitted)
            exact = estimator(compute_path=True).fit(t, y)
            same.append(np.array_equal(fitted.changepoints_, exact.changepoints_))
            assert exact.path_.model(fitted.gamma_).to_dict() == fitted.model_.to_dict()
    assert sum(same) >= len(same) - 1


@pytest.mark.parametrize("kind", KINDS)
def test_up_to_1500_samples_it_always_is(kind):
    t, y = long_series(kind, 1200)
    for estimator in ESTIMATORS:
        ours, exact = (estimator(compute_path=one).fit(t, y) for one in ("auto", True))
        assert ours.model_.to_dict() == exact.model_.to_dict()


@pytest.mark.parametrize("kind", KINDS)
def test_the_robust_penalty_is_the_paths(kind, by_solves):
    t, y = long_series(kind)
    fits = (DofPPRRegressor("robust", compute_path=one) for one in ("auto", True))
    assert_allclose(*(one.fit(t, y).gamma_ for one in fits))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_nothing_but_reading_it_computes_the_path(estimator, no_table, monkeypatch):
    t, y = long_series("rare")
    fitted = estimator().fit(t, y)
    for show in repr, clone, check_is_fitted, estimator._repr_mimebundle_:
        show(fitted)
    for name in dir(fitted):
        getattr(fitted, name, None)
    stored = pickle.loads(pickle.dumps(fitted))
    monkeypatch.undo()
    exact = estimator(compute_path=True).fit(t, y).path_
    for one in fitted, stored, pickle.loads(pickle.dumps(fitted)):
        assert one.path_ is one.path_
        assert_array_equal(one.path_.gammas, exact.gammas)
        assert one.path_.gamma_ose == exact.gamma_ose
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).path_.dofs, exact.dofs)


def test_a_new_fit_or_new_rows_drop_a_path_that_was_read():
    t, y = long_series("rare", 800)
    fitted = DofPPRRegressor(20).partial_fit(t[:400], y[:400])
    first = fitted.path_
    assert not hasattr(fitted.partial_fit(t[400:], y[400:]), "path_")
    assert fitted.fit(t, y).path_.dofs[0] > first.dofs[0]


def test_reading_the_path_warns_and_refuses_as_a_fit_would(monkeypatch):
    fitted = DofPPRRegressor().fit(*long_series("rare"))
    monkeypatch.setattr(limits, "SLOW_SECONDS", 0)
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning):
        _ = fitted.path_
    monkeypatch.setattr(limits, "MEMORY_BUDGET", 10**6)
    with pytest.raises(ValueError, match="limit is"):
        _ = fitted.path_


def test_a_short_series_and_an_explicit_loss_get_the_path_at_once():
    t, y = long_series("rare", 400)
    assert "path_" in vars(DofPPRRegressor().fit(t[:250], y[:250]))
    assert "path_" in vars(DofPPRRegressor(cv_loss="squared_error").fit(t, y))


@pytest.mark.parametrize("gamma", ["ose", "robust", 25])
@pytest.mark.parametrize("cap", [2, 4, 16, 64])
def test_a_cap_gives_the_model_of_the_path_without_keeping_it(gamma, cap):
    t, y = long_series("rare")
    fitted = DofPPRRegressor(gamma, nu_total=cap).fit(t, y)
    assert "path_" not in vars(fitted)
    exact = DofPPRRegressor(gamma, nu_total=cap, compute_path=True).fit(t, y)
    assert fitted.model_.to_dict() == exact.model_.to_dict()
    assert fitted.path_.dofs.max() <= cap


@pytest.mark.parametrize("kind", KINDS)
def test_the_number_of_threads_changes_nothing(kind):
    t, y = long_series(kind, 4000)
    fits = []
    for threads in 1, 2:
        with threadpool_limits(threads, user_api="openmp"):
            fitted = DofPPRRegressor().fit(t, y)
        fits.append((fitted.gamma_, fitted.model_.to_dict()))
    assert fits[0] == fits[1]


@pytest.mark.parametrize(("kind", "most"), [("rare", 5), ("frequent", 12)])
def test_a_rule_takes_few_solves(kind, most, monkeypatch):
    degrees = []

    def counted(family, gamma, **options):
        if len(family.samples) > 5000:  # the first turns of a wave take little time
            degrees.append(family.settings.max_degree)
        return new_solver(family, gamma, **options)

    new_solver = exact.new_solver
    for module in exact, free:
        monkeypatch.setattr(module, "new_solver", counted)
    DofPPRRegressor().fit(*long_series(kind, 10_000))
    assert 0 < np.count_nonzero(degrees) <= most


def test_one_bar_for_all_solves(capsys):
    DofPPRRegressor(verbose=True).fit(*long_series("correlated"))
    shown = capsys.readouterr().err
    assert shown.count("\n") == 1
    assert "100%" in shown


@pytest.mark.parametrize("kind", ["frequent", "paper", "walk"])
def test_the_losses_between_two_solves_are_nearly_those_of_solves(kind):
    t, y = long_series(kind, 600)
    family = family_of(t, y, np.ones(len(t)))
    gammas = 4 * np.var(np.diff(y)) * np.geomspace(1, 1.4, 9)
    ends = (exact.solve_prefixes(family, one) for one in gammas[[0, -1]])
    changes, solver = losses_between(family, *ends, gammas), free.FreePieces(family)
    losses = solver.forecast_losses(gammas[0])
    assert len(changes.stops)
    for index, gamma in enumerate(gammas[1:], 1):
        now = changes.penalties == index
        losses[changes.stops[now] - 1] = changes.losses[now]
        share = np.isclose(losses, solver.forecast_losses(gamma)).mean()
        assert share == 1 if gamma == gammas[-1] else share > 0.97


@pytest.mark.parametrize(("kind", "gamma"), [("walk", 20_000), ("heavisine", 15)])
def test_a_near_solve_misses_the_optimum_by_under_a_penalty_for_each_segment(
    kind, gamma
):
    family = family_of(*long_series(kind, 8000))
    best, near = (
        exact.new_solver(family, gamma, most_tiles=one) for one in (np.inf, 0)
    )
    assert near.advance(np.inf, 1) < 0.9 * best.advance(np.inf, 1)
    assert (best.is_exact, near.is_exact) == (True, False)
    segments = exact.finish(best).n_segments()
    excess = (near.costs - best.costs) * family.unit / gamma
    assert (excess > -1e-6).all()
    assert (excess <= segments).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_search_by_shortcuts_still_returns_the_exact_optimum(
    kind, estimator, by_solves, monkeypatch
):
    t, y = long_series(kind, 1600)
    plain = estimator(seasonality=[]).fit(t, y)
    for module in free, penalty_solver:
        monkeypatch.setattr(module, "ALWAYS_EXACT", 0)
    monkeypatch.setattr(free, "MOST_TILES", 0)
    fitted = estimator(seasonality=[]).fit(t, y)
    assert_allclose(fitted.nu_, plain.nu_, rtol=0.2)
    assert fitted.path_.model(fitted.gamma_).to_dict() == fitted.model_.to_dict()


def test_a_noiseless_curve_is_followed_to_a_millionth_but_exact_pieces_stay():
    x = np.arange(3000) / 3000
    curve = np.sin(12 * x) * np.exp(x)
    fitted = DofPPRRegressor().fit(x, curve)
    assert fitted.nu_ <= 33
    assert np.std(fitted.predict(x) - curve) < 1e-6 * np.ptp(curve)
    pieces = DofPPRRegressor().fit(x, (x - 0.3) ** 3 + 1e-8 * (x >= 0.5))
    assert pieces.changepoints_.tolist() == [1500]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(150))
def test_random_combinations_as_if_they_were_long(seed, by_solves, monkeypatch):
    estimator, X, y, weights, _ = random_case(seed)
    try:
        exact = clone(estimator).set_params(compute_path=True).fit(X, y, weights)
    except ValueError:
        return
    monkeypatch.setattr(settings, "LONGEST_SHORT_SERIES", 5)
    fitted = estimator.set_params(compute_path="auto").fit(X, y, weights)
    assert hasattr(fitted, "path_") == hasattr(exact, "path_")
    if fitted.gamma not in ("ose", "cv"):
        assert_array_equal(fitted.changepoints_, exact.changepoints_)
    # min_change reports only a part of the best model.
    if hasattr(fitted, "path_") and getattr(fitted, "min_change", None) is None:
        on_path = fitted.path_.model(fitted.gamma_)
        assert_array_equal(on_path.changepoints, fitted.changepoints_)


@pytest.mark.parametrize("kind", ["rare", "frequent"])
def test_a_search_among_constants_finds_the_same_steps(kind, monkeypatch):
    t, y = long_series(kind, 5000)
    assert probes.plain_steps(family_of(t, y, gamma="robust", compute_path="auto"))
    quick = DofPPRChangepointDetector(seasonality=[]).fit(t, y)
    monkeypatch.setattr(probes, "LONG", len(t))
    whole = clone(quick).fit(t, y)
    assert_array_equal(quick.changepoints_, whole.changepoints_)


@pytest.mark.parametrize("share", [0.03, 0.05])
def test_rare_events_on_a_curve_are_no_plain_steps(share):
    t = np.linspace(0, 1, 8000)
    y = np.random.default_rng(0).random(len(t)) < 4 * share * t**3
    fitted = DofPPRRegressor().fit(t, 1.0 * y)
    assert fitted.n_segments_ == 1
    assert fitted.degrees_[0] > 0
