"""Intervals and tests at known breaks, at kinks, and for what the fit left out."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import linregress, ttest_ind

from dofppr import DofPPRChangepointDetector, DofPPRRegressor

pytestmark = pytest.mark.filterwarnings("error")
JOINED = {"continuity": "joined", "max_degree": 1}
ENDS = "", "_se", "_low", "_high", "_p"


@pytest.mark.parametrize("kind", [DofPPRRegressor, DofPPRChangepointDetector])
@pytest.mark.parametrize("continuity", ["none", "joined"])
@pytest.mark.parametrize("date", [70, 69.3])
def test_a_known_break_equals_statsmodels(kind, continuity, date):
    rng, t = np.random.default_rng(0), np.arange(120.0)
    after, w = t >= date, rng.uniform(0.5, 2, 120)
    y = rng.normal(0.004 * t + 0.3 * after, w**-0.5)
    fitted = kind(known_breakpoints=date, continuity=continuity, max_degree=1)
    fitted.fit(t, y, w)
    columns = {"slope": t, "slope_change": after * (t - date), "jump": after}
    if continuity == "joined":
        del columns["jump"]
    expected = sm.WLS(y, np.column_stack([*columns.values(), t**0]), w).fit()
    table = np.c_[expected.params, expected.bse, expected.conf_int(), expected.pvalues]
    summary = fitted.summary()
    assert fitted.nu_ == len(table)
    for name, row in zip(columns, table, strict=False):
        found = summary.loc[int(name != "slope"), [name + end for end in ENDS]]
        assert_allclose(found, row, rtol=1e-7)
    assert np.isnan(summary["jump_p"][1]) == (continuity == "joined")


def kinked(name):
    """(times, values, weights, segments)"""
    rng = np.random.default_rng(len(name))
    if name == "peak":
        t, w, shape = np.linspace(0, 10, 60), np.ones(60), ([0, 6.1, 10], [1, 4, 0.5])
    elif name == "uneven":
        t, w = np.sort(rng.uniform(0, 100, 150)), np.ones(150)
        shape = [0, 35, 70, 100], [1, -3, 10, 13]
    else:
        t, w = np.repeat(np.arange(25.0), 3), rng.uniform(0.5, 2, 75)
        shape = [0, 9.4, 24], [0, 9, 11]
    return t, rng.normal(np.interp(t, *shape), 0.6 / np.sqrt(w)), w, len(shape[0]) - 1


# slope(segmented(lm(y ~ x, weights = w), npsi = ...)) in R's segmented 1.6.2.
SEGMENTED = {
    "peak": [(0.479425, 0.0575954), (-0.866384, 0.105861)],
    "uneven": [
        (-0.0964834, 0.00913319),
        (0.353850, 0.00873404),
        (0.0853977, 0.0103113),
    ],
    "replicates": [(1.006927, 0.0314911), (0.116634, 0.0180127)],
}


@pytest.mark.parametrize("name", SEGMENTED)
def test_slopes_beside_kinks_equal_segmented(name):
    *data, count = kinked(name)
    summary = DofPPRRegressor(n_segments=count, **JOINED).fit(*data).summary()
    assert_allclose(summary[["slope", "slope_se"]], SEGMENTED[name], rtol=1e-3)
    assert_allclose(summary["slope_change"][1:], np.diff(summary["slope"]))
    assert summary[["jump_p", "slope_change_p"]].isna().all(axis=None)


def test_a_constant_takes_the_errors_of_a_line():
    t = np.arange(90)
    y = np.random.default_rng(1).normal(0.009 * t)
    row, line = DofPPRRegressor(20).fit(t, y).summary().loc[0], linregress(t, y)
    assert_allclose(row[["slope", "slope_se", "slope_p"]], [0, line.stderr, 1])
    assert row["slope_low"] == 0
    assert_allclose(row["slope_high"], line.slope + 1.98729 * line.stderr, rtol=1e-5)


def test_what_no_sample_tells_is_nan():
    y = np.random.default_rng(0).normal(np.r_[np.zeros(30), 50, np.full(30, 100)])
    summary = DofPPRRegressor(30).fit(np.arange(61), y).summary()
    assert summary["slope_se"].isna().tolist() == [False, True, False]
    assert summary["slope_change_se"].isna().all()


def test_two_spreads_give_welchs_test():
    t = np.arange(100)
    y = np.random.default_rng(0).normal(0.5 * (t >= 70), 1 + 2 * (t >= 70))
    options = {"known_breakpoints": 70, "max_degree": 0, "variance": "per_segment"}
    row = DofPPRRegressor(**options).fit(t, y).summary().loc[1]
    assert_allclose(row["jump_p"], ttest_ind(y[70:], y[:70], equal_var=False).pvalue)


def draws(count, size, rho=0.0):
    white = np.random.default_rng(size).normal(size=(count, size + 30))
    return lfilter([1], [1, -rho], white)[:, 30:]


def covers(summary, name, truth, row=0):
    return summary[f"{name}_low"][row] <= truth <= summary[f"{name}_high"][row]


def test_the_slope_before_a_plateau_is_covered():
    x, model = np.linspace(0, 10, 21), DofPPRRegressor(n_segments=2, **JOINED)
    signals = 1.5 * np.minimum(x, 4) + 0.4 * draws(150, 21)
    assert (
        np.mean([covers(model.fit(x, y).summary(), "slope", 1.5) for y in signals])
        >= 0.9
    )


def test_a_faint_slope_is_covered():
    i = np.arange(90)
    summaries = (
        DofPPRRegressor().fit(i, 0.005 * i + e).summary() for e in draws(100, 90)
    )
    assert np.mean([covers(one, "slope", 0.005) for one in summaries]) >= 0.9


def test_a_covariate_does_not_pass_for_a_faint_trend():
    i, model, claims = np.arange(120), DofPPRRegressor(covariates=1), []
    for e in draws(100, 120):
        model.fit(np.c_[i, i >= 60], 0.02 * i + e)
        claims.append(abs(model.coef_[0]) > 2 * model.summary().attrs["coef_se"][0])
    assert np.mean(claims) <= 0.1


def test_slow_noise_that_the_fit_has_followed_is_no_effect():
    i, model = np.arange(80), DofPPRRegressor(known_breakpoints=40)
    with warnings.catch_warnings(
        action="ignore", category=UserWarning
    ):  # of that noise
        tables = [model.fit(i, e).summary() for e in draws(100, 80, 0.7)]
    chances = [table["jump_p"].min() for table in tables]
    assert np.mean(np.less(chances, 0.05)) <= 0.08
