"""A term for each column of a table."""

import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.inspection import partial_dependence
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from dofppr import DofPPRAdditiveRegressor as Additive
from dofppr import DofPPRRegressor, additive
from dofppr.plot import plot_terms


def simulated(n=600, seed=0, noise=0.2):
    rng = np.random.default_rng(seed)
    X = rng.random((n, 5))
    signal = 2 * (X[:, 0] > 0.4) + 4 * (X[:, 1] - 0.6).clip(0) + np.sin(4 * X[:, 2])
    return X, rng.normal(signal, noise), signal


def raw_frame(n=400, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "size": np.where(rng.random(n) < 0.1, np.nan, rng.uniform(0, 10, n)),
            "day": pd.Timestamp("2024-01-01")
            + pd.to_timedelta(rng.integers(0, 200, n), "D"),
            "town": rng.choice(["north", "south", "west", None], n),
            "grade": pd.Categorical(rng.integers(1, 4, n)),
            "is_new": rng.random(n) < 0.5,
            "rooms": rng.integers(1, 3, n),
        }
    )
    y = frame["size"].fillna(12) + 3 * (frame["day"] >= "2024-04-01") + frame["rooms"]
    y += 2 * (frame["town"] == "west") - frame["town"].isna() + frame["is_new"]
    return frame, rng.normal(y + (frame["grade"] == 2), 0.2)


