import numpy as np
import pytest
from sklearn.base import clone
from sklearn.utils import estimator_checks

from dofppr import ByGroup, DofPPRChangepointDetector, DofPPRRegressor
from dofppr._inputs import Panel, Table

ESTIMATORS = [DofPPRRegressor(time_column=0), DofPPRChangepointDetector(time_column=0)]
VARIANTS = [
    DofPPRRegressor("robust", time_column=0, compute_path=False),
    DofPPRChangepointDetector("robust", time_column=0, nan_policy="omit"),
    DofPPRChangepointDetector(time_column=0, causal=True, compute_path=False),
    DofPPRRegressor("robust", time_column=0, n_segments=1),
    DofPPRRegressor(time_column=0, seasonality="auto"),
    DofPPRRegressor(time_column=0, extrapolation="forecast", residuals="follow"),
]


@estimator_checks.parametrize_with_checks(ESTIMATORS + VARIANTS)
def test_check_suite(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
    ],
)
def test_checks_outside_the_suite(estimator, check):
    getattr(estimator_checks, check)(type(estimator).__name__, clone(estimator))


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_tags(estimator):
    tags = estimator.__sklearn_tags__()
    assert tags.target_tags.multi_output
    assert tags.input_tags.two_d_array
    bare = type(estimator)().__sklearn_tags__().input_tags
    assert bare.one_d_array
    assert not bare.two_d_array


@pytest.mark.parametrize("kind", [DofPPRChangepointDetector, DofPPRRegressor])
def test_every_parameter_is_passed_on(kind):
    names = kind().get_params()
    values = dict(zip(names, np.arange(len(names)).tolist(), strict=True))
    assert kind(**values).get_params() == values


def test_the_shared_parameters_have_the_same_defaults():
    shared = DofPPRRegressor().get_params()
    del shared["residuals"]
    assert shared.items() <= DofPPRChangepointDetector().get_params().items()


class TwoGroups(ByGroup):
    """The checks' data have no column of groups, so the time's sign makes two."""

    def _split(self, table, X):
        signs = [isinstance(one, float) and one > 0.5 for one in table.values(0)]
        return Panel(Table(signs, "X"), 0), X


@estimator_checks.parametrize_with_checks(
    [TwoGroups(one, 0, handle_unknown="nan") for one in ESTIMATORS]
)
def test_check_suite_by_group(estimator, check):
    check(estimator)
