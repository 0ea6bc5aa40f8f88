"""Data and small tools that several test files use."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_array_equal
from scipy.special import xlogy

from dofppr._estimators import read_settings
from dofppr._fit.flow import checked_and_sorted
from dofppr._inputs import Table, join_rows, read_times
from dofppr._solvers import family_for

ROOT = Path(__file__).parents[1]
TCPD = ROOT.parent / "shared" / "tcpd"
needs_tcpd = pytest.mark.skipif(not TCPD.is_dir(), reason="no copy of TCPD at hand")

CONSTRAINTS = [
    {},
    {"nu_total": 4},
    {"min_segment_length": 3},
    {"max_degree": 1},
    {"segment_penalty": 0.5},
    {"nu_total": 5, "min_segment_length": 2, "max_degree": 2, "segment_penalty": 0.25},
]
SPACINGS = {
    "even": np.arange(400.0),
    "logarithmic": np.logspace(0, 6, 400),
    "gap in the middle": np.r_[np.arange(200.0), 1e5 + 199 + np.arange(200)],
    "gap after five": np.r_[np.arange(5.0), 1e5 + 4 + np.arange(395)],
    "gap after one": np.r_[0, 1e5 + np.arange(399.0)],
    "gap before the last": np.r_[np.arange(399.0), 1e5],
}


class PoissonRate:
    """The segment model of docs/api.md."""

    max_dofs = 1
    splitting_never_raises_cost = True

    def suffix_costs(self, t, y, weights):
        terms = np.array([weights, weights * y, weights * xlogy(y, y)])
        size, total, saturated = terms[:, ::-1].cumsum(axis=1)[:, ::-1]
        deviance = 2 * (saturated - xlogy(total, total / size))
        return np.where(deviance > 1e-9, deviance, 0)[:, np.newaxis]

    def fit(self, t, y, weights, dofs):
        return Polynomial([np.average(y, weights=weights)])


def tcpd_values(name):
    content = json.loads((TCPD / "datasets" / name / f"{name}.json").read_text())
    return np.array(content["series"][0]["raw"], dtype=float)


def random_series(seed, n, kind):
    """(t, y, weights). The "tied" kinds are small integers, so costs often tie."""
    rng = np.random.default_rng(seed)
    t = np.arange(float(n))
    if kind == "tied":
        return t, rng.integers(0, 3, n).astype(float), np.ones(n)
    if kind == "tied runs":
        y = np.cumsum(rng.choice([-1.0, 0, 0, 0, 0, 1], n))
        return t, y, rng.integers(1, 3, n).astype(float)
    t += rng.uniform(-0.4, 0.4, n)
    signal = np.where(t < n / 3, 2, 6 * (t / n) ** 2) - 3 * (t > 0.8 * n)
    return t, signal + rng.normal(0, 0.5, n), rng.uniform(0.3, 3, n)


def three_segments(n=90, seed=0):
    """A constant, a line and a constant, with changes at n/3 and 2n/3."""
    t = np.arange(n)
    signal = np.select([t < n // 3, t < 2 * n // 3], [1, 12 * t / n], 2)
    return t.astype(float), signal + np.random.default_rng(seed).normal(0, 0.1, n)


def family_of(t, y, weights=None, **parameters):
    settings = read_settings(**parameters)
    rows = join_rows(read_times(t, "t"), Table(y, "y").numbers(), weights)
    ordered = checked_and_sorted(rows, settings)[0]
    return family_for(ordered.samples(ordered.y), settings)


def segments_of(model, n):
    bounds = [0, *model.changepoints.tolist(), n]
    return tuple(zip(bounds, bounds[1:], (model.degrees + 1).tolist(), strict=False))


def assert_same_segments(first, second):
    assert_array_equal(first.changepoints_, second.changepoints_)
    assert_array_equal(first.degrees_, second.degrees_)


def assert_identical_paths(first, second):
    for name in "gammas", "dofs", "rss", "cv_gammas", "cv_scores":
        assert_array_equal(getattr(first, name), getattr(second, name), name)
    assert_array_equal(first._path.models.links, second._path.models.links)


def design_of_fit(fitted, X, harmonics):
    """Of time in X[:, 0] and covariates beside it: powers of time on the segments,
    then so many harmonics of its one period, then the covariates."""
    t, model, columns = X[:, 0], fitted.model_, [np.ones(len(X))]
    edges = np.r_[-np.inf, model.breakpoints, np.inf]
    origins = np.r_[0, model.breakpoints]
    labels = model.breakpoints.searchsorted(t)
    for segment, degree in enumerate(model.degrees):
        x = (t.clip(*edges[segment : segment + 2]) - origins[segment]) / 100
        columns += [x**power for power in range(1, degree + 1)]
        if segment and model.is_jump[segment - 1]:
            columns.append(labels >= segment)
    angles = np.outer(t, range(1, harmonics + 1)) * 2 * np.pi / fitted.periods_[0]
    return np.column_stack([*columns, np.cos(angles), np.sin(angles), X[:, 1:]])


def is_wild(values, y):
    """Whether any value leaves the range of y by more than that range."""
    return not (np.abs(values - (y.max() + y.min()) / 2) <= 1.5 * np.ptp(y)).all()