@parametrize_with_checks([Additive()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_it_finds_a_step_a_hinge_and_a_curve():
    X, y, signal = simulated()
    fitted = Additive().fit(X, y)
    step, hinge = fitted.terms_[0], fitted.terms_[1]
    assert (step.degrees.tolist(), hinge.degrees.tolist()) == ([0, 0], [0, 1])
    assert_allclose([*step.breakpoints, *hinge.breakpoints], [0.4, 0.6], atol=0.03)
    assert np.std(fitted.predict(X) - signal) < 0.05
    assert not fitted.transform(X)[:, 3:].any()
    assert_allclose(fitted.transform(X).mean(axis=0), 0, atol=1e-12)
    assert_allclose(
        fitted.predict(X), fitted.intercept_ + fitted.transform(X).sum(axis=1)
    )
    assert_array_equal(
        fitted.predict(X + 9), fitted.predict([X.max(axis=0)]).repeat(600)
    )


def test_a_step_in_a_long_column_lies_between_the_right_rows():
    X, y, signal = simulated(10_000)
    fitted = Additive().fit(X[:, :3], y)
    assert_array_equal(fitted.transform(X[:, :3])[:, 0] > 0, X[:, 0] > 0.4)
    assert np.std(fitted.predict(X[:, :3]) - signal) < 0.02


def test_a_raw_frame():
    frame, y = raw_frame()
    before, fitted = frame.copy(), Additive().fit(frame, y)
    pd.testing.assert_frame_equal(frame, before)
    terms, summary = fitted.terms_, fitted.summary().set_index("column")
    assert np.std(fitted.predict(frame) - y) < 0.21
    assert terms["day"].breakpoints.astype("M8[D]") == np.datetime64("2024-03-31")
    assert terms["town"]["west"] - terms["town"][None] == pytest.approx(3, abs=0.1)
    assert (list(terms["grade"]), list(terms["is_new"])) == ([1, 2, 3], [False, True])
    assert summary.loc["rooms", "slope"] == pytest.approx(1, abs=0.1)
    assert summary.loc["size", "level"].iloc[-1] == "(missing)"
    assert summary.loc["size", "effect"].iloc[-1] - terms["size"](5) == pytest.approx(
        7, abs=0.1
    )
    assert summary["importance"].is_monotonic_decreasing
    unseen = frame.assign(town="east", rooms=np.nan)
    assert not fitted.transform(unseen)[:, [2, 5]].any()


@pytest.mark.parametrize(
    "saved",
    [
        lambda frame: pl.from_pandas(
            frame.astype({"grade": str}).astype({"grade": "category"})
        ),
        lambda frame: frame.assign(day=frame["day"].dt.strftime("%d/%m/%Y")),
        lambda frame: frame.assign(day=frame["day"].dt.strftime("%b %d, %Y")),
        lambda frame: frame.assign(size=frame["size"].map(repr)),
        lambda frame: frame.astype({"is_new": object}).convert_dtypes(),
        lambda frame: frame.assign(
            grade="grade " + frame["grade"].astype(str)
        ).to_numpy(),
    ],
)
def test_other_forms_of_a_frame_give_the_same_fit(saved):
    frame, y = raw_frame()
    expected = Additive().fit(frame, y).predict(frame)
    assert_allclose(
        Additive().fit(saved(frame), y).predict(saved(frame)), expected, atol=0.01
    )


def test_copies_names_and_constants_do_no_harm():
    X, y, signal = simulated()
    frame = pd.DataFrame(np.c_[X, X[:, :3], X[:, 2] + 1e-3 * X[:, 4]]).add_prefix("x")
    frame = frame.assign(name=[f"n{i}" for i in range(600)], one=1, none=np.nan)
    fitted = Additive().fit(frame, y)
    assert np.std(fitted.predict(frame) - signal) < 0.06
    assert not fitted.transform(frame)[:, -3:].any()


def test_the_order_of_the_rows_and_the_units_do_not_matter():
    X, y, _ = simulated(300)
    order, weights = np.random.default_rng(0).permutation(300), 0.5 + X[:, 3]
    expected = Additive().fit(X, y, weights).predict(X)
    other = Additive().fit(
        1e6 + 50 * X[order], 1e-9 * y[order] + 1e-5, weights[order] / 300
    )
    assert_allclose((other.predict(1e6 + 50 * X) - 1e-5) * 1e9, expected, atol=1e-4)


@pytest.mark.parametrize("distribution", ["normal", "binomial"])
def test_rows_that_coincide_by_chance_all_count(distribution):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 2, (2000, 1))
    y = rng.random(2000) < 0.3 + 0.2 * X[:, 0]
    fitted = Additive(distribution=distribution).fit(X, y)
    assert_allclose(fitted.predict([[0], [1]]), [0.3, 0.5], atol=0.03)


@pytest.mark.parametrize("distribution", ["poisson", "binomial"])
def test_lines_on_the_links_scale_are_nearly_those_of_a_glm(distribution):
    rng = np.random.default_rng(1)
    X, weights = rng.normal(size=(1500, 2)), rng.integers(1, 9, 1500)
    eta, is_rate = X @ [0.6, -0.4] - 0.5, distribution == "poisson"
    y = (
        rng.poisson(weights * np.exp(eta))
        if is_rate
        else rng.binomial(weights, expit(eta))
    )
    family = sm.families.Poisson() if is_rate else sm.families.Binomial()
    glm = sm.GLM(y / weights, sm.add_constant(X), family, var_weights=weights).fit()
    fitted = Additive(distribution=distribution, max_degree=1).fit(
        X, y / weights, weights
    )
    assert_allclose(fitted.summary()["slope"], glm.params[1:], rtol=0.01)
    assert_allclose(fitted.predict(X), glm.fittedvalues, rtol=0.03)


def test_yes_and_no_with_a_threshold_and_with_separation():
    rng = np.random.default_rng(2)
    X = rng.random((1000, 3))
    y = rng.random(1000) < np.where(X[:, 0] > 0.5, 0.8, 0.1)
    fitted = Additive(distribution="binomial").fit(X, y)
    assert_allclose(fitted.terms_[0].breakpoints, [0.5], atol=0.02)
    separated = fitted.fit(X, X[:, 1] > 0.3).predict(X)
    assert np.mean(np.abs(separated - (X[:, 1] > 0.3))) < 0.01


def test_partial_dependence_gives_its_terms():
    X, y, _ = simulated(300)
    fitted = Additive().fit(X, y)
    found = partial_dependence(fitted, X, [1], grid_resolution=9)
    expected = fitted.intercept_ + fitted.terms_[1](found["grid_values"][0])
    assert_allclose(found["average"][0], expected)


def test_in_pipelines_and_a_search():
    X, y, _ = simulated(300)
    search = GridSearchCV(
        make_pipeline(StandardScaler(), Additive()),
        {"dofppradditiveregressor__nu_total": [1, 2, 6]},
        cv=3,
    )
    assert list(search.fit(X, y).best_params_.values()) == [6]
    frame, y = raw_frame()
    pipeline = (
        make_pipeline(Additive(), Ridge()).set_output(transform="pandas").fit(frame, y)
    )
    assert list(pipeline[:-1].transform(frame)) == list(frame)
    assert pipeline.score(frame, y) > 0.99


@pytest.mark.parametrize("seed", range(60))
def test_random_combinations_keep_their_promises(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([1, 2, 5, 30, 150, 400])
    X, y, _ = simulated(n, seed, rng.choice([0, 0.3, 3]))
    X = np.c_[X[:, :2], np.exp(5 * X[:, 2]).round(seed % 3)]
    X[rng.random(X.shape) < 0.1 * (seed % 2) * (np.arange(n) > 0)[:, None]] = np.nan
    options = {
        "sensitivity": rng.choice([0.3, 1, 10]),
        "nu_total": [None, None, 1, 2, 4][rng.integers(5)],
        "max_degree": rng.choice([0, 1, 3, 5]),
        "continuity": rng.choice(["none", "joined"]),
        "monotonic": [None, {0: "increasing", 2: "decreasing"}][rng.integers(2)],
        "distribution": rng.choice(["normal", "poisson", "binomial"]),
    }
    y = {"normal": y, "poisson": y.clip(0).round(), "binomial": y > 2}[
        options["distribution"]
    ]
    weights = rng.uniform(0.2, 5, n) if seed % 3 == 0 else None
    fitted = Additive(**options).fit(X, y, weights)
    grid = np.linspace([-1, -1, -1], [2, 2, 200], 2000)
    contributions, predicted = fitted.transform(grid), fitted.predict(grid)
    assert np.abs(predicted - y.mean()).max() <= 4 * np.ptp(1.0 * y) + 1e-6
    for term in fitted.terms_.values():
        assert term.degrees.max() <= options["max_degree"]
        assert (term.degrees + 1).sum() <= (options["nu_total"] or np.inf)
    if options["continuity"] == "joined":
        assert not fitted.summary()["jump"].fillna(0).any()
    if options["monotonic"]:
        assert (np.diff(contributions[:, [0, 2]], axis=0) * [1, -1] >= -1e-9).all()
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict(X), fitted.predict(X))


def test_joined_and_monotone_terms_fit_well():
    X, y, signal = simulated()
    y, signal = y - 2 * (X[:, 0] > 0.4), signal - 2 * (X[:, 0] > 0.4)
    fitted = Additive(continuity="joined", monotonic={1: "increasing"}).fit(X, y)
    assert np.std(fitted.predict(X) - signal) < 0.05
    hinge, (knot,) = fitted.terms_[1], fitted.terms_[1].breakpoints
    assert hinge(knot - 1e-9) == pytest.approx(hinge(knot + 1e-9))
    assert not Additive(monotonic={1: "decreasing"}).fit(X, y).transform(X)[:, 1].any()


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({"monotonic": "increasing"}, {}, "a dict from a column"),
        ({"monotonic": {"size": 1}}, {}, "monotonic must be one of"),
        ({"monotonic": {"age": "increasing"}}, {}, "'age' is not a column"),
        ({"monotonic": {"town": "increasing"}}, {}, "'town' of X is a category"),
        ({"continuity": "auto"}, {}, "continuity must be one of"),
        ({"nu_total": 0}, {}, "nu_total"),
        ({"distribution": "binomial"}, {}, "y is above 1"),
        ({}, {"size": np.inf}, "'size' of X contains infinity"),
        ({}, {"size": "1,5"}, "numbers with a comma"),
        ({}, {"day": ["01/02/2020", "03/04/2020"] * 200}, "'day' of X"),
    ],
)
def test_bad_input_is_refused_by_name_and_leaves_no_fit(options, change, message):
    (frame, y), estimator = raw_frame(), Additive(**options)
    with pytest.raises(ValueError, match=message):
        estimator.fit(frame.assign(**change), y)
    with pytest.raises(NotFittedError):
        estimator.summary()


