import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, detect_changepoints

T = np.arange(150)
Y = np.random.default_rng(0).normal(np.repeat([0, 1, 6, 5, 20], 30) + np.sin(T / 9))
OPTIONS = [
    {},
    {"gamma": "cv"},
    {"gamma": "robust"},
    {"gamma": "robust", "seasonality": 6},
    {"cv_loss": "squared_error"},
    {"compute_path": False},
    {"nu_total": 12},
    {"n_segments": 3},
    {"continuity": "joined", "max_degree": 1},
    {"seasonality": 6},
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("kind", [DofPPRRegressor, DofPPRChangepointDetector])
def test_it_divides_the_penalty_and_never_lowers_the_dofs(kind, options):
    levels = [0.01, 0.3, 1, 3, 100]
    fits = [kind(sensitivity=level, **options).fit(T, Y) for level in levels]
    assert_allclose([one.gamma_ for one in fits], fits[2].gamma_ / np.array(levels))
    dofs = [one.nu_ for one in fits]
    assert dofs == sorted(dofs)
    assert dofs[0] < dofs[-1]


def test_it_is_free_of_units_and_lasts_through_partial_fit():
    found = detect_changepoints(Y, sensitivity=5)
    assert found.tolist() == detect_changepoints(1e6 * Y, sensitivity=5).tolist()
    plain, keen = (DofPPRRegressor(sensitivity=level) for level in (1, 5))
    for rows in np.split(T, [60, 62, 120]):
        for one in plain, keen:
            one.partial_fit(rows, Y[rows])
    assert_allclose(keen.gamma_, plain.gamma_ / 5)


@pytest.mark.parametrize("value", [0, -1, np.inf, np.nan, "high", None, True, 1e-300])
def test_bad_values(value):
    with pytest.raises(ValueError, match="sensitivity"):
        DofPPRRegressor(sensitivity=value).fit(T, Y)


def test_a_number_for_gamma_is_refused():
    with pytest.raises(ValueError, match=r"gamma.*sensitivity"):
        detect_changepoints(Y, gamma=5, sensitivity=2)
