import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dofppr import DofPPRRegressor, dofppr_path
from helpers import assert_identical_paths, three_segments

T, Y = three_segments()
PATH = dofppr_path(T, Y)
MODELS = list(PATH)


def test_function_and_estimator_agree():
    options = {"nu_total": 9, "cv_loss": "absolute_error", "max_degree": 2}
    fitted = DofPPRRegressor(**options).fit(T, Y)
    assert_identical_paths(dofppr_path(T, Y, **options), fitted.path_)
    assert fitted.gamma_ == fitted.path_.gamma_ose
    assert fitted.path_.model(fitted.gamma_).to_dict() == fitted.model_.to_dict()


def test_frame_and_iteration():
    frame = PATH.to_frame()
    assert len(frame) == len(PATH) == len(MODELS)
    assert frame["dofs"].tolist() == [np.sum(model.degrees + 1) for model in MODELS]
    assert frame["gamma"].is_monotonic_increasing
    assert frame["gamma"][0] == PATH.cv_gammas[0] == 0


@pytest.mark.parametrize("bound", [1, 2, 3, 4, 10, 1000])
def test_bounded_models_are_the_best_within_the_bound(bound):
    for model, within in (
        (PATH.model(max_dofs=bound), PATH.dofs <= bound),
        (PATH.model(max_changepoints=bound - 1), PATH.n_segments <= bound),
    ):
        best = np.where(within, PATH.rss, np.inf).argmin()
        assert_array_equal(model(T), MODELS[best](T))


def test_changepoint_strengths():
    expected = {}
    for model, upper_end in zip(MODELS, PATH.gammas[1:], strict=False):
        expected |= dict.fromkeys(model.changepoints.tolist(), upper_end)
    assert PATH.changepoint_strengths == expected
    assert dofppr_path(T, np.ones(90)).changepoint_strengths == {}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one"),
        ({"gamma": 1, "max_dofs": 2}, "exactly one"),
        ({"gamma": -1}, "gamma"),
        ({"max_dofs": 0}, "max_dofs"),
        ({"max_changepoints": 1.5}, "max_changepoints"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ValueError, match=message):
        PATH.model(**arguments)