def test_an_interrupted_fit_leaves_the_last_one(monkeypatch):
    X, y, _ = simulated(100)
    fitted = Additive().fit(X, y)
    expected = fitted.predict(X)
    monkeypatch.setattr(additive, "fit_terms", None)
    with pytest.raises(TypeError):
        fitted.fit(X[:, :2], y)
    assert_array_equal(fitted.predict(X), expected)


def test_the_regressor_points_here():
    with pytest.raises(ValueError, match="DofPPRAdditiveRegressor"):
        DofPPRRegressor().fit(*simulated(20)[:2])


def test_one_bar(capsys):
    fitted = Additive(verbose=True).fit(*simulated(100)[:2])
    shown = capsys.readouterr().err
    assert (shown.count("\n"), re.findall(r"(\d+)%", shown)[-1]) == (1, "100")
    clone(fitted).set_params(verbose=False).fit(*simulated(100)[:2])
    assert capsys.readouterr() == ("", "")


def test_the_views_rank_the_columns_and_keep_text_as_text():
    frame, y = raw_frame()
    frame = frame.rename(columns={"town": "<b>$\\frac$"}).replace({"west": "<i>$\\x$"})
    fitted = Additive().fit(frame, y)
    html = fitted._repr_mimebundle_()["text/html"].rpartition("<table>")[2]
    assert ("<b>" in html, "<i>" in html, "&lt;i&gt;" in html) == (False, False, True)
    axes = plot_terms(fitted, frame, y)
    axes[0].figure.canvas.draw()
    assert [ax.get_title() for ax in axes] == list(fitted.summary()["column"].unique())
    dots, known = axes[0].collections[0].get_offsets(), frame["size"].notna()
    partial = fitted.transform(frame)[:, 0] + y - fitted.predict(frame)
    assert_allclose(dots[known, 1], partial[known])
    plt.close("all")


