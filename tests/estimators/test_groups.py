import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from dofppr import ByGroup, DofPPRChangepointDetector, DofPPRRegressor
from helpers import three_segments

SITES = ["north", "east", "south", "west"]
DAYS = pd.date_range("2020-01-01", periods=90)
SERIES = {site: three_segments(seed=seed)[1] for seed, site in enumerate(SITES)}
FRAME = pd.DataFrame({"day": DAYS, **SERIES}).melt("day", var_name="site")
FRAME = FRAME.sort_values("day", kind="stable").assign(depth=1, other=0.5)


def fits_of(estimator, frame=FRAME, columns=("site", "day"), n_jobs=None):
    panel = ByGroup(estimator, "site", n_jobs=n_jobs)
    return panel.fit(frame[list(columns)], frame["value"]).estimators_


def assert_like_single_fits(fitted):
    assert list(fitted) == SITES
    for site, estimator in fitted.items():
        expected = DofPPRRegressor().fit(DAYS, SERIES[site])
        assert estimator.changepoints_.tolist() == [30, 60]
        assert (estimator.model_(DAYS) == expected.predict(DAYS)).all()


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_each_group_is_fitted_as_if_alone(n_jobs):
    estimator = DofPPRRegressor()
    assert_like_single_fits(fitted := fits_of(estimator, n_jobs=n_jobs))
    assert not hasattr(estimator, "model_")
    assert not fitted["east"].model_.degrees.flags.writeable


@pytest.mark.filterwarnings("error")
def test_several_keys_and_channels():
    panel = ByGroup(DofPPRRegressor(), ["site", "depth"])
    panel.fit(FRAME[["site", "depth", "day"]], FRAME[["value", "other"]])
    assert list(panel.estimators_) == [(site, 1) for site in SITES]
    assert panel.estimators_["east", 1].predict(DAYS).shape == (90, 2)


def test_a_missing_group_is_refused():
    with pytest.raises(ValueError, match="'site' of by has gaps"):
        fits_of(DofPPRRegressor(), FRAME.replace("west", None))


@pytest.mark.parametrize("kind", [DofPPRRegressor, DofPPRChangepointDetector])
@pytest.mark.parametrize(
    "times",
    [
        FRAME["day"],
        FRAME["day"].dt.tz_localize("Europe/Paris"),
        FRAME["day"].dt.day_of_year,
        FRAME["day"].dt.strftime("%Y-%m-%d"),
        FRAME["day"].where(FRAME.index != 7),
    ],
    ids=["naive", "aware", "numbers", "text", "a gap"],
)
def test_reading_once_equals_reading_each_group(kind, times):
    frame = FRAME.assign(day=times, rain=np.random.default_rng(0).normal(size=360))
    estimator = kind(covariates="rain", nan_policy="omit")
    for site, fitted in fits_of(estimator, frame, ["site", "day", "rain"]).items():
        rows = frame[frame["site"] == site]
        X = rows[["day", "rain"]]
        single = clone(estimator).fit(X, rows[["value"]])
        assert fitted.path_.gammas.tolist() == single.path_.gammas.tolist()
        assert vars(fitted).keys() == vars(single).keys()
        assert fitted.model_.to_dict() == single.model_.to_dict()
        assert fitted.feature_names_in_.tolist() == ["day", "rain"]
        np.testing.assert_array_equal(fitted.predict(X), single.predict(X))


def test_a_subclass_keeps_its_own_fit():
    class Doubling(DofPPRRegressor):
        def fit(self, X, y, sample_weight=None):
            return super().fit(X, 2 * y)

    plain, doubled = (
        fits_of(kind())["east"].model_(DAYS) for kind in (DofPPRRegressor, Doubling)
    )
    np.testing.assert_allclose(doubled, 2 * plain)


def test_text_is_read_in_each_groups_own_layout():
    layouts = np.where(FRAME["site"] == "east", "%d/%m/%Y", "%m/%d/%Y")
    frame = FRAME.assign(day=list(map(pd.Timestamp.strftime, FRAME["day"], layouts)))
    assert_like_single_fits(fits_of(DofPPRRegressor(), frame))
