"""`ByGroup` against loops by hand, and among scikit-learn's tools."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_regressor
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline

from dofppr import ByGroup, DofPPRChangepointDetector, DofPPRRegressor

pytestmark = pytest.mark.filterwarnings("error")
SHOPS, DAYS = list("cadb"), np.arange(60)
RNG = np.random.default_rng(0)
FRAME = pd.concat(
    pd.DataFrame(
        {
            "shop": shop,
            "day": DAYS,
            "sales": RNG.normal(9 * i + 7 * (15 + 9 * i <= DAYS)),
        }
    )
    for i, shop in enumerate(SHOPS)
).sort_values("day", kind="stable", ignore_index=True)
SHUFFLED = FRAME.sample(frac=1, random_state=0)
X, Y = SHUFFLED[["shop", "day"]], SHUFFLED["sales"]


def causal(**options):
    return DofPPRChangepointDetector(
        time_column="day", signal_column="sales", **options
    )


def by_hand(estimator, train, test, method="transform"):
    """Each group's result from its training rows, or else from its own."""
    parts = []
    for shop, rows in test.groupby("shop"):
        seen = train[train["shop"] == shop]
        seen = seen if len(seen) else rows
        fitted = clone(estimator).fit(seen, seen["sales"])
        parts.append(pd.DataFrame(getattr(fitted, method)(rows), rows.index))
    return pd.concat(parts).loc[test.index].to_numpy()


def assert_like_a_loop(n_jobs, **options):
    train = SHUFFLED.query("day < 40 and shop != 'd'")
    test = SHUFFLED.query("day >= 40 or shop == 'd'")
    fitted = ByGroup(causal(**options), "shop", n_jobs=n_jobs).fit(train)
    expected, has_history = by_hand(causal(**options), train, test), test["day"] > 0
    assert_array_equal(fitted.transform(test)[has_history], expected[has_history])
    assert "d" not in fitted.estimators_


@pytest.mark.parametrize("is_causal", ["auto", False])
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_known_groups_go_on_and_unseen_ones_take_their_own_rows(n_jobs, is_causal):
    assert_like_a_loop(n_jobs, causal=is_causal)


@pytest.mark.filterwarnings("default")
def test_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert_like_a_loop(-1)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) > 0


NUMBERED = X.assign(shop=X["shop"].map(SHOPS.index))


@pytest.mark.parametrize(
    ("data", "by", "time_column"),
    [
        (X, "shop", None),
        (X, ["shop"], "day"),
        (X.astype({"shop": "category"}), 0, 1),
        (pl.from_pandas(X), "shop", None),
        (NUMBERED.to_numpy(), 0, None),
        (NUMBERED.to_numpy(), 0, 1),
        (X.to_numpy().tolist(), 0, None),
        (X.set_index("shop"), "shop", None),
        (X.set_index("day"), "shop", None),
        (NUMBERED.assign(z=0).set_index(["shop", "day"]), "shop", "day"),
    ],
)
def test_containers(data, by, time_column):
    fitted = ByGroup(DofPPRRegressor(time_column=time_column), by).fit(
        data, Y.to_numpy()
    )
    expected = by_hand(
        DofPPRRegressor(time_column="day"), SHUFFLED, SHUFFLED, "predict"
    )
    assert_array_equal(fitted.predict(data), expected[:, 0])


def test_a_series_with_both_in_its_index():
    series = SHUFFLED.set_index(["shop", "day"])["sales"]
    labels = ByGroup(DofPPRChangepointDetector(), "shop").fit_predict(series)
    starts = SHUFFLED["shop"].map(lambda shop: 15 + 9 * SHOPS.index(shop))
    assert_array_equal(labels, SHUFFLED["day"] >= starts)


@pytest.mark.parametrize("channels", [1, 2])
def test_deviations_and_weights(channels):
    y, w = np.squeeze(np.c_[Y, -Y][:, :channels]), np.linspace(0.5, 2, len(Y))
    found = ByGroup(DofPPRRegressor(), "shop").fit(X, y, w).predict(X, return_std=True)
    own = (X["shop"] == "a").to_numpy()
    single = DofPPRRegressor().fit(X[own][["day"]], y[own], w[own])
    assert_array_equal(
        [one[own] for one in found], single.predict(X[own][["day"]], True)
    )


