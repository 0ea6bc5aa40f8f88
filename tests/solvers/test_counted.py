"""Free pieces in a given number of segments."""

from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, KFold

from dofppr import DofPPRRegressor, bootstrap_breakpoints, detect_changepoints
from dofppr.segment_models import LeastAbsoluteDeviation
from helpers import random_series, three_segments
from reference import rational_fits


@pytest.mark.parametrize("kind", ["noisy", "tied"])
@pytest.mark.parametrize("length", [1, 3])
@pytest.mark.parametrize("gamma", [0, 0.3, 1e200])
def test_it_equals_an_enumeration(gamma, length, kind):
    t, y, w = random_series(0, 19, kind)
    y = np.c_[y, y[::-1]]
    fit = rational_fits(t, y, w)

    @cache
    def cost(start, stop):
        allowed = range(1, min(3, max(1, stop - start - 1)) + 1)
        return min(float(fit(start, stop, p)[0]) + gamma * (p - 1) for p in allowed)

    for count in range(1, 5):
        expected = min(
            sum(cost(*segment) for segment in pairwise(bounds))
            for cuts in combinations(range(1, 19), count - 1)
            if np.diff(bounds := [0, *cuts, 19]).min() >= length
        )
        fitted = DofPPRRegressor(
            gamma, n_segments=count, max_degree=2, min_segment_length=length
        ).fit(t, y, w)
        residual = w @ ((y - fitted.predict(t)) ** 2).sum(axis=1)
        assert fitted.n_segments_ == count
        assert residual + gamma * fitted.degrees_.sum() == pytest.approx(expected)


@pytest.mark.parametrize("breaks", [1, 2, 5, 12])
def test_constants_equal_ruptures(breaks):
    ruptures = pytest.importorskip("ruptures")
    y = random_series(breaks, 70, "noisy")[1]
    expected = ruptures.Dynp(min_size=1, jump=1).fit(y).predict(breaks)[:-1]
    found = detect_changepoints(y, n_segments=breaks + 1, max_degree=0)
    assert found.tolist() == expected


def test_a_segment_model_and_outliers():
    t, y = three_segments()
    y[[10, 50]] = 40
    medians = {"segment_model": LeastAbsoluteDeviation(), "min_segment_length": 3}
    for options in medians, {"gamma": "robust"}:
        assert detect_changepoints(y, t, n_segments=3, **options).tolist() == [30, 60]


def test_every_sample_can_be_a_segment():
    y = np.r_[np.sin(np.arange(19)), 99]
    assert len(detect_changepoints(y, n_segments=20, gamma="robust")) == 19


@pytest.mark.parametrize("continuity", ["none", "auto"])
def test_it_can_be_grid_searched(continuity):
    search = GridSearchCV(
        DofPPRRegressor(continuity=continuity, max_degree=1),
        {"n_segments": np.arange(1, 4)},
        cv=KFold(3, shuffle=True, random_state=0),
    )
    assert search.fit(*three_segments()).best_params_ == {"n_segments": 3}


def test_later_rows_and_resamples_keep_the_count():
    t, y = three_segments()
    fitted = DofPPRRegressor(n_segments=2, max_degree=0).partial_fit(t[:50], y[:50])
    assert fitted.partial_fit(t[50:], y[50:]).n_segments_ == 2
    assert not hasattr(fitted, "path_")
    assert bootstrap_breakpoints(fitted, t, y, n_resamples=5).support.shape == (1,)
