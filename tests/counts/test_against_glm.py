"""Estimates and errors beside statsmodels' GLM, and kinks beside R's segmented."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit

from dofppr import DofPPRRegressor

FAMILIES = {"poisson": sm.families.Poisson(), "binomial": sm.families.Binomial()}


def numbers(text):
    return np.array(text.split(), float)


def draw(rng, distribution, eta, w):
    if distribution == "poisson":
        return rng.poisson(w * np.exp(eta)) / w
    return rng.binomial(w, expit(eta)) / w


@pytest.mark.parametrize("distribution", FAMILIES)
@pytest.mark.parametrize("continuity", ["none", "joined"])
@pytest.mark.parametrize("terms", ["none", "covariate", "cycle", "ties"])
def test_given_the_breaks_it_is_a_glm(terms, continuity, distribution):
    rng, t = np.random.default_rng(2), np.arange(120.0) // (3 if terms == "ties" else 1)
    x, w, knot = rng.normal(size=120), rng.integers(20, 80, 120), t[60] - 0.5
    before, after = np.minimum(t - knot, 0), np.maximum(t - knot, 0)
    columns = [before, after, np.ones(120), *[t > knot] * (continuity == "none")]
    options = {"known_breakpoints": knot, "continuity": continuity, "time_column": 0}
    eta = -1 + (before - 2 * after) / t[-1]
    if terms == "cycle":
        columns += [np.cos(2 * np.pi * t / 12), np.sin(2 * np.pi * t / 12)]
        options["seasonality"] = 12
    elif terms != "none":
        columns.append(x)
        options["covariates"] = [1]
    y = draw(rng, distribution, eta + 0.5 * columns[-1] * (terms != "none"), w)
    fitted = DofPPRRegressor(distribution=distribution, degrees=[1, 1], **options)
    summary = fitted.fit(X := np.c_[t, x], y, w).summary()
    model = sm.GLM(y, np.column_stack(columns), FAMILIES[distribution], var_weights=w)
    glm = model.fit(tol=1e-12)
    assert glm.pearson_chi2 < 1.2 * glm.df_resid, "this draw looks overdispersed"

    assert_allclose(fitted.predict(X), glm.fittedvalues, rtol=1e-6)
    assert_allclose(summary["slope"], glm.params[:2], rtol=1e-5)
    assert_allclose(summary["slope_se"], glm.bse[:2], rtol=1e-4)
    assert_allclose(summary[["slope_low", "slope_high"]], glm.conf_int()[:2], rtol=1e-4)
    assert_allclose(fitted.model_.to_frame()["rss"].sum(), glm.deviance, rtol=1e-6)
    if "covariates" in options:
        assert_allclose(fitted.coef_, glm.params[-1], rtol=1e-5)
        assert_allclose(summary.attrs["coef_se"], glm.bse[-1], rtol=1e-4)
    of_noise = glm.family.variance(glm.fittedvalues) / np.median(w)
    expected = np.sqrt(of_noise + glm.get_prediction().se_mean ** 2)
    assert_allclose(fitted.predict(X, return_std=True)[1], expected, rtol=1e-4)


def test_overdispersed_errors_are_the_quasi_poisson_ones():
    rng, t = np.random.default_rng(3), np.arange(200.0)
    y = rng.poisson(rng.gamma(100 * np.exp(t / 200) / 4, 4))
    summary = DofPPRRegressor(distribution="poisson", degrees=[1]).fit(t, y).summary()
    glm = sm.GLM(y, sm.add_constant(t), FAMILIES["poisson"]).fit(scale="X2")
    assert glm.scale > 4
    assert_allclose(summary["slope_se"], glm.bse[1], rtol=0.01)


# Down syndrome by the mother's mean age in British Columbia (Geyer, 1991).
AGES = np.r_[17, np.arange(18.5, 46), 47]
BIRTHS = numbers("""13555 13675 18752 22005 23896 24667 24807 23986 22860 21450 19202
    17450 15685 13954 11987 10983 9825 8483 7448 6628 5780 4834 3961 2952 2276 1589 1018
    596 327 249""")
CASES = numbers("""16 15 16 22 16 12 17 22 15 14 27 14 9 12 12 18 13 11 23 13 17 15 30
    31 33 20 16 22 11 7""")
# Simulated: yearly cases in a growing population, and an outbreak by day.
YEARLY = numbers("""420 388 469 474 488 494 546 579 613 622 705 788 742 825 847 933 919
    1008 941 954 926 923 843 867 823 874 834 805 808 828 758 809 731 780 765 799 758 860
    820 879 869 920 913 980 963""")
DAILY = numbers("""0 0 3 0 1 1 1 6 8 5 8 10 16 18 17 30 36 48 39 33 27 23 24 11 11 11 7
    3 10 0 6 5 1 1 4 3 2 2 2 0""")
# With the slopes, the kinks and the deviance of segmented 2.2-1 on a glm.
SEGMENTED = {
    "down": ("binomial", AGES, CASES, BIRTHS, [-0.01341, 0.26081], [31.0812], 43.93868),
    "yearly": (
        "poisson",
        np.arange(1975, 2020),
        YEARLY,
        2e6 + 3e4 * np.arange(45),
        [0.041544, -0.028077, 0.013494],
        [1991.5, 2007.48],
        39.22364,
    ),
    "daily": ("poisson", range(40), DAILY, 1, [0.25872, -0.185], [16.9495], 44.70133),
}


@pytest.mark.parametrize("is_counted", [True, False])
@pytest.mark.parametrize("name", SEGMENTED)
def test_kinks_agree_with_segmented(name, is_counted):
    distribution, t, events, w, slopes, kinks, deviance = SEGMENTED[name]
    degrees = [1] * len(slopes) if is_counted else 1
    fitted = DofPPRRegressor(distribution=distribution, continuity="joined")
    fitted.set_params(degrees=degrees).fit(t, events / w, w)
    assert_allclose(fitted.summary()["slope"], slopes, rtol=0.005)
    assert_allclose(fitted.breakpoints_, kinks, atol=0.02)
    assert fitted.model_.to_frame()["rss"].sum() <= deviance + 1e-3


def test_percent_changes_are_per_year_and_their_average_is_by_span():
    years, options = np.arange(1975, 2020), {"degrees": 1, "continuity": "joined"}
    tables = [
        DofPPRRegressor(distribution="poisson", **options).fit(t, YEARLY).summary()
        for t in (years, pd.to_datetime(years.astype(str)))
    ]
    for end in "", "_low", "_high":
        expected = 100 * np.expm1(tables[0][f"slope{end}"])
        for table in tables:
            assert_allclose(table[f"percent_change{end}"], expected, rtol=2e-3)
    table = tables[0]
    shares = (table["end"] - table["start"]) / 44
    mean = shares @ table["slope"]
    margin = 1.96 * np.linalg.norm(shares * table["slope_se"])
    expected = 100 * np.expm1([mean, mean - margin, mean + margin])
    assert_allclose(table.attrs["average_percent_change"], expected, rtol=1e-3)
