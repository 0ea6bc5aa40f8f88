"""The test at a known break holds its level, and one odd row decides nothing."""

import warnings

import numpy as np
import pytest
from scipy.special import expit

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr._kernels import BellmanTable
from helpers import family_of

pytestmark = pytest.mark.filterwarnings("error")
ROW = np.arange(200)


def effects(signal, date, draws=20, **options):
    """The summary's row at the date, for each draw of unit noise."""
    for seed in range(draws):
        y = np.random.default_rng(seed).normal(signal)
        fitted = DofPPRRegressor(known_breakpoints=date, **options).fit(
            ROW[: len(y)], y
        )
        yield fitted.summary().set_index("start").loc[date]


@pytest.mark.parametrize(
    "signal", [np.exp(3 * ROW / 200), 10 * expit((ROW - 100) / 20)]
)
def test_curvature_is_no_effect(signal):
    assert np.mean([one.jump_p < 0.05 for one in effects(signal, 100, 100)]) <= 0.12


def test_a_jump_on_a_line_is_still_found():
    signal = 0.02 * ROW + (ROW >= 100)
    ours, textbook = (
        np.mean([one.jump_p < 0.05 for one in effects(signal, 100, 100, **options)])
        for options in ({}, {"max_degree": 1, "n_segments": 2})
    )
    assert ours >= textbook - 0.1 > 0.8


@pytest.mark.parametrize("row", [55, 57, 59, 60, 62])
def test_a_spike_makes_no_effect(row):
    found = list(effects(15 * (ROW[:120] == row), 60))
    assert max(abs(one.jump) for one in found) < 1.5
    assert sum(one.jump_p < 0.05 for one in found) <= 3


@pytest.mark.parametrize("row", [57, 59])
def test_a_spike_that_is_kept_makes_none_either(row):
    with pytest.warns(UserWarning, match="beside the known break at 60"):
        found = list(effects(15 * (ROW[:120] == row), 60, outlier_policy="keep"))
    assert sum(one.jump_p < 0.05 for one in found) <= 1


def test_a_spike_hides_no_effect():
    i = ROW[:190]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = list(effects(0.008 * i + 2 * (i >= 160) + 14 * (i == 163), 160, 40))
    assert np.mean([one.jump_p < 0.05 and one.jump > 0 for one in found]) >= 0.9


@pytest.mark.parametrize("row", [57, 58, 62, 63])
def test_a_change_beside_the_date_is_named_and_is_no_effect(row):
    with pytest.warns(UserWarning, match="beside the known break at 60") as caught:
        found = list(effects(10 * (ROW[:120] >= row), 60))
    assert len(caught) >= 18
    assert np.median([abs(one.jump) for one in found]) < 1.5
    assert sum(one.jump_p < 0.05 for one in found) <= 1


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("first", "per_year"), [(2010, 12), (1990, 52), (1, 10)])
def test_a_break_snaps_to_a_sample_within_rounding(first, per_year, dtype):
    t = np.arange(first, first + 10, 1 / per_year).astype(dtype)
    for year in range(2, 8):
        y = np.random.default_rng(0).normal(10 * (np.arange(len(t)) >= year * per_year))
        fitted = DofPPRRegressor(known_breakpoints=first + year).fit(t, y)
        assert fitted.changepoints_.tolist() == [year * per_year]


def test_a_break_just_after_a_sample_stays_there():
    for t in ROW, ROW.astype(np.float32) + 1e5:
        fitted = DofPPRRegressor(known_breakpoints=float(t[60]) + 0.01)
        assert fitted.fit(t, 0.3 * ROW).changepoints_.tolist() == [61]


@pytest.mark.parametrize("signal", [0.3 * ROW + 100, 1e9 - 0.7 * ROW, 0 * ROW + 0.1])
def test_an_exact_line_has_no_effect_unless_it_has_one(signal):
    fitted = DofPPRRegressor(known_breakpoints=77)
    effect = fitted.fit(ROW, signal).summary().loc[1]
    assert min(effect.jump_p, effect.slope_change_p) > 0.5
    assert fitted.fit(ROW, signal + 0.01 * (ROW >= 77)).summary().jump_p[1] < 1e-6


def test_many_known_breaks_take_linear_memory():
    def table_bytes(n):
        y, times = np.random.default_rng(0).normal(size=n), tuple(range(10, n, 10))
        family = family_of(np.arange(n), y, known_breakpoints=times)
        table = BellmanTable(family.stream(), n, 1, 0, True, family.stand_in_length)
        table.advance(np.inf, 1)
        return table.grown_bytes

    assert table_bytes(4000) < 5 * table_bytes(1000)


def test_causal_features_show_a_known_pulse():
    y = np.random.default_rng(0).normal(20 * np.isin(ROW, [100, 101]))
    detector = DofPPRChangepointDetector(
        "robust",
        causal=True,
        known_breakpoints=[100, 102],
        features=["trend", "segment"],
    )
    trend, segment = detector.fit_transform(ROW, y)[100:105].T
    assert (trend > 10).tolist() == [False, True, True, False, False]
    assert (segment - segment[0]).round().tolist() == [0, 1, 1, 2, 2]