@pytest.mark.parametrize("distribution", ["normal", "poisson"])
def test_only_a_line_goes_on_beyond_its_range_and_not_far(distribution):
    rng = np.random.default_rng(0)
    X = np.r_[rng.random((998, 2)), [[0, 0], [1, 1]]]
    signal = 3 + 2 * X[:, 0] + np.sin(4 * X[:, 1])
    is_normal = distribution == "normal"
    y = rng.normal(signal, 0.1) if is_normal else rng.poisson(np.exp(signal))
    fitted = Additive(distribution=distribution).fit(X, y)
    for terms in fitted, pickle.loads(pickle.dumps(fitted)):
        line, curve = terms.transform(np.outer([1, 1.25, 1.5, 1e9], [1, 1])).T
        assert_allclose(line - line[0], is_normal * np.r_[0, 0.5, 1, 1], atol=0.02)
        assert_allclose(curve, curve[0])


@pytest.mark.parametrize("far", [60, -999])
def test_no_prediction_is_wild_on_the_way_to_a_far_value(far):
    rng = np.random.default_rng(0)
    x = rng.uniform(4, 10, 500)
    y = rng.normal((x - 5) ** 2)
    x[:2] = far
    predicted = Additive().fit(np.c_[x], y).predict(np.c_[np.linspace(far, 7, 200)])
    assert y.min() - 2 < predicted.min() < predicted.max() < y.max() + 2
