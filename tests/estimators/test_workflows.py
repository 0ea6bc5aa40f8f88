import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from helpers import three_segments

T, Y = three_segments()
FRAME = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=90), "x": T % 4})


@pytest.mark.parametrize(
    ("library", "convert"), [("pandas", pd.DataFrame), ("polars", pl.from_pandas)]
)
def test_column_transformer_with_dates(library, convert):
    if not hasattr(StandardScaler().fit(convert(FRAME[["x"]])), "feature_names_in_"):
        pytest.skip(f"this scikit-learn cannot read column names from this {library}")
    detector = DofPPRChangepointDetector(features=["segment", "trend"])
    columns = ColumnTransformer([("cp", detector, ["day"])], remainder="passthrough")
    output = columns.set_output(transform=library).fit_transform(convert(FRAME), Y)
    assert type(output) is type(convert(FRAME))
    assert list(output.columns) == ["cp__segment", "cp__trend", "remainder__x"]
    assert_allclose(output["cp__segment"], T // 30)


def test_a_column_selected_by_one_name_arrives_as_a_series():
    columns = ColumnTransformer([("trend", DofPPRRegressor(), "day")])
    assert_allclose(columns.fit_transform(FRAME, Y), Y[:, None], atol=0.4)


def test_transformed_target():
    wrapped = TransformedTargetRegressor(
        DofPPRRegressor(), func=np.log, inverse_func=np.exp
    )
    predicted = wrapped.fit(FRAME[["day"]], np.exp(Y)).predict(FRAME[["day"]])
    assert_allclose(np.log(predicted), DofPPRRegressor().fit(T, Y).predict(T))


def test_routed_weights_reach_both_estimators():
    weights, y = (T != 10).astype(float), np.where(T == 10, 99, Y)
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(
            DofPPRChangepointDetector(1).set_fit_request(sample_weight=True),
            Ridge().set_fit_request(sample_weight=False),
        )
        pipeline.fit(T[:, None], y, sample_weight=weights)
        regressor = DofPPRRegressor(1).set_fit_request(sample_weight=True)
        regressor.set_score_request(sample_weight=True)
        search = GridSearchCV(
            regressor, {"max_degree": [1]}, cv=KFold(3, shuffle=True, random_state=0)
        )
        search.fit(T, y, sample_weight=weights)
    assert pipeline[0].changepoints_.tolist() == [30, 60]
    assert search.best_estimator_.changepoints_.tolist() == [30, 60]


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_grid_search_finds_the_needed_dofs(n_jobs):
    search = GridSearchCV(
        make_pipeline(StandardScaler(), DofPPRRegressor()),
        {"dofpprregressor__nu_total": [1, 2, 4]},
        cv=KFold(5, shuffle=True, random_state=0),
        n_jobs=n_jobs,
    )
    assert search.fit(T[:, None], Y).best_params_ == {"dofpprregressor__nu_total": 4}
