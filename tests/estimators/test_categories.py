"""Covariates that a selector picks, and those that are categories."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_selector
from sklearn.model_selection import GridSearchCV

from dofppr import (
    ByGroup,
    DofPPRRegressor,
    bootstrap_breakpoints,
    detect_changepoints,
)

pytestmark = pytest.mark.filterwarnings("error")
RNG, T = np.random.default_rng(0), np.arange(150)
X = pd.DataFrame(
    {
        "t": T,
        "price": RNG.normal(size=150),
        "colour": RNG.choice(["red", "blue", "tan"], 150),
    }
)
EFFECTS = X["colour"].map({"blue": 3.0, "red": -2.0, "tan": 0.0})
Y = RNG.normal(6 * (T >= 80) + 2 * X["price"] + EFFECTS, 0.3)
NAMES = ["price", "colour_blue", "colour_red", "colour_tan"]


def fitted_on(data, covariates="remainder", time_column="t"):
    return DofPPRRegressor(covariates=covariates, time_column=time_column).fit(data, Y)


@pytest.mark.parametrize(
    "covariates",
    [
        "remainder",
        ["price", "colour"],
        slice(1, None),
        slice("price", "colour"),
        slice(None),
        make_column_selector(),
        lambda frame: [False, True, True],
    ],
)
@pytest.mark.parametrize("dtype", ["str", "category", object])
def test_a_category_equals_its_indicators(covariates, dtype):
    fitted = fitted_on(X.astype({"colour": dtype}), covariates)
    dummies = pd.get_dummies(X, dtype=float).drop(columns="colour_tan")
    by_hand = fitted_on(dummies, NAMES[:3])
    assert fitted.covariate_names_.tolist() == NAMES
    assert_allclose(fitted.coef_, [*by_hand.coef_, 0])
    assert_allclose(fitted.coef_, [2, 3, -2, 0], atol=0.15)
    assert_allclose(fitted.predict(X), by_hand.predict(dummies))


def test_other_containers():
    expected = fitted_on(X).coef_
    assert_allclose(fitted_on(pl.from_pandas(X)).coef_, expected)
    assert_allclose(fitted_on(X.set_index("t"), time_column=None).coef_, expected)
    of_array = fitted_on(X.to_numpy(), time_column=0)
    assert_allclose(of_array.coef_, expected)
    assert of_array.covariate_names_.tolist() == ["x1", "x2_blue", "x2_red", "x2_tan"]


def test_an_unseen_level_gets_the_mean_effect():
    fitted = pickle.loads(pickle.dumps(fitted_on(X)))
    same_day = X.assign(t=5, price=0.0)
    with pytest.warns(UserWarning, match="'colour'.*did not see: 'pink'"):
        unseen = fitted.predict(same_day[:1].assign(colour="pink"))
    assert_allclose(unseen, fitted.predict(same_day).mean())


def test_a_missing_entry_is_a_level():
    fitted = fitted_on(X.assign(colour=X["colour"].where(X["colour"] != "red")))
    assert fitted.covariate_names_[1] == "colour_nan"
    assert_allclose(fitted.coef_, [2, -2, 3, 0], atol=0.15)


def test_a_fold_may_lack_a_level():
    rare = X.assign(colour=X["colour"].where(T > 3, "pink"))
    regressor = DofPPRRegressor(covariates="remainder", time_column="t")
    with pytest.warns(UserWarning, match="pink"):
        search = GridSearchCV(regressor, {"nu_total": [1, 2]}, cv=5).fit(rare, Y)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


def test_a_column_may_be_called_remainder():
    assert fitted_on(X.rename(columns={"price": "remainder"})).coef_.shape == (1,)


def test_what_is_refused():
    with pytest.raises(ValueError, match="Set time_column"):
        fitted_on(X, time_column=None)
    with pytest.raises(ValueError, match="must hold numbers"):
        fitted_on(X.assign(price=X["price"].astype(str).where(T != 7, "1.2x")))
    many = pd.DataFrame({"t": range(3000), "name": [f"n{i // 2}" for i in range(3000)]})
    with pytest.raises(ValueError, match=r"1,500 levels.*'name'.*TargetEncoder"):
        DofPPRRegressor(covariates="name").fit(many, many["t"])


def test_everything_that_reads_covariates_takes_them():
    fitted = fitted_on(X)
    assert len(fitted.summary().attrs["coef_se"]) == 4
    support = bootstrap_breakpoints(fitted, X, Y, n_resamples=2).support
    assert support[fitted.changepoints_ == 80].tolist() == [1]
    columns = {"time_column": "t", "covariates": "remainder"}
    assert detect_changepoints(
        X.assign(y=Y), signal_column="y", **columns
    ).tolist() == [80]
    stream = (
        DofPPRRegressor(**columns)
        .partial_fit(X[:90], Y[:90])
        .partial_fit(X[90:], Y[90:])
    )
    panel = ByGroup(DofPPRRegressor(**columns), "shop").fit(X.assign(shop=1), Y)
    for one in stream, panel.estimators_[1]:
        assert_allclose(one.coef_, fitted.coef_)


def of_many_levels(seed, deviation, size=400):
    """Rows of 100 levels with such effects, and those effects."""
    rng = np.random.default_rng(seed)
    codes, effects = rng.integers(100, size=size), rng.normal(0, deviation, 100)
    frame = pd.DataFrame({"t": range(size), "level": [f"l{one:02}" for one in codes]})
    return frame, 5 * (frame["t"] >= size // 2) + effects[codes], rng


@pytest.mark.parametrize(("deviation", "most"), [(0, 0.3), (0.4, 0.6), (3, 1.03)])
def test_rare_levels_are_shrunk_as_far_as_that_pays(deviation, most):
    ours, plain = [], []
    for seed in range(4):
        frame, truth, rng = of_many_levels(seed, deviation)
        y = rng.normal(truth)
        design = np.c_[pd.get_dummies(frame["level"]), frame["t"] >= 200].astype(float)
        fitted = DofPPRRegressor(covariates="level").fit(frame, y)
        assert np.abs(fitted.changepoints_ - 200).min() <= 1
        ours.append(fitted.predict(frame) - truth)
        plain.append(design @ np.linalg.lstsq(design, y, rcond=None)[0] - truth)
    assert np.mean(np.square(ours)) < most * np.mean(np.square(plain))


def test_levels_are_not_shrunk_without_noise_nor_by_the_units():
    frame, truth, rng = of_many_levels(0, 1)
    regressor = DofPPRRegressor(covariates="level")
    assert_allclose(regressor.fit(frame, truth).predict(frame), truth, atol=1e-6)
    y = rng.normal(truth)
    expected = regressor.fit(frame, y).coef_
    scaled = regressor.fit(frame, 1e6 * y, np.full(len(y), 7.0))
    assert_allclose(scaled.coef_, 1e6 * expected, atol=1)
    assert np.isfinite(scaled.summary().attrs["coef_se"][:-1]).all()
