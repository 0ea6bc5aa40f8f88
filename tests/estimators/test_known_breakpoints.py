"""`known_breakpoints` as a user meets it."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import (
    DofPPRChangepointDetector,
    DofPPRRegressor,
    PiecewisePolynomial,
    bootstrap_breakpoints,
    detect_changepoints,
)
from dofppr.plot import plot_cv, plot_fit, plot_path
from helpers import assert_same_segments

pytestmark = pytest.mark.filterwarnings("error")
T = np.arange(150.0)
# Nothing happens at 50, where the known break will be.
Y = np.random.default_rng(0).normal(8.0 * (T >= 110))
OPTIONS = [
    {},
    {"gamma": "robust"},
    {"gamma": "cv", "max_degree": 1, "min_segment_length": 30},
    {"gamma": 15},
    {"cv_loss": "squared_error"},
    {"compute_path": False},
    {"nu_total": 6},
    {"n_segments": 3},
    {"continuity": "auto"},
    {"continuity": "auto", "n_segments": 3},
    {"variance": "per_segment"},
    {"seasonality": 7},
]


@pytest.mark.parametrize("kind", [DofPPRRegressor, DofPPRChangepointDetector])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_it_is_kept_and_others_are_found(kind, options):
    y = Y + 3 * np.sin(T * 2 * np.pi / 7) * ("seasonality" in options)
    fitted = kind(known_breakpoints=[49.2], **options).fit(T, y)
    assert fitted.changepoints_.tolist() == [50, 110]
    assert fitted.breakpoints_[0] == 49.2
    assert fitted.degrees_.tolist() == [1, 1, 0]
    assert fitted.summary()["jump_p"].notna().tolist() == [False, True, False]


@pytest.mark.parametrize("size", [2, 3, 8, 30])
@pytest.mark.parametrize(
    "options", OPTIONS[:2] + OPTIONS[4::4] + OPTIONS[5::5], ids=str
)
def test_short_series_with_many_of_them(size, options):
    t = T[:size]
    for known in t[1::3], t[1:], t[-1:]:
        fitted = DofPPRRegressor(known_breakpoints=known, **options).fit(t, Y[:size])
        assert set(known) <= set(fitted.breakpoints_)
        assert len(fitted.summary()) == fitted.n_segments_


@pytest.mark.parametrize(
    "spelled",
    ["2024-02-20", pd.Timestamp("2024-02-20"), np.array(["2024-02-20"], "M8[D]")],
    ids=repr,
)
def test_dates(spelled):
    series = pd.Series(Y, pd.date_range("2024", periods=150)).sample(
        frac=1, random_state=0
    )
    found = detect_changepoints(series, known_breakpoints=spelled)
    assert series.index[found].day_of_year.tolist() == [51, 111]


def test_a_sample_on_it_belongs_to_the_new_segment():
    fitted = DofPPRChangepointDetector(known_breakpoints=50).fit(T, Y)
    assert fitted.predict([49.99, 50]).tolist() == [0, 1]
    assert_same_segments(
        DofPPRRegressor(known_breakpoints=[]).fit(T, Y), DofPPRRegressor().fit(T, Y)
    )


@pytest.mark.parametrize(
    ("known", "options", "message"),
    [
        (0, {}, "outside the data"),
        ([50, 149.5], {}, "149.5, outside the data"),
        ([50.2, 50.7], {}, "no sample between"),
        ([50, 50], {}, "no sample between"),
        ([50, np.nan], {}, "missing"),
        ("2024-01-01", {}, "dates without a time zone, but the times are numbers"),
        (T > 50, {}, "not a mask"),
        ([20, 50], {"n_segments": 2}, "n_segments=2.*known_breakpoints"),
        (50, {"nu_total": 3}, "nu_total=3.*known_breakpoints"),
        (50, {"continuity": "joined", "max_degree": 0}, "known_breakpoints.*joined"),
    ],
)
def test_refusals(known, options, message):
    with pytest.raises(ValueError, match=message):
        DofPPRRegressor(known_breakpoints=known, **options).fit(T, Y)


@pytest.mark.parametrize(
    "options", [{}, {"continuity": "joined"}, {"variance": "per_segment"}], ids=str
)
def test_partial_fit_takes_one_that_lies_ahead(options):
    grown = DofPPRRegressor(12, known_breakpoints=[64, 96.5], **options)
    for stop in range(8, 151, 8):
        grown.partial_fit(T[stop - 8 : stop], Y[stop - 8 : stop])
        known = [one for one in (64, 96.5) if one < stop]
        whole = DofPPRRegressor(12, known_breakpoints=known, **options)
        assert_same_segments(grown, whole.fit(T[:stop], Y[:stop]))


def test_n_segments_counts_one_that_lies_ahead():
    grown = DofPPRRegressor(known_breakpoints=120, n_segments=2)
    assert grown.partial_fit(T[:115], Y[:115]).n_segments_ == 1
    assert grown.partial_fit(T[115:], Y[115:]).changepoints_.tolist() == [120]


@pytest.mark.parametrize("continuity", ["none", "auto"])
def test_causal_features_do_not_look_ahead(continuity):
    detector = DofPPRChangepointDetector(
        12, known_breakpoints=49.5, causal=True, continuity=continuity
    )
    whole = detector.fit(T, Y).transform(T)
    assert_allclose([whole[60, 0] - whole[50, 0], whole[60, 1]], [1, 10.5], rtol=0.2)
    for stop in 51, 52, 54, 100:
        part = detector.fit(T[:stop], Y[:stop]).transform(T[:stop])
        assert_allclose(part[1:], whole[1:stop], atol=1e-9)


def test_outliers_leave_it_and_a_brief_level_is_none():
    y = Y + 30 * np.isin(T, [50, 80, 81])
    fitted = DofPPRChangepointDetector(known_breakpoints=[50, 80, 82]).fit(T, y)
    assert fitted.outliers_.tolist() == [50]
    assert fitted.breakpoints_[:3].tolist() == [50, 80, 82]


def test_followed_residuals_jump_at_its_time():
    t = np.delete(T, range(105, 115))
    y = np.delete(Y, range(105, 115)) / 4 + np.sin(t / 5) + 20 * (t >= 110)
    fitted = DofPPRRegressor(500, known_breakpoints=107, residuals="follow").fit(t, y)
    assert np.diff(fitted.predict([106.9, 107]))[0] > 18


def test_path_bootstrap_storage_and_plots():
    fitted = DofPPRRegressor(known_breakpoints=49.2).fit(T, Y)
    assert all(50 in model.changepoints for model in fitted.path_)
    assert fitted.path_.changepoint_strengths[50] == np.inf
    with pytest.raises(ValueError, match="known_breakpoints alone need 4"):
        fitted.path_.model(max_dofs=3)
    low, high, support = bootstrap_breakpoints(fitted, T, Y, n_resamples=20)
    assert (low[0], high[0], support[0]) == (49.2, 49.2, 1)
    assert low[1] < high[1]
    stored = pickle.loads(pickle.dumps(fitted))
    pd.testing.assert_frame_equal(stored.summary(), fitted.summary())
    assert_array_equal(stored.path_.model(1e9).breakpoints, [49.2])
    fields = PiecewisePolynomial.from_dict(fitted.model_.to_dict()).to_dict()
    assert fields["is_known"] == [True, False]
    assert "known break" in plot_fit(fitted, T, Y).get_legend_handles_labels()[1]
    assert plot_path(fitted.path_).has_data()
    assert plot_cv(fitted.path_).has_data()
    plt.close("all")