def test_unknown_groups():
    fitted = ByGroup(DofPPRRegressor(), "shop").fit(
        X[X["shop"] != "b"], Y[X["shop"] != "b"]
    )
    with pytest.raises(ValueError, match=r"not seen the group 'b'.*handle_unknown"):
        fitted.predict(X)
    predicted = fitted.set_params(handle_unknown="nan").predict(X)
    assert_array_equal(np.isnan(predicted), X["shop"] == "b")
    filled = np.nan_to_num(predicted, nan=Y[X["shop"] != "b"].mean())
    assert fitted.score(X, Y) == pytest.approx(r2_score(Y, filled))
    detector = ByGroup(causal(), "shop", handle_unknown="error").fit(
        FRAME.query("shop < 'd'")
    )
    with pytest.raises(ValueError, match="not seen the group 'd'"):
        detector.transform(FRAME)
    labels = detector.set_params(handle_unknown="nan").predict(FRAME)
    assert_array_equal(labels == -1, FRAME["shop"] == "d")


def test_a_ragged_panel():
    odd = pd.DataFrame(
        [
            ("one", 3, 1.0),
            *(
                (name, day, value)
                for day in range(5)
                for name, value in [("flat", 2), ("none", np.nan), ("void", np.nan)]
            ),
        ],
        columns=FRAME.columns,
    )
    frame = pd.concat([FRAME, odd], ignore_index=True)
    panel = ByGroup(DofPPRRegressor(nan_policy="omit"), "shop")
    with pytest.warns(UserWarning, match="groups 'none', 'void'.*no fit") as caught:
        panel.fit(frame[["shop", "day"]], frame["sales"])
    assert len(caught) == 1
    assert_allclose(panel.predict(odd[["shop", "day"]][:4]), [1, 2, np.nan, np.nan])
    assert len(panel.summary()) == 10
    assert list(panel.estimators_) == [*SHOPS, "one", "flat"]
    for short in {"min_segment_length": 2}, {"n_segments": 2}:
        with pytest.warns(UserWarning, match="group 'one'"):
            ByGroup(DofPPRRegressor(**short), "shop").fit(
                odd[["shop", "day"]], odd["day"]
            )


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_warning_comes_once_and_an_error_names_its_group(n_jobs):
    panel = ByGroup(DofPPRRegressor(seasonality=40), "shop", n_jobs=n_jobs)
    speeds = X["shop"].map({"a": 1, "b": 1.2, "c": 3, "d": 3})
    with pytest.warns(UserWarning, match="group '[ab]': .*only 1.*'[ab]'") as caught:
        panel.fit(X.assign(day=speeds * X["day"]), Y)
    assert len(caught) == 1
    before = panel.estimators_
    with pytest.raises(ValueError, match="group 'd' failed: The signal is missing"):
        panel.fit(X, Y.where(X["shop"] != "d"))
    assert panel.estimators_ is before


def test_bad_arguments():
    for panel, error, match in [
        (ByGroup(Ridge(), "shop"), TypeError, "must be a DofPPRRegressor"),
        (ByGroup(DofPPRRegressor(), "typo"), ValueError, "by='typo' is not a column"),
        (ByGroup(DofPPRRegressor(), []), ValueError, "at least one"),
        (ByGroup(DofPPRRegressor(max_degree=-1), "shop"), ValueError, "^max_degree"),
        (ByGroup(DofPPRRegressor(), "shop", handle_unknown=0), ValueError, "handle_un"),
    ]:
        with pytest.raises(error, match=match):
            panel.fit(X, Y)
    with pytest.raises(ValueError, match="inconsistent"):
        ByGroup(DofPPRRegressor(), "shop").fit(X, np.r_[Y, 0])


def test_one_bar(capsys):
    ByGroup(DofPPRRegressor(verbose=True), "shop").fit(X, Y)
    shown = capsys.readouterr().err
    assert (shown.count("\n"), "4/4" in shown) == (1, True)


@pytest.mark.parametrize("options", [{"gamma": 12}, {"model_averaging": True}], ids=str)
def test_no_other_group_and_no_later_row_changes_a_feature(options):
    is_kept = (FRAME["shop"] == "a") & (FRAME["day"] < 30)
    changed = FRAME.assign(sales=FRAME["sales"].where(is_kept, -FRAME["day"]))
    before, after = (
        ByGroup(causal(**options), "shop").fit_transform(one)
        for one in (FRAME, changed)
    )
    is_earlier = (FRAME["shop"] == "a") & FRAME["day"].between(1, 30)
    assert_array_equal(before[is_earlier], after[is_earlier])
    assert not np.array_equal(before[~is_earlier], after[~is_earlier])


