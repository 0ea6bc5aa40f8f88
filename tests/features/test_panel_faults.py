"""Panels, streams and categories as people really have them."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline

from dofppr import ByGroup, DofPPRChangepointDetector, DofPPRRegressor

pytestmark = pytest.mark.filterwarnings("error")
RNG, DAYS = np.random.default_rng(0), np.arange(40)
FRAME = pd.concat(
    pd.DataFrame({"g": g, "day": DAYS, "y": RNG.normal(9 * i + 8 * (DAYS >= 25))})
    for i, g in enumerate("abc")
).reset_index(drop=True)
X, Y = FRAME[["g", "day"]], FRAME["y"]


def features(**options):
    options = {"time_column": "day", "signal_column": "y", **options}
    return ByGroup(DofPPRChangepointDetector(**options), "g")


def test_a_held_out_group_is_not_fitted_on_its_own_target():
    rng = np.random.default_rng(1)
    walks = rng.normal(size=(8, 60)).cumsum(axis=1)
    frame = pd.DataFrame({"g": np.arange(480) // 60, "day": np.arange(480) % 60})
    frame["y"] = walks.ravel()
    errors = -cross_val_score(
        make_pipeline(features(), Ridge()),
        frame,
        frame["y"],
        groups=frame["g"],
        cv=GroupKFold(4),
        scoring="neg_mean_squared_error",
    )
    assert 0.9 < errors.mean() < 2.2  # no forecast can beat the steps' variance of 1


def test_rows_without_a_history_get_the_mean_of_all_groups():
    panel = features(features=["trend"]).fit(FRAME)
    assert_allclose(panel.transform(FRAME)[FRAME["day"] == 0], Y.mean())
    tomorrow = pd.DataFrame({"g": ["a", "new"], "day": 40, "y": np.nan})
    assert_allclose(panel.transform(tomorrow)[:, 0], [8, Y.mean()], atol=0.7)
    assert "new" not in panel.estimators_


@pytest.mark.parametrize("container", [pd.DataFrame, pl.from_pandas])
def test_the_time_is_the_column_that_is_left(container):
    panel = features(time_column=None).fit(container(FRAME))
    tomorrow = pd.DataFrame({"g": ["b"], "day": 40, "y": np.nan})
    expected = features().fit(FRAME).transform(tomorrow)
    assert_array_equal(panel.transform(container(tomorrow)), expected)


def test_row_numbers_are_never_silently_the_wrong_time():
    for frame in FRAME.assign(z=1), FRAME.assign(day=RNG.normal(size=120)):
        with pytest.raises(ValueError, match="time_column"):
            features(time_column=None).fit(frame)
    panel = features(time_column=None).fit(FRAME[["g", "y"]])
    single = DofPPRChangepointDetector(signal_column="y").fit(FRAME[["g", "y"]])
    for value in np.nan, 3.0:
        with pytest.raises(ValueError, match="time_column"):
            single.transform(pd.DataFrame({"g": ["b"], "y": value}))
    with pytest.raises(ValueError, match="time_column"):
        panel.transform(pd.DataFrame({"g": ["b"], "y": np.nan}))


def test_a_search_gains_nothing_from_groups_without_a_fit():
    short = pd.DataFrame({"g": np.arange(48) // 8, "day": np.arange(48) % 8})
    short = short.assign(
        g=short["g"].astype(str), y=RNG.normal(40 * (short["g"] % 2), 9)
    )
    frame = pd.concat([FRAME, short], ignore_index=True)
    search = GridSearchCV(
        ByGroup(DofPPRRegressor(), "g"),
        {"estimator__min_segment_length": [9, 2]},
        cv=KFold(3, shuffle=True, random_state=0),
    )
    with pytest.warns(UserWarning, match="no fit"):
        search.fit(frame[["g", "day"]], frame["y"])
    assert search.best_params_ == {"estimator__min_segment_length": 2}


@pytest.mark.parametrize("known", [["a"], []])
def test_a_new_group_keeps_its_rows_until_they_suffice(known):
    frame = FRAME.assign(
        day=pd.Timestamp("2024-01-01") + FRAME["day"] * pd.Timedelta("1D")
    )
    warnings.filterwarnings("ignore", ".*no fit yet")
    regressor = DofPPRRegressor(1e3, degrees=1)
    panel, new = ByGroup(regressor, "g"), frame[frame["g"] == "b"][:6]
    for rows in [
        *(frame[frame["g"] == g] for g in known),
        *(new[i : i + 1] for i in range(6)),
    ]:
        panel = pickle.loads(
            pickle.dumps(panel.partial_fit(rows[["g", "day"]], rows["y"]))
        )
    expected = regressor.fit(new[["day"]], new["y"]).predict(new[["day"]])
    assert_allclose(panel.predict(new[["g", "day"]]), expected)


def test_a_group_too_short_for_a_fit_still_has_causal_features():
    panel = features(min_segment_length=5)
    is_known = (FRAME["g"] != "c") | (FRAME["day"] < 3)
    expected = clone(panel).fit_transform(FRAME)[~is_known]
    with pytest.warns(UserWarning, match="no fit"):
        panel.fit(FRAME[is_known])
    assert_allclose(panel.transform(FRAME[~is_known]), expected)


def test_a_level_that_first_comes_in_a_later_batch_is_learned():
    kinds = np.where(
        DAYS < 20, np.resize(["m", "z"], 40), np.resize(["m", "z", "a"], 40)
    )
    table = pd.DataFrame({"day": DAYS, "kind": kinds})
    y = RNG.normal(size=40) + 9 * (kinds == "a") - 4 * (kinds == "z")
    whole = DofPPRRegressor(30, covariates="kind").fit(table, y)
    grown = clone(whole).partial_fit(table[:20], y[:20]).partial_fit(table[20:], y[20:])
    assert_array_equal(grown.covariate_names_, whole.covariate_names_)
    assert_allclose(grown.coef_, whole.coef_)
    with pytest.warns(UserWarning, match="did not see"):
        mean_effects = [
            one.predict(table[:1].assign(kind="?")) for one in (grown, whole)
        ]
    assert_allclose(*mean_effects)


def test_new_features_act_on_all_groups_at_once():
    panel = features().fit(FRAME[FRAME["day"] < 39])
    panel.set_params(estimator__features=["trend"]).partial_fit(FRAME[-1:])
    assert panel.get_feature_names_out().tolist() == ["trend"]
    expected = features(features=["trend"]).fit_transform(FRAME)
    assert_allclose(panel.transform(FRAME)[DAYS[1:] + 40], expected[DAYS[1:] + 40])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
@pytest.mark.parametrize("verbose", [False, True])
def test_joblibs_backends(backend, verbose):
    panel = features(verbose=verbose).set_params(n_jobs=2)
    with joblib.parallel_config(backend=backend):
        found = panel.fit(FRAME[:80]).transform(FRAME)
    assert_array_equal(found, features().fit(FRAME[:80]).transform(FRAME))


def test_the_whole_column_decides_the_order_of_day_and_month():
    dates = pd.Timestamp("2024-03-01") + FRAME["day"] * pd.Timedelta("1D")
    real = FRAME.assign(day=dates)[(FRAME["g"] != "b") | (FRAME["day"] < 12)]
    text = real.assign(day=real["day"].dt.strftime("%d/%m/%Y"))
    expected = features().fit(real).transform(real)
    assert_array_equal(features().fit(text).transform(text), expected)
    # A group that comes later is read as the others were.
    panel, is_b = features().fit(text[text["g"] != "b"]), real["g"] == "b"
    assert_array_equal(panel.transform(text[is_b])[1:], expected[is_b][1:])
    assert_allclose(panel.partial_fit(text[is_b]).transform(text), expected)


def test_an_empty_row_is_left_out():
    frame = FRAME.reindex([*range(50), -1, *range(50, 120)]).reset_index(drop=True)
    with pytest.raises(ValueError, match=r"'g' of by has gaps.*position 50.*omit"):
        features().fit(frame)
    found = features(nan_policy="omit").fit_transform(frame)
    assert np.isnan(found[50]).all()
    assert_array_equal(np.delete(found, 50, axis=0), features().fit_transform(FRAME))
    panel = ByGroup(DofPPRRegressor(nan_policy="omit"), "g")
    columns = frame[["g", "day"]], frame["y"]
    assert panel.fit(*columns).score(*columns) == clone(panel).fit(X, Y).score(X, Y)


@pytest.mark.parametrize(
    "names", [("north", "north ", "North"), (1, "1", "x")], ids=str
)
def test_names_that_differ_only_in_spelling_get_a_warning(names):
    labels = pd.Series(names, list("abc"), object)[FRAME["g"]].to_numpy()
    match = f"{names[0]!r} and {names[1]!r}"
    with pytest.warns(UserWarning, match=match):
        features().fit(FRAME.assign(g=labels))
    panel = features().fit(FRAME.assign(g=labels)[:40])
    with pytest.warns(UserWarning, match=match):
        panel.transform(FRAME.assign(g=labels)[40:80])
    with pytest.warns(UserWarning, match=f"covariate 'g'.*{names[1]!r}"):
        DofPPRRegressor(covariates="g").fit(X.assign(g=pd.Categorical(labels)), Y)


PRICES = RNG.uniform(1, 9, 120).round(2)


@pytest.mark.parametrize("spelling", ["${}", "{}%", "{} kg", "EUR {}", "-${}"])
def test_numbers_with_a_unit_are_no_levels(spelling):
    table = X.assign(g=list(map(spelling.format, PRICES)))
    with pytest.raises(ValueError, match=r"'g' of X holds numbers with a unit"):
        DofPPRRegressor(covariates="g").fit(table, Y)


@pytest.mark.parametrize(
    "labels",
    [
        [f"store {one}" for one in range(20)],
        ["5 mg", "10 mg", "20 mg"],
        ["02134", "10001", "94110"],
    ],
    ids=lambda labels: labels[0],
)
def test_labels_and_padded_codes_are_levels(labels):
    table = X.assign(g=RNG.permutation(np.resize(labels, 120)))
    fitted = DofPPRRegressor(covariates="g").fit(table, Y)
    assert len(fitted.coef_) == len(labels)


def test_a_few_whole_numbers_as_text_may_be_codes():
    table = X.assign(g=RNG.choice(list("1234"), 120))
    with pytest.warns(UserWarning, match="one slope.*category"):
        DofPPRRegressor(covariates="g").fit(table, Y)
    DofPPRRegressor(covariates="g").fit(table.assign(g=PRICES.astype(str)), Y)


def test_a_warning_gives_no_figure_for_the_wrong_group():
    t = np.arange(240)
    frame = pd.DataFrame({"g": np.repeat(["a", "b"], 240), "t": np.tile(t, 2)})
    regressor = DofPPRRegressor(seasonality=200)
    with pytest.warns(
        UserWarning, match=r"^In the group 'a': .* 1\.2 .*'b', with other"
    ):
        ByGroup(regressor, "g").fit(
            frame.assign(t=np.r_[t, 1.5 * t]), RNG.normal(size=480)
        )


def test_the_summary_keeps_each_groups_average_percent_change():
    counts = np.random.default_rng(0).poisson(50 * 1.02 ** FRAME["day"])
    panel = ByGroup(DofPPRRegressor(distribution="poisson"), "g").fit(X, counts)
    own = panel.estimators_["b"].summary().attrs["average_percent_change"]
    assert panel.summary().attrs["average_percent_change"]["b"] == own


def test_a_request_for_deviations_is_routed():
    with sklearn.config_context(enable_metadata_routing=True):
        regressor = DofPPRRegressor().set_predict_request(return_std=True)
        pipeline = make_pipeline(ByGroup(regressor, "g")).fit(X, Y)
        values, deviations = pipeline.predict(X, return_std=True)
    assert values.shape == deviations.shape == (120,)


@pytest.mark.parametrize("selector", [SelectFromModel, RFE])
def test_a_selector_gets_a_clear_error(selector):
    table = np.c_[np.arange(120), RNG.normal(size=(120, 3))]
    regressor = DofPPRRegressor(time_column=0, covariates="remainder")
    with pytest.raises(ValueError, match="cannot rank the columns"):
        selector(regressor).fit_transform(table, Y)