@pytest.mark.parametrize("averages", [False, True])
def test_serving_day_by_day_equals_one_batch(averages):
    panel = ByGroup(causal(gamma=12, model_averaging=averages), "shop")
    batch, served = clone(panel).fit_transform(FRAME), []
    panel.partial_fit(FRAME.query("day < 35 and shop != 'b'"))
    panel.partial_fit(FRAME.query("day < 35 and shop == 'b'"))
    for _, today in FRAME.query("day >= 35").groupby("day"):
        served.append(panel.transform(today.assign(sales=np.nan)))
        panel.partial_fit(today)
    assert_allclose(np.vstack(served), batch[FRAME["day"] >= 35], atol=1e-9)


def test_tables():
    days = pd.date_range("2024-01-01", periods=20)
    i = np.arange(20)
    signals = {
        "step": 5.0 - 3 * (i >= 8),
        "kink": 2.0 * np.maximum(i - 9, 0),
        "flat": 0 * i,
    }
    frame = (
        pd.DataFrame({"day": days, **signals}).melt("day", var_name="name").assign(k=1)
    )
    panel = ByGroup(DofPPRRegressor(0.1), ["name", "k"])
    table = panel.fit(frame.drop(columns="value"), frame["value"]).to_frame()
    assert table.index.names == ["name", "k"]
    numbers = table[["n_changes", "last_level", "last_slope", "largest_change"]]
    assert_allclose(numbers, [[1, 2, 0, -3], [1, 10, 2, 20], [0, 0, 0, 0]], atol=1e-9)
    assert table["last_change"].iloc[1] == days[9]
    assert pd.isna(table["last_change"].iloc[2])
    summary = panel.summary(0.8)
    assert summary.index.names == ["name", "k", "segment"]
    own = summary.xs(("step", 1), level=["name", "k"])
    pd.testing.assert_frame_equal(own, panel.estimators_["step", 1].summary(0.8))


def test_in_pipelines_and_searches():
    features = ByGroup(causal(features=["trend"]), "shop")
    columns = ColumnTransformer([("own", features, ["shop", "day", "sales"])])
    pipeline = make_pipeline(columns, Ridge()).set_output(transform="pandas")
    frame = pipeline.fit(SHUFFLED, Y)[:-1].transform(SHUFFLED)
    assert (frame.columns.tolist(), frame.index.tolist()) == (
        ["own__trend"],
        [*Y.index],
    )
    for cv, groups in (TimeSeriesSplit(2), None), (GroupKFold(2), FRAME["shop"]):
        scores = cross_val_score(pipeline, FRAME, FRAME["sales"], cv=cv, groups=groups)
        # A held-out group's first row knows only the other groups' mean.
        assert scores.min() > (0.9 if groups is None else 0.6)
    panel, folds = (
        ByGroup(DofPPRRegressor(), "shop"),
        KFold(3, shuffle=True, random_state=0),
    )
    search = GridSearchCV(panel, {"estimator__nu_total": [1, 2]}, cv=folds).fit(X, Y)
    assert search.best_params_ == {"estimator__nu_total": 2}
    assert is_regressor(panel)


@pytest.mark.parametrize("on_the_inner", [False, True])
def test_routed_weights(on_the_inner):
    weights, panel = np.where(X["day"] < 10, 1.0, 0), ByGroup(DofPPRRegressor(), "shop")
    with sklearn.config_context(enable_metadata_routing=True):
        (panel.estimator if on_the_inner else panel).set_fit_request(sample_weight=True)
        pipeline = make_pipeline(panel).fit(X, Y, sample_weight=weights)
    assert pipeline[0].to_frame()["n_changes"].tolist() == [0] * 4


def test_a_pickle_goes_on():
    panel = ByGroup(causal(gamma=12), "shop").fit(FRAME[:100])
    stored = pickle.loads(pickle.dumps(panel))
    assert_array_equal(stored.transform(FRAME), panel.transform(FRAME))
    assert stored.partial_fit(FRAME[100:]).to_frame()["n_changes"].tolist() == [1] * 4


@pytest.mark.parametrize("kind", [DofPPRRegressor, DofPPRChangepointDetector])
def test_a_pooled_panel_gets_a_warning(kind):
    with pytest.warns(
        UserWarning, match=r"4 different series.*ByGroup\(estimator, by='shop'"
    ):
        kind(time_column="day").fit(X, Y)
    with pytest.warns(UserWarning, match="ByGroup"):
        kind(time_column="day").fit(X.set_index("shop"), Y)
    with warnings.catch_warnings(action="error"):
        kind(time_column="day").fit(X, RNG.normal(size=len(X)) + 5 * (X["day"] > 20))
        kind().fit(X[["day"]], Y)
